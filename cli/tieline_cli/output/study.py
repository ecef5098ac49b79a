"""What `tieline study` prints at its end."""

from collections.abc import Sequence

from tieline.text import counted, figure, percent
from tieline_cli.output.result import show_caveats
from tieline_cli.output.terminal import say
from tieline_study.scenarios.rows import Row
from tieline_study.scenarios.table import LABELS, TABLE, summary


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
    if found["worst_loss_scenario"] is not None:
        say(
            f"Loss, of the energy on offer: median {percent(found['median_loss_percent'])}, "
            f"worst {percent(found['worst_loss_percent'])} ({found['worst_loss_scenario']})"
        )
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
