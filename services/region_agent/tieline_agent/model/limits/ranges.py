"""The limits that bound one variable each. Every bound may differ by period."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from tieline.arrays import Floats
from tieline.messages.grid import Link
from tieline.messages.ties import Tie
from tieline.outages import flow_limits_mw
from tieline_agent.model.fleet import Fleet
from tieline_agent.model.limits.forms import Range


class UnitRange(Range):
    """minimum(t) ≤ output(t) ≤ maximum(t). For a renewable unit, 0 ≤ output(t) ≤ available(t).

    Equations (7) and (9) of the paper.
    """

    breaches = ("unit-min", "unit-max")

    @classmethod
    def of(cls, fleet: Fleet, columns: slice) -> Self:
        return cls(fleet.ids, columns, fleet.min_mw, fleet.max_mw)


class LinkRange(Range):
    """least(t) ≤ flow(t) ≤ most(t), for an HVDC link inside the region."""

    breaches = ("link", "link")

    @classmethod
    def of(cls, links: Sequence[Link], limit_mw: Floats, columns: slice) -> Self:
        """`limit_mw` is period × link, and set by outages."""
        own = np.reshape([(link.min_mw, link.max_mw) for link in links], (-1, 2)).T
        low, high = np.clip(own[:, None], -limit_mw, limit_mw)
        return cls([link.id for link in links], columns, low, high)


class TieRating(Range):
    """least(t) ≤ import(t) ≤ most(t): the register's limits on a tie's flow, seen from one end.

    Equation (8) of the paper.
    """

    breaches = ("tie", "tie")

    @classmethod
    def of(cls, ties: Sequence[Tie], region: str, limit_mw: Floats, columns: slice) -> Self:
        """`limit_mw` is period × tie, and set by outages. A tie that is out loses nothing."""
        gain, offset = np.reshape([tie.import_terms(region) for tie in ties], (-1, 2)).T
        ends = gain * flow_limits_mw(ties, limit_mw) + offset * (limit_mw > 0)
        return cls([tie.id for tie in ties], columns, ends.min(axis=0), ends.max(axis=0))
