"""Say why there is no secure schedule."""

from collections.abc import Mapping
from itertools import groupby

from tieline.clients.operator import OperatorClient
from tieline.errors import TielineError
from tieline.messages.runs import Run
from tieline.problems import ServiceError, UnreachableError

_NOT_THE_CASE = (
    ServiceError.code,
    UnreachableError.code,
    "busy",
    "cancelled",
    "deadline",
    "interrupted",
)
"""Failures that say nothing about whether the case has a secure schedule."""


class NoScheduleError(TielineError):
    """A case was read, but no schedule came of it that can be dispatched."""

    code = "no-schedule"

    def __init__(self, reason: str) -> None:
        super().__init__(f"no secure schedule: {reason}")


def explain(run: Run, operators: Mapping[str, OperatorClient]) -> TielineError:
    """The coordinator's account, and the private reasons that only operators can read."""
    if run.failure is None:
        return ServiceError("the run ended with neither a schedule nor a reason")
    if run.failure.code in _NOT_THE_CASE:
        return ServiceError(run.failure.message)
    lines = [run.failure.message]
    if periods := {one.period for one in run.failure.unmatched}:
        lines.append(f"the periods concerned, counted from 0: {_ranges(periods)}")
    for name in run.failure.regions:
        lines += [
            told(name, refusal.detail)
            for refusal in operators[name].status().refusals[:1]
            if refusal.refused_at >= run.created_at
        ]
    return NoScheduleError("\n".join([*lines, *private_warnings(run, operators)]))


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
