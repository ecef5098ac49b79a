"""`tieline.schedule` and `tieline.central`."""

import time
from collections.abc import Callable, Iterable, Mapping

from tieline.errors import InputError
from tieline.messages.method import Levels, Method
from tieline.text import printable
from tieline_agent.model.fleet import Fleet
from tieline_study.api.case import Case
from tieline_study.api.result import Result
from tieline_study.case.data import CaseData
from tieline_study.case.split import split
from tieline_study.scheduling.central import central_result
from tieline_study.scheduling.comparing import compared
from tieline_study.scheduling.coordinated import schedule_through
from tieline_study.scheduling.guest import as_guest
from tieline_study.scheduling.in_process import in_process
from tieline_study.scheduling.options import naming_options, objective_of, run_request
from tieline_study.scheduling.progress import Tell, tell_nothing
from tieline_study.scheduling.security import SecurityOptions, listed_from
from tieline_study.scheduling.services import agent_settings


def schedule(
    case: Case,
    *,
    objective: str = "curtailment",
    curtailment_price: float | None = None,
    method: Method = "per-tie",
    method_of: Mapping[str, Method] | None = None,
    levels: Levels = "plans",
    rounds: int = 0,
    gap: float | None = None,
    refine_for: float | None = None,
    repair_rounds: int | None = None,
    no_repair: bool = False,
    effort: float | None = None,
    workers: int = 1,
    contingencies: str | Iterable[str] | None = None,
    emergency_percent: float | None = None,
    compare: bool = False,
    progress: bool | Callable[[str], None] = False,
) -> Result:
    """Schedule the ties as separate operators would, and audit the result on the whole system.

    The options are those of `tieline run`:

    objective          "curtailment", or "cost" with `curtailment_price` per MWh (20 by default)
    method             "per-tie" or "grouped"; `method_of` gives exceptions by region
    levels             "plans" or "widest"
    rounds             Further exchanges, which end early at `gap` or after `refine_for` seconds
    repair_rounds      Exchanges allowed while no schedule is secure (8); none with `no_repair`
    effort             More gives better vertices and takes longer (1)
    workers            Processes that the agents share. With 1, all runs in this process
    contingencies      "all", "none" or a list of branches and ties, in place of the case's
    emergency_percent  The emergency rating of a branch that has none, as a % of its rating
    compare            Also solve centrally, for `loss_percent` and `benefit_captured`
    progress           True prints each step; a function is called with each line

    Raises InputError for a bad case or option, and NoScheduleError if no schedule is secure.
    """
    data = _checked(case, contingencies, emergency_percent)
    request = run_request(
        objective_of(objective, curtailment_price),
        method=method,
        method_of=_by_name(method_of),
        levels=levels,
        rounds=rounds,
        gap=gap,
        refine_for=refine_for,
        repair_rounds=repair_rounds,
        no_repair=no_repair,
    )
    if request.objective.kind == "cost":  # An agent would only refuse, which reads as infeasible.
        Fleet(data.network.units, data.forecast).require_costs()
    parts = split(data)
    request.require_regions(parts.regions, "method_of")
    with naming_options():
        settings = agent_settings(len(parts.regions), effort, 1 if workers is None else workers)
    with as_guest():
        services, tell = in_process(parts.regions, settings), _teller(progress)
        audited = schedule_through(services, data, parts, request, tell)
        return Result(compared(audited, tell) if compare else audited, case._shown_zone())


def central(
    case: Case,
    *,
    objective: str = "curtailment",
    curtailment_price: float | None = None,
    contingencies: str | Iterable[str] | None = None,
    emergency_percent: float | None = None,
) -> Result:
    """The best that one operator who sees everything could do. It is audited too.

    Raises InputError for a bad case or option, and NoScheduleError if the case has no dispatch.
    """
    data = _checked(case, contingencies, emergency_percent)
    goal = objective_of(objective, curtailment_price)
    with as_guest():
        return Result(central_result(data, goal), case._shown_zone())


def _checked(case: Case, contingencies: object, emergency_percent: float | None) -> CaseData:
    if not isinstance(case, Case):
        cause = f"give a Case, as from tieline.read_case, not {type(case).__name__}"
        raise InputError.at("case", cause)
    listed = None if contingencies is None else listed_from(contingencies, "contingencies")
    return SecurityOptions(listed, emergency_percent=emergency_percent).applied(case._checked())


def _by_name(method_of: Mapping[str, Method] | None) -> Mapping[str, Method] | None:
    """A region that is named by its number may be given as one."""
    if not isinstance(method_of, Mapping):
        return method_of
    return {str(region): method for region, method in method_of.items()}


def _teller(progress: bool | Callable[[str], None]) -> Tell:
    began = time.monotonic()

    def show(line: str) -> None:
        print(f"{time.monotonic() - began:6.1f} s  {printable(line)}", flush=True)

    if callable(progress):
        return progress
    return show if progress else tell_nothing
