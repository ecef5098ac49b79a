"""Tell the user how a run is going, and what came of it."""

from collections.abc import Iterator

from tieline.messages.hvdc import HvdcEnergy
from tieline.messages.runs import Exchange, Run
from tieline_study.result.summary import Figures, Summary
from tieline_cli.output.terminal import counted, figure, progress, say, table

_CURTAILMENTS = "isolated_curtailment_mwh", "promised_curtailment_mwh", "curtailment_mwh"
_COSTS = "isolated_cost", "promised_cost", "cost"


class Narrator:
    """Tells each step of a run once."""

    def __init__(self) -> None:
        self._told: set[str] = set()

    def __call__(self, run: Run) -> None:
        for step, line in _steps(run):
            if step not in self._told:
                self._told.add(step)
                progress(line)


def warn(warning: str) -> None:
    progress(_warning(warning))


def _warning(text: str) -> str:
    return "Warning: " + text.replace("\n", "; ")


def _steps(run: Run) -> Iterator[tuple[str, str]]:
    """All that has happened so far: a key, and a line."""
    reached = {run.stage, *run.timings_s}
    if "collecting" in reached:
        yield "collecting", "Collecting vertices"
    for name, one in run.regions.items():
        if one.vertices:
            size = f"{one.vertices:,} vertices ({one.bytes_sent / 1000:,.0f} kB)"
            yield f"region {name}", f"  region {name} published {size}"
    if "solving" in reached:
        yield "solving", "Solving the coordination LP"
    unit = "in cost" if run.request.objective.kind == "cost" else "MWh"
    for number, entry in enumerate(run.history):
        if run.exchanges > 1:
            yield f"after {number}", f"  {_standing(entry, unit)}"
        if run.exchanges > number + 1:
            aim = "repairing" if entry.promised is None else "refining"
            yield f"after {number} comes", f"Round {number + 1}: {aim}"
    for warning in run.warnings:
        yield warning, _warning(warning)
    if "offering" in reached:
        yield "offering", "Redispatching the regions"


def _standing(entry: Exchange, unit: str) -> str:
    if entry.promised is None:
        return f"no secure schedule yet: {entry.unmatched_mw:.6g} MW unmatched"
    bound = "" if entry.lower_bound is None else f", lower bound {figure(entry.lower_bound)}"
    return f"promised {figure(entry.promised)} {unit}{bound}"


def show(summary: Summary) -> None:
    costed = summary.objective.kind == "cost"
    _table("Curtailment in MWh", _CURTAILMENTS, summary)
    if costed:
        _table("Cost", _COSTS, summary)
    say(f"The schedule is secure, after {counted(summary.exchanges, 'exchange')} of vertices.")
    if costed:
        _compare(summary.isolated_cost, summary.cost, "", "cost", "costs")
    else:
        alone = summary.isolated_curtailment_mwh
        _compare(alone, summary.curtailment_mwh, " MWh", "curtailment", "curtails")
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
