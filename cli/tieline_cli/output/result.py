"""What the commands print about a result."""

from tieline.messages.hvdc import HvdcEnergy
from tieline.text import counted, figure
from tieline_cli.output.terminal import say, table
from tieline_study.result.summary import Figures, Summary, security_in_words

_CURTAILMENTS = "isolated_curtailment_mwh", "promised_curtailment_mwh", "curtailment_mwh"
_COSTS = "isolated_cost", "promised_cost", "cost"


def show(summary: Summary) -> None:
    costed = summary.objective.kind == "cost"
    _table("Curtailment in MWh", _CURTAILMENTS, summary)
    if costed:
        _table("Cost", _COSTS, summary)
    say(f"The schedule is secure, after {counted(summary.exchanges, 'exchange')} of vertices.")
    say(security_in_words(summary.contingencies))
    if costed:
        _compare(summary.isolated_cost, summary.cost, "", "cost", "costs")
    else:
        alone = summary.isolated_curtailment_mwh
        _compare(alone, summary.curtailment_mwh, " MWh", "curtailment", "curtails")
    for line in summary.comparison.in_words() if summary.comparison else ():
        say(line)
    if summary.lower_bound_mwh is not None:
        say(f"No dispatch curtails less than {figure(summary.lower_bound_mwh)} MWh.")
    if summary.lower_bound_cost is not None:
        say(f"No dispatch costs less than {figure(summary.lower_bound_cost)}.")
    show_caveats(summary.cost_error if costed else None, summary.hvdc)


def show_caveats(cost_error: float | None, hvdc: HvdcEnergy | None = None) -> None:
    """What the figures for cost and curtailment leave out."""
    if cost_error:
        say(f"Segments of quadratic curves overstate costs by {figure(cost_error)} at most.")
    if hvdc:
        say(f"HVDC links lose {figure(hvdc.lost_mwh)} MWh, which does not count as curtailed.")


def _table(title: str, fields: tuple[str, ...], summary: Summary) -> None:
    named: list[tuple[str, Figures]] = [*summary.regions.items(), ("Total", summary)]
    rows = [[name, *(figure(getattr(one, field)) for field in fields)] for name, one in named]
    table(title, ["Region", "Ties open", "Promised", "Achieved"], rows)


def _compare(alone: float | None, achieved: float | None, unit: str, noun: str, verb: str) -> None:
    if alone is None or achieved is None:
        say("With the ties open, not every region can meet its own demand within its limits.")
    elif (saved := round(alone - achieved, 2)) > 0:
        share = f", {saved / alone:.0%} of the {noun}" if alone > 0 else f" on the {noun}"
        say(f"It saves {figure(saved)}{unit}{share} with ties open.")
    elif saved < 0:
        say(f"It {verb} {figure(-saved)}{unit} more than with ties open.")
    else:
        say(f"It {verb} as much as with ties open.")


def show_central(summary: Summary) -> None:
    costed = summary.objective.kind == "cost"
    best = _described(summary.curtailment_mwh, summary.cost if costed else None)
    say(f"Central optimum: {best}")
    say(f"With ties open: {_described(summary.isolated_curtailment_mwh, summary.isolated_cost)}")
    show_caveats(summary.cost_error if costed else None, summary.hvdc)


def _described(curtailment_mwh: float | None, cost: float | None) -> str:
    unit = "" if curtailment_mwh is None else " MWh curtailed"
    return (
        figure(curtailment_mwh) + unit + ("" if cost is None else f", at a cost of {figure(cost)}")
    )
