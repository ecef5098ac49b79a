"""What outages do to limits, period by period. Their elements must be given by id."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from tieline.arrays import Flags, Floats
from tieline.messages.horizon import Horizon, Span
from tieline.messages.outages import ElementKind, Outage
from tieline.messages.ties import Tie


def of_kind(outages: Iterable[Outage], *kinds: ElementKind) -> list[Outage]:
    return [one for one in outages if one.kind in kinds]


def limits_mw(outages: Iterable[Outage], ids: Sequence[str], horizon: Horizon) -> Floats:
    """Period × element: infinite where no outage holds, and zero where it is out of service."""
    table, column = np.full((horizon.periods, len(ids)), np.inf), _columns(ids)
    for outage in outages:
        if outage.element in column:
            own = table[horizon.during(outage), column[outage.element]]
            own[:] = np.minimum(own, outage.limit_mw)
    return table


def limits_during_mw(outages: Iterable[Outage], span: Span) -> defaultdict[str, float]:
    """The same by id, for a single period."""
    limits: defaultdict[str, float] = defaultdict(lambda: np.inf)
    for outage in outages:
        if outage.overlaps(span):
            limits[outage.element] = min(limits[outage.element], outage.limit_mw)
    return limits


def edges(
    outages: Iterable[Outage], ids: Sequence[str], horizon: Horizon, before: Span, after: Span
) -> Flags:
    """Step × element: the steps into and out of an outage, to which no ramp limit applies.

    Step t leads into period t. The first comes from the period `before`, and the last leads into
    the period `after`.
    """
    flags, column = np.zeros((horizon.periods + 1, len(ids)), dtype=bool), _columns(ids)
    for outage in outages:
        if outage.element in column:
            within = np.zeros(horizon.periods, dtype=bool)
            within[horizon.during(outage)] = True
            holds = [outage.overlaps(before), *within, outage.overlaps(after)]
            flags[:, column[outage.element]] |= np.diff(holds)
    return flags


def flow_limits_mw(ties: Sequence[Tie], limit_mw: Floats) -> Floats:
    """(Least, most) × period × tie, within the period × tie limits that outages set."""
    registered = np.reshape([tie.flow_limits_mw for tie in ties], (-1, 2)).T
    return np.clip(registered[:, None], -limit_mw, limit_mw)


def _columns(ids: Sequence[str]) -> dict[str, int]:
    return {one: column for column, one in enumerate(ids)}
