"""A region's answers, for reading in a terminal."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from rich.cells import cell_len

from tieline.messages.horizon import Horizon
from tieline.messages.security import Assessment, ImportRange, Limits, Polytope, Shape
from tieline.text import figure, printable
from tieline_agent.diagnosis.wording import sentence
from tieline_cli.output.terminal import say

RANGES_ACROSS = 4
BLOCKS_PER_PERIOD = 8


def when(horizon: Horizon, period: int) -> str:
    start = horizon.times[period]
    same_day = start.date() == horizon.start.date()
    return f"{period} ({start:%H:%M})" if same_day else f"{period} ({start:%d %b %H:%M})"


def show_limits(limits: Limits, periods: Sequence[int]) -> None:
    for name, ties in limits.members.items():
        say(f"Interface {name}: {', '.join(ties)}")
    for what, ranges in (("interface", limits.interfaces), ("tie", limits.ties)):
        names = list(ranges)
        for first in range(0, len(names), RANGES_ACROSS):
            part = {name: ranges[name] for name in names[first : first + RANGES_ACROSS]}
            title = f"Import limits by {what} in MW (exact; below zero is export)"
            rows = [[when(limits.horizon, t), *_spans(part, t)] for t in periods]
            _grid(title, ["period", *(f"{what} {name}" for name in part)], rows)


def _spans(ranges: Mapping[str, ImportRange], period: int) -> list[str]:
    return [
        _span([one.least_import_mw[period], one.most_import_mw[period]]) for one in ranges.values()
    ]


def _span(values: Sequence[float]) -> str:
    return " to ".join(f"{round(mw, 1) + 0.0:,.1f}" for mw in (min(values), max(values)))


def show_shape(shape: Shape, periods: Sequence[int]) -> None:
    rows = []
    for period in periods:
        polytopes = [envelope[period] for envelope in shape.envelopes]
        *imports, z = zip(*(vertex for one in polytopes for vertex in one.vertices), strict=True)
        counts = f"{len(z):,}", f"{sum(len(one.offsets) for one in polytopes):,}"
        rows.append([when(shape.horizon, period), *map(_span, imports), figure(min(z)), *counts])
    several = f" over {len(shape.envelopes)} envelopes" * (len(shape.envelopes) > 1)
    title = f"Security region in MW{several} (an inner estimate)"
    _grid(title, ["period", *_axes(shape), "least curtailment", "vertices", "half-spaces"], rows)


def _axes(shape: Shape) -> list[str]:
    return [f"interface {name}" for name in shape.groups]


def show_polytopes(shape: Shape, periods: Sequence[int]) -> None:
    for period in periods:
        for number, envelope in enumerate(shape.envelopes):
            place = f"period {when(shape.horizon, period)}"
            place += f", envelope {number}" * (len(shape.envelopes) > 1)
            _show_polytope(envelope[period], [*_axes(shape), "z"], place)


def _show_polytope(polytope: Polytope, axes: list[str], place: str) -> None:
    rows = [list(map(figure, vertex)) for vertex in sorted(polytope.vertices)]
    _grid(f"Vertices in {place}: imports and curtailment z in MW", axes, rows)
    rows = [
        [*(f"{round(one, 4) + 0.0:.4f}" for one in normal), figure(offset)]
        for normal, offset in zip(polytope.normals, polytope.offsets, strict=True)
    ]
    title = f"Half-spaces in {place}: the sum of coefficient times axis is at most the bound"
    _grid(title, [*axes, "bound"], rows)


def warnings(shape: Shape) -> list[str]:
    capped = any(one.capped for envelope in shape.envelopes for one in envelope)
    cap = "the vertex search stopped at its cap; a higher --effort may find a larger region"
    return shape.warnings + [cap] * capped


def show_assessment(answer: Assessment, periods: Sequence[int]) -> None:
    if answer.curtailment_mw is None or answer.import_mw is None:
        _show_blocks(answer)
        return
    total = figure(answer.curtailment_mwh)
    say(f"It can be dispatched. The least curtailment over the horizon is {total} MWh (exact).")
    columns = answer.curtailment_mw, *answer.import_mw.values()
    rows = [[when(answer.horizon, t), *(figure(mw[t]) for mw in columns)] for t in periods]
    _grid("Curtailment and imports in MW", ["period", "curtailment", *answer.import_mw], rows)


def _show_blocks(answer: Assessment) -> None:
    say("It cannot be dispatched (exact). These limits cannot all hold:")
    in_order = sorted(answer.blocks, key=lambda block: block.period)
    for period, found in groupby(in_order, key=lambda block: block.period):
        lines = [sentence(block) for block in found]
        if (rest := len(lines) - BLOCKS_PER_PERIOD) > 1:
            lines[BLOCKS_PER_PERIOD:] = [f"and {rest} more, which --json lists"]
        say("\n  ".join([f"Period {when(answer.horizon, period)}", *lines]))


def _grid(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Never folded to the terminal's width, which would cut figures in two."""
    cells = [list(map(printable, row)) for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    lines = [
        "".join(" " * (2 + w - cell_len(cell)) + cell for cell, w in zip(row, widths, strict=True))
        for row in cells
    ]
    say("\n".join(["", title, *lines]))
