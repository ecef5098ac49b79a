"""What a schedule changes of those before it. Agents and the coordinator work this out alike."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from tieline.arrays import Floats
from tieline.messages.horizon import Horizon, Span
from tieline.messages.timeline import Change, Rule
from tieline.timeline import common, without

Held = TypeVar("Held")
Series = Mapping[str, Sequence[float]]


class Earlier(NamedTuple, Generic[Held]):
    schedule: Held
    horizon: Horizon
    spans: list[Span]
    """The times in which it was in force, among those of the later one."""


def in_force_before(
    horizon: Horizon, latest_first: Iterable[tuple[Held, Horizon, Rule]]
) -> list[Earlier[Held]]:
    open_times, replacing, found = [horizon.span], list[Span](), []
    for schedule, own, rule in latest_first:
        spans = common(open_times, own.span)
        if spans and not any(one.overlaps(own.span) for one in replacing):
            found.append(Earlier(schedule, own, spans))
        open_times = without(open_times, [own.span])
        replacing += [own.span] * (rule == "whole")
    return found


def changes(horizon: Horizon, after: Series, before: Sequence[Earlier[Series]]) -> list[Change]:
    """Largest first."""
    edges, found = _edges(horizon), []
    parts = [
        (
            one.schedule,
            _edges(one.horizon),
            edges.clip(span.start.timestamp(), span.end.timestamp()),
        )
        for one in before
        for span in one.spans
    ]
    for id, after_mw in after.items():
        energy, seconds = np.zeros(horizon.periods), np.zeros(horizon.periods)
        for series, own, inside in (part for part in parts if id in part[0]):
            so_far = np.concatenate([[0], np.cumsum(series[id] * np.diff(own))])
            energy += np.diff(np.interp(inside, own, so_far))
            seconds += np.diff(inside)
        before_mw = np.round(energy / np.where(seconds > 0, seconds, np.nan), 6)
        difference = np.nan_to_num(after_mw - before_mw)
        period = int(abs(difference).argmax() if difference.any() else seconds.argmax())
        found.append(
            Change(
                id=id,
                before_mw=[None if np.isnan(mw) else mw for mw in before_mw.tolist()],
                after_mw=list(after_mw),
                largest_mw=round(difference[period], 6),
                period=period if seconds.any() else None,
            )
        )
    return sorted(found, key=lambda change: -abs(change.largest_mw))


def _edges(horizon: Horizon) -> Floats:
    return horizon.start.timestamp() + 60.0 * horizon.period_minutes * np.arange(
        horizon.periods + 1
    )
