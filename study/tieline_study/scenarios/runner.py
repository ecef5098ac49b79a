"""Run every scenario of a study on services that are started once."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from tieline.errors import TielineError
from tieline.messages.runs import RunRequest
from tieline.text import counted
from tieline_agent.settings import AgentSettings
from tieline_study.case.split import naturally
from tieline_study.scenarios.chain import require_consecutive, starting_from, write_start
from tieline_study.scenarios.folder import RESULT, clear_earlier, kept_folder
from tieline_study.scenarios.plots import require_matplotlib, write_plots
from tieline_study.scenarios.rows import Row
from tieline_study.scenarios.sources import Scenario
from tieline_study.scenarios.table import outline, write_report
from tieline_study.scenarios.trial import Trial
from tieline_study.scheduling.progress import Tell
from tieline_study.scheduling.services import Interconnection, agent_settings


@dataclass(frozen=True)
class Study:
    scenarios: Sequence[Scenario]
    folder: Path
    request: RunRequest = field(default_factory=RunRequest)
    effort: float | None = None
    workers: int | None = None
    central: bool = True
    plots: bool = True
    keep: bool = False
    """Keep every scenario's case and result, and not only those that need a closer look."""
    source: Mapping[str, object] = field(default_factory=dict)
    """How the scenarios were chosen, for the record."""
    chain: bool = False
    """Each scenario starts from the last dispatch of the one before, and looks into the next."""


Launch = Callable[[Mapping[str, AgentSettings]], AbstractContextManager[Interconnection]]
"""Starts an agent for each of these regions, and a coordinator."""


def run_study(study: Study, launch: Launch, tell: Tell) -> list[Row]:
    """Only a service's death or an unwritable folder ends it early."""
    scenarios, rows = study.scenarios, list[Row]()
    regions = sorted({name for one in scenarios for name in one.regions}, key=naturally)
    study.request.require_regions(regions, "--method-of")
    agents = agent_settings(max(len(one.regions) for one in scenarios), study.effort, study.workers)
    agents = agents.model_copy(update={"join_schedules": False})
    if study.chain:
        require_consecutive(scenarios)
    settings = {
        **({"chain": True} if study.chain else {}),
        **study.source,
        "request": study.request.model_dump(mode="json", exclude={"horizon"}),
        "effort": agents.effort,
        "workers": agents.workers,
    }
    if study.plots:
        require_matplotlib()
    clear_earlier(study.folder)
    write_report(study.folder, rows, len(scenarios), settings)
    tell(f"{counted(len(scenarios), 'scenario')}; starting {counted(len(regions), 'agent')}")
    with launch(dict.fromkeys(regions, agents)) as running:
        start_mw: Mapping[str, float] = {}
        for number, scenario in enumerate(scenarios, start=1):
            rows.append(row := Row(number, scenario.name))
            start_mw = _try(running, study, row, start_mw if study.chain else {})
            write_report(study.folder, rows, len(scenarios), settings)
            tell(f"{number}/{len(scenarios)} {scenario.name}: {outline(row)}")
            running.watch(0)
            for service in (running.coordinator, *running.operators.values()):
                service.prune()
    if study.plots:
        write_plots(study.folder, rows)
    return rows


def _try(
    running: Interconnection, study: Study, row: Row, start_mw: Mapping[str, float]
) -> Mapping[str, float]:
    """Fills in the row, and returns the units' last outputs if there is a secure schedule."""
    kept = kept_folder(study.folder, row.number)
    scenario, *later = study.scenarios[row.number - 1 : row.number + study.chain]
    try:
        case = starting_from(scenario.build(), start_mw)
        sequel = later[0].build() if later else None
    except TielineError as error:
        row.reason = str(error)
        return {}
    methods = {k: v for k, v in study.request.methods.items() if k in scenario.regions}
    changes = {"methods": methods} | ({} if sequel else {"look_ahead_minutes": 0})
    trial = Trial(running, study.request.model_copy(update=changes), case, row, sequel)
    trial.carry_out(kept / RESULT if study.keep else None, study.central)
    if study.chain and row.number > 1 and not start_mw:
        row.warnings.append("the scenario before has no schedule, so this one starts afresh")
    if study.keep or row.outcome != "secure" or row.worse_than_open:
        try:
            scenario.save(kept)
            if start_mw:
                write_start(kept, case)
        except TielineError as error:
            row.warnings.append(f"the case was not kept: {error}")
    return trial.end_mw
