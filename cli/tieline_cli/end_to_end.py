"""From a whole-system case to an audited result folder, through real services."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tieline.messages.runs import Run
from tieline_cli.launcher import launch
from tieline_cli.result_folder import RegionSummary, Summary, prepare, write_audited
from tieline_cli.scheduling import Scheduled, load, schedule
from tieline_cli.study.case import Case
from tieline_cli.study.split import split
from tieline_cli.terminal import counted, figure, progress, say, table

_STAGES = {
    "collecting": "Collecting vertices",
    "solving": "Solving the coordination LP",
    "offering": "Redispatching the regions",
}


def run_case(case: Case, folder: Path) -> None:
    """Show the progress and the result. Raises a TielineError unless the schedule is secure."""
    parts, horizon = split(case), case.forecast.horizon
    prepare(folder)
    progress(
        f"{counted(len(parts.regions), 'region')}, {counted(len(parts.ties), 'tie')}, {horizon}"
    )
    timings: dict[str, float] = {}
    with ExitStack() as stack:
        with _stage(timings, "starting", "Starting an agent for each region, and the coordinator"):
            running = stack.enter_context(launch(parts.regions))
        with _stage(timings, "loading", "Giving each agent its own data"):
            load(running, parts)
        result = schedule(running, horizon, _Narrator())
        summary = _summary(result, timings)
        progress("Auditing with a power flow of the whole system")
        write_audited(folder, case, result.dispatches, result.flow_mw, summary)
    _show(summary)


@contextmanager
def _stage(timings: dict[str, float], name: str, text: str) -> Iterator[None]:
    progress(text)
    began = time.monotonic()
    yield
    timings[name] = time.monotonic() - began


class _Narrator:
    """Tells each step of a run once."""

    def __init__(self) -> None:
        self._told: set[str] = set()

    def __call__(self, run: Run) -> None:
        for line in self._lines(run):
            if line not in self._told:
                self._told.add(line)
                progress(line)

    @staticmethod
    def _lines(run: Run) -> Iterator[str]:
        for stage, text in _STAGES.items():
            if stage == run.stage or stage in run.timings_s:
                yield text
            if stage == "collecting":
                yield from (
                    f"  region {name} published {one.vertices:,} vertices "
                    f"({one.bytes_sent / 1000:,.0f} kB)"
                    for name, one in run.regions.items()
                    if one.vertices
                )


def _summary(result: Scheduled, timings: dict[str, float]) -> Summary:
    run = result.run
    regions = {
        name: RegionSummary(
            curtailment_mwh=dispatch.curtailment_mwh,
            promised_curtailment_mwh=run.regions[name].promised_curtailment_mwh,
            isolated_curtailment_mwh=dispatch.isolated_curtailment_mwh,
            vertices=run.regions[name].vertices,
            bytes_sent=run.regions[name].bytes_sent,
        )
        for name, dispatch in result.dispatches.items()
    }
    alone = [one.isolated_curtailment_mwh for one in regions.values()]
    return Summary(
        curtailment_mwh=sum(one.curtailment_mwh for one in regions.values()),
        promised_curtailment_mwh=run.promised_curtailment_mwh,
        isolated_curtailment_mwh=None if None in alone else sum(filter(None, alone)),
        exchanges=run.exchanges,
        bytes_sent=sum(one.bytes_sent for one in regions.values()),
        regions=regions,
        timings_s={stage: round(took, 3) for stage, took in (timings | run.timings_s).items()},
    )


def _show(summary: Summary) -> None:
    rows = [_row(name, one) for name, one in summary.regions.items()] + [_row("Total", summary)]
    table("Curtailment in MWh", ["Region", "Ties open", "Promised", "Achieved"], rows)
    say(f"The schedule is secure, after {counted(summary.exchanges, 'exchange')} of vertices.")
    if (alone := summary.isolated_curtailment_mwh) is None:
        say("With the ties open, not every region can meet its own demand within its limits.")
    elif (saved := round(alone - summary.curtailment_mwh, 2)) > 0:
        say(f"It saves {figure(saved)} MWh, {saved / alone:.0%} of the curtailment with ties open.")
    elif saved < 0:
        say(f"It curtails {figure(-saved)} MWh more than with ties open.")
    else:
        say("It curtails as much as with ties open.")


def _row(name: str, one: Summary | RegionSummary) -> list[str]:
    energies = one.isolated_curtailment_mwh, one.promised_curtailment_mwh, one.curtailment_mwh
    return [name, *map(figure, energies)]
