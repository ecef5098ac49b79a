"""Say why there is no secure schedule."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

from tieline.clients.operator import OperatorClient
from tieline.errors import Fault, PartFault, TielineError
from tieline.messages.runs import Run
from tieline.messages.schedule import Unmatched
from tieline.messages.security import Block
from tieline.problems import ServiceError, UnreachableError
from tieline_agent.diagnosis.wording import sentence

_NOT_THE_CASE = (
    ServiceError.code,
    UnreachableError.code,
    "busy",
    "cancelled",
    "deadline",
    "interrupted",
)
"""Failures that say nothing about whether the case has a secure schedule."""

_COMPONENTS = {
    **dict.fromkeys(("unit-min", "unit-max", "ramp-up", "ramp-down"), "unit"),
    **dict.fromkeys(("shortfall", "surplus"), "island"),
    **dict.fromkeys(("energy-min", "energy-max", "energy-final"), "storage"),
    "angle": "tie",
    "tie-ramp": "tie",
    **dict.fromkeys(("after-loss", "lost-branch"), "branch"),
}
"""The other kinds of limit are named after their component."""


class NoScheduleError(TielineError):
    """A case was read, but no schedule came of it that can be dispatched."""

    code = "no-schedule"

    def __init__(self, reason: str, faults: Iterable[Fault] = ()) -> None:
        super().__init__(f"no secure schedule: {reason}")
        self._reason, self.faults = reason, tuple(faults)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._reason, self.faults)


def faults_of(blocks: Iterable[Block], region: str | None = None) -> list[Fault]:
    """The limits in conflict, as faults."""
    where = f"region {region}, " if region else ""
    return [
        PartFault(
            place=f"{where}period {block.period}",
            cause=sentence(block),
            component=_COMPONENTS.get(block.kind, block.kind),
            field=block.kind,
            ids=(block.name, block.lost) if block.lost else (block.name,),
            region=region,
            period=block.period,
            excess_mw=block.excess_mw,
        )
        for block in blocks
    ]


def _unmatched_fault(gap: Unmatched) -> Fault:
    return PartFault(
        place=f"tie {gap.tie}, period {gap.period}",
        cause=f"what its regions published is {abs(gap.mismatch_mw):.6g} MW apart",
        component="tie",
        field="unmatched",
        ids=(gap.tie,),
        period=gap.period,
        excess_mw=abs(gap.mismatch_mw),
    )


def explain(run: Run, operators: Mapping[str, OperatorClient]) -> TielineError:
    """The coordinator's account, and the private reasons that only operators can read."""
    if run.failure is None:
        return ServiceError("the run ended with neither a schedule nor a reason")
    if run.failure.code in _NOT_THE_CASE:
        return ServiceError(run.failure.message)
    lines = [run.failure.message]
    if periods := {one.period for one in run.failure.unmatched}:
        lines.append(f"the periods concerned, counted from 0: {_ranges(periods)}")
    faults = list(map(_unmatched_fault, run.failure.unmatched))
    for name in run.failure.regions:
        for refusal in operators[name].status().refusals[:1]:
            if refusal.refused_at >= run.created_at:
                lines.append(told(name, refusal.detail))
                faults += faults_of(refusal.blocks, name) or [
                    Fault(f"region {name}", refusal.detail)
                ]
    reason = "\n".join([*lines, *private_warnings(run, operators)])
    return NoScheduleError(reason, faults or [Fault("run", run.failure.message)])


def private_warnings(run: Run, operators: Mapping[str, OperatorClient]) -> list[str]:
    """What the agents told their own operators about this run's publications."""
    request = run.request
    grouped = "grouped" in (request.method, *request.methods.values())
    if not (grouped or request.levels == "widest" or run.warnings):
        return []
    return [
        told(name, warning.detail)
        for name in run.regions
        for warning in operators[name].status().warnings
        if warning.published_at >= run.created_at
    ]


def told(region: str, text: str) -> str:
    return f"region {region} tells its own operator: {text}"


def _ranges(numbers: set[int]) -> str:
    """Such as 0-3, 7."""
    runs = groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0])
    spans = [[number for _, number in run] for _, run in runs]
    return ", ".join(f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans)
