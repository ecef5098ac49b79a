"""The arithmetic of times in force, which agents and the coordinator must do alike."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

from tieline.errors import TooLargeError
from tieline.limits import MAX_PERIODS
from tieline.messages.horizon import Horizon, Span
from tieline.messages.timeline import Rule

_TICK = timedelta(microseconds=1)


def instant(at: datetime) -> Span:
    return Span(start=at, end=at + _TICK)


def just_before(at: datetime) -> Span:
    return instant(at - _TICK)


def onwards(at: datetime) -> Span:
    return Span(start=at, end=at.replace(year=9999, month=1, day=1))


def common(spans: Iterable[Span], other: Span) -> list[Span]:
    """The parts of the spans that lie within the other."""
    return [
        Span(start=max(one.start, other.start), end=min(one.end, other.end))
        for one in spans
        if one.overlaps(other)
    ]


def without(spans: Iterable[Span], others: Iterable[Span]) -> list[Span]:
    """What is left of the spans."""
    left = list(spans)
    for other in others:
        ends = [
            pair
            for one in left
            for pair in (
                (one.start, min(one.end, other.start)),
                (max(one.start, other.end), one.end),
            )
        ]
        left = [Span(start=start, end=end) for start, end in ends if start < end]
    return left


def left_by(later: Horizon, rule: Rule, remaining: Sequence[Span]) -> list[Span]:
    """What stays in force of a schedule that a later one overlaps.

    Times are only ever taken away, so the order in which later schedules come does not matter.
    """
    return [] if rule == "whole" else without(remaining, [later.span])


def periods_in_force(
    horizon: Horizon, remaining: Iterable[Span], asked: Span
) -> Iterator[tuple[int, Span]]:
    """A schedule's periods that meet the asked times: each one's number, and what is left of it."""
    for left in remaining:
        for shared in common([left], asked):
            for period in range(horizon.periods)[horizon.during(shared)]:
                yield period, common([horizon.part(period, period + 1).span], left)[0]


def hours_ahead(in_force: Iterable[Span], now: datetime) -> float:
    """From now to the first instant that has no schedule."""
    return (without([onwards(now)], in_force)[0].start - now) / timedelta(hours=1)


def require_few(periods: int) -> None:
    if periods > MAX_PERIODS:
        raise TooLargeError(f"these times hold more than {MAX_PERIODS:,} periods; ask for fewer")
