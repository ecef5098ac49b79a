"""A study's table and its summary."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from tieline.text import figure, percent
from tieline_study.case.files import explained, write_table, write_text
from tieline_study.scenarios.rows import Row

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
    losses = [(loss, row.scenario) for row in rows if (loss := row.loss_percent) is not None]
    largest, lossiest = max(losses) if losses else (None, None)
    outcomes = [row.outcome for row in rows]
    return {
        "scenarios": len(rows),
        **{outcome: outcomes.count(outcome) for outcome in ("secure", "insecure", "failed")},
        "one_exchange": sum(row.outcome == "secure" and row.exchanges == 1 for row in rows),
        "compared": len(shares),
        "median_benefit_captured": median(share for share, _ in shares) if shares else None,
        "worst_benefit_captured": worst,
        "worst_scenario": where,
        "median_loss_percent": median(loss for loss, _ in losses) if losses else None,
        "worst_loss_percent": largest,
        "worst_loss_scenario": lossiest,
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
    loss = "" if row.loss_percent is None else f"; loss {percent(row.loss_percent)}"
    return f"secure; {unit}: {', '.join(values)}{loss}{share}"


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    draft = path.with_name(f".{path.name}.part")
    try:
        yield draft
        with explained(path, "written"):
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
