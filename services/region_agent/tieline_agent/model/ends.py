"""Where each unit starts from before a horizon, and where it must lead to after it."""

from dataclasses import dataclass

import numpy as np

from tieline.arrays import Flags, Floats
from tieline.messages.horizon import Span
from tieline.outages import limits_during_mw, of_kind
from tieline_agent.model.region import Region
from tieline_agent.model.surroundings import Seam


@dataclass(frozen=True)
class Ends:
    """The period beyond one end of the horizon. The arrays go by unit."""

    period: Span
    output_mw: Floats
    """NaN where it is not given."""
    minutes: Floats
    """Of the period that the output stands for."""
    joined: Flags
    """The output is measured or in force."""
    other_limit: Flags
    """The output belongs to another state of outage than the horizon's nearest period does.
    That is so when a unit trips, or comes back early, after the schedule beside it was made."""

    @classmethod
    def before(cls, region: Region) -> "Ends":
        """The measured output; else that in force; else the initial one."""
        horizon, around, ids = region.horizon, region.around, region.fleet.ids
        seam = around.before or Seam(horizon.part(-1, 0).span, {})
        in_force = cls._of(region, seam, 0)
        measured_mw = np.array([around.measured_mw.get(one) for one in ids], dtype=float)
        initial_mw = np.array([unit.initial_mw for unit in region.units], dtype=float)
        measured = ~np.isnan(measured_mw)
        as_in_force, joined = in_force.joined & ~measured, in_force.joined | measured
        given_mw = np.where(measured, measured_mw, initial_mw)
        return cls(
            seam.period,
            np.where(as_in_force, in_force.output_mw, given_mw),
            np.where(joined, seam.period.minutes, horizon.period_minutes),
            joined,
            np.where(as_in_force, in_force.other_limit, _beyond_limit(region, given_mw)),
        )

    @classmethod
    def after(cls, region: Region) -> "Ends":
        periods = region.horizon.periods
        seam = region.around.after or Seam(region.horizon.part(periods, periods + 1).span, {})
        return cls._of(region, seam, periods - 1)

    @classmethod
    def _of(cls, region: Region, seam: Seam, nearest: int) -> "Ends":
        ids, span = region.fleet.ids, region.horizon.part(nearest, nearest + 1).span
        output_mw = np.array([seam.output_mw.get(one) for one in ids], dtype=float)
        now_mw = limits_during_mw(of_kind(region.outages, "unit"), span)
        other = np.array([seam.limit_mw.get(one, np.inf) != now_mw[one] for one in ids], dtype=bool)
        minutes = np.full(len(ids), seam.period.minutes)
        return cls(seam.period, output_mw, minutes, ~np.isnan(output_mw), other)


def _beyond_limit(region: Region, output_mw: Floats) -> Flags:
    """Nothing says under which outages these outputs came about, so their size must tell."""
    limit_mw = region.limits_mw("unit", region.fleet.ids)[0]
    return (limit_mw == 0) | (output_mw > limit_mw)
