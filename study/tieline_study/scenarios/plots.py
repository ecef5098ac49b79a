"""A study's two figures, after the paper's Figs. 4 and 5."""

from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from tieline.arrays import Floats
from tieline.errors import InputError
from tieline.text import printable
from tieline_study.case.files import explained
from tieline_study.scenarios.rows import Row
from tieline_study.scenarios.table import LABELS

ACCOMMODATION = "accommodation.png"
TIMES = "times.png"

_MOST_TICKS = 13
_NAME_LENGTH = 28
_BLUE, _ORANGE, _GREEN, _GREY = "#0072b2", "#e69f00", "#009e73", "#999999"
_STYLES: dict[str, dict[str, Any]] = {
    "open": {"color": _ORANGE, "marker": "s", "markersize": 4},
    "coordinated": {"color": _BLUE, "marker": "o", "markersize": 4},
    "central": {"color": "black", "marker": "_", "markersize": 9, "linestyle": "none"},
}
_COORDINATION = {
    "solving": ("Coordinator's LP", _BLUE),
    "offering": ("Redispatch", _GREEN),
    "committing": ("Commit", _GREY),
}


def require_matplotlib() -> None:
    """Asked before the work, so that no study ends in this error."""
    if find_spec("matplotlib") is None:
        raise InputError.at(
            "plots",
            "they need matplotlib; run: pip install matplotlib (it is Tieline's extra 'plots'), "
            "or add --no-plots",
        )


def write_plots(folder: Path, rows: Sequence[Row]) -> None:
    from matplotlib.figure import Figure

    for name, draw in ((ACCOMMODATION, _accommodation), (TIMES, _times)):
        figure = Figure(figsize=(10, 7), layout="constrained")
        panels: Any = figure.subplots(2, sharex=True)
        draw(rows, *panels)
        for panel in panels:
            _finish(panel, rows)
        _name_scenarios(panels[-1], rows)
        with explained(folder / name, "written"):
            figure.savefig(folder / name, dpi=130)


def _accommodation(rows: Sequence[Row], top: Any, bottom: Any) -> None:
    at = [row.number for row in rows]
    used = {way: _series(row.accommodated_mwh(row.results[way]) for row in rows) for way in LABELS}
    for way, label in LABELS.items():
        if np.isfinite(used[way]).any():
            top.plot(at, used[way] / 1000, label=label, linewidth=1, **_STYLES[way])
    top.set(title="Renewable energy accommodated", ylabel="GWh")
    gain = {way: (used[way] - used["open"]) / 1000 for way in ("coordinated", "central")}
    bottom.bar(at, gain["coordinated"], color=_BLUE, label=LABELS["coordinated"])
    if np.isfinite(gain["central"]).any():
        bottom.plot(at, gain["central"], label=LABELS["central"], **_STYLES["central"])
    bottom.axhline(0, color=_ORANGE, linewidth=1)
    bottom.set(title="Gain over open ties", ylabel="GWh")


def _times(rows: Sequence[Row], top: Any, bottom: Any) -> None:
    at, base = [row.number for row in rows], np.zeros(len(rows))
    seconds = [row.seconds.get("collecting", 0) for row in rows]
    top.bar(at, seconds, color=_ORANGE, label="All regions, side by side")
    top.set(title="Time to calculate the security regions", ylabel="Seconds")
    for stage, (label, colour) in _COORDINATION.items():
        seconds = [row.seconds.get(stage, 0) for row in rows]
        bottom.bar(at, seconds, bottom=base, color=colour, label=label)
        base = base + seconds
    bottom.set(title="Time to coordinate", ylabel="Seconds", ylim=(0, 1.05 * base.max() or 1))


def _finish(panel: Any, rows: Sequence[Row]) -> None:
    for index, number in enumerate(row.number for row in rows if row.outcome != "secure"):
        label = None if index else "No secure schedule"
        panel.axvspan(number - 0.5, number + 0.5, color="red", alpha=0.12, lw=0, label=label)
    panel.grid(axis="y", alpha=0.3)
    panel.set_axisbelow(True)
    if panel.get_legend_handles_labels()[0]:
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _name_scenarios(panel: Any, rows: Sequence[Row]) -> None:
    """Names are drawn as they are, never as mathematics."""
    shown = rows[:: -(-len(rows) // _MOST_TICKS)]
    names = [printable(row.scenario) for row in shown]
    names = [name if len(name) <= _NAME_LENGTH else "…" + name[-_NAME_LENGTH:] for name in names]
    panel.set_xticks(
        [row.number for row in shown], names, rotation=30, ha="right", parse_math=False
    )
    panel.set(xlabel="Scenario", xlim=(0.3, len(rows) + 0.7))


def _series(values: Iterable[float | None]) -> Floats:
    return np.array(list(values), dtype=float)
