"""A study's table, its summary, and what it prints."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from tieline_study.scheduling.progress import show_caveats
from tieline_study.scenarios.rows import Row
from tieline_study.case.files import explained, write_table, write_text
from tieline_cli.output.terminal import counted, figure, say

TABLE = "study.csv"
SUMMARY = "study.json"

LABELS = {"open": "Ties open (F1)", "coordinated": "Coordinated (F2)", "central": "Central"}


def write_report(
    folder: Path, rows: Sequence[Row], planned: int, settings: Mapping[str, object]
) -> None:
    """Both files are replaced in one step, so a reader or an interruption never meets half."""
    with _replacing(folder / TABLE) as draft:
        write_table(draft, [list(Row(0, "").cells()), *(list(r.cells().values()) for r in rows)])
    content = {"planned": planned, **summary(rows), "settings": settings}
    with _replacing(folder / SUMMARY) as draft:
        write_text(draft, json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def summary(rows: Sequence[Row]) -> dict[str, Any]:
    shares = [(s, row.scenario) for row in rows if (s := row.benefit_captured) is not None]
    worst, where = min(shares) if shares else (None, None)
    outcomes = [row.outcome for row in rows]
    return {
        "scenarios": len(rows),
        **{outcome: outcomes.count(outcome) for outcome in ("secure", "insecure", "failed")},
        "one_exchange": sum(row.outcome == "secure" and row.exchanges == 1 for row in rows),
        "compared": len(shares),
        "median_benefit_captured": median(share for share, _ in shares) if shares else None,
        "worst_benefit_captured": worst,
        "worst_scenario": where,
        "worse_than_open": [
            {"scenario": row.scenario, "explanation": row.explanation}
            for row in rows
            if row.worse_than_open
        ],
        "failures": [
            {"scenario": row.scenario, "reason": row.reason} for row in rows if row.reason
        ],
    }


def outline(row: Row) -> str:
    """For a line of progress."""
    if row.coordinated is None:
        return f"{row.outcome}: " + row.reason.partition("\n")[0]
    values = [f"{way} {figure(one.value)}" for way, one in row.results.items() if one]
    unit = "MWh curtailed" if row.coordinated.cost is None else "cost"
    share = "" if row.benefit_captured is None else f"; captured {row.benefit_captured:.4f}"
    return f"secure; {unit}: {', '.join(values)}{share}"


def show(rows: Sequence[Row]) -> None:
    found = summary(rows)
    say(
        f"{counted(len(rows), 'scenario')}: {found['secure']} secure "
        f"({found['one_exchange']} in one exchange), {found['insecure']} insecure, "
        f"{found['failed']} failed"
    )
    _show_totals(rows)
    errors = [one.cost_error or 0 for row in rows for one in row.results.values() if one]
    show_caveats(max(errors, default=None))
    if found["compared"]:
        say(
            f"Benefit captured, in the {counted(found['compared'], 'scenario')} with a benefit: "
            f"median {found['median_benefit_captured']:.4f}, "
            f"worst {found['worst_benefit_captured']:.4f} ({found['worst_scenario']})"
        )
    say(f"Worse than open ties: {len(found['worse_than_open']) or 'none'}")
    for one in found["worse_than_open"]:
        say(f"  {one['scenario']}: {one['explanation']}")
    for one in found["failures"]:
        say(f"{one['scenario']}: {one['reason']}".replace("\n", "\n  "))
    if warned := sum(bool(row.warnings) for row in rows):
        say(f"{TABLE} has warnings for {counted(warned, 'scenario')}")


def _show_totals(rows: Sequence[Row]) -> None:
    """Like for like: only the scenarios that have a result for every way that is shown."""
    ways = [way for way in LABELS if any(row.results[way] for row in rows)]
    full = [row for row in rows if all(row.results[way] for way in ways)]
    if not (ways and full):
        return
    say(f"Renewable energy over {counted(len(full), 'scenario')}:")
    for way in ways:
        used = sum(row.accommodated_mwh(row.results[way]) or 0 for row in full)
        lost = sum(one.curtailment_mwh for row in full if (one := row.results[way]))
        say(f"  {LABELS[way]:<17}{figure(used):>15} MWh accommodated, {figure(lost)} curtailed")


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    draft = path.with_name(f".{path.name}.part")
    try:
        yield draft
        with explained(path, "written"):
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
