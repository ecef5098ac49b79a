"""The ramp limit, and all that follows from it: what a unit can reach, and an envelope's bands."""

from copy import copy
from typing import Any, Self

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline.errors import InfeasibleError
from tieline.lp import LinearProgram
from tieline.messages.grid import Unit, labelled
from tieline.messages.horizon import Horizon
from tieline.messages.security import Block, SeamSide
from tieline.outages import edges, of_kind
from tieline.tolerances import OVERLOAD_MW, SEAM_SPARE_MW
from tieline_agent.model.ends import Ends
from tieline_agent.model.limits.forms import Inequality, Instance
from tieline_agent.model.region import Region

ROWS_AT_ONCE = 2400
"""Each row entangles two periods. Beyond this many, it is quicker to add only the broken ones."""
_NAMED = 10


class Ramp(Inequality):
    """−down(t) ≤ output(t) − output(t − 1) ≤ up(t), for each unit and each step t = 0, ..., T.

    Step t leads into period t. Step 0 starts from the output before the horizon, and step T ends at
    the output after it; where that is not given, the step is free. Equation (12) of the paper.

    The outputs are the state's first columns.
    """

    breaches = ("ramp-down", "ramp-up")
    across_periods = True

    def __init__(
        self,
        units: list[Unit],
        horizon: Horizon,
        span_mw: Floats,
        up_mw: Floats,
        down_mw: Floats,
        before_mw: Floats,
        after_mw: Floats,
        joined: Flags | None = None,
    ) -> None:
        """The ramps are step × unit, and infinite where there is none. The outputs before and after
        are NaN where they are not given. `span_mw` is the most that each unit could ever move.
        `joined` flags the units that start from a seam, and not from their initial output."""
        self._joined = np.zeros(len(units), dtype=bool) if joined is None else joined
        self.ids, self._labels = [unit.id for unit in units], list(map(labelled, units))
        self._horizon, self._outputs = horizon, slice(len(units))
        free = np.zeros((horizon.periods + 1, len(units)), dtype=bool)
        free[0], free[-1] = np.isnan(before_mw), np.isnan(after_mw)
        self.up_mw: Floats = np.where(free, np.inf, up_mw)
        self.down_mw: Floats = np.where(free, np.inf, down_mw)
        self._before_mw, self._after_mw = np.nan_to_num(before_mw), np.nan_to_num(after_mw)
        slowest_mw = np.minimum(self.up_mw, self.down_mw)[1:-1].min(axis=0, initial=np.inf)
        self.slow_units = np.flatnonzero(slowest_mw < span_mw)
        """Those whose ramps can bind between two periods."""
        self.slowest_step_mw: Floats = slowest_mw[self.slow_units]
        """By slow unit: the least of its ramps between two periods."""

    @classmethod
    def of(cls, region: Region) -> Self:
        """Between periods of m and n minutes, a step allows rate × (m + n) / 2.

        Renewable units have no ramp limit. Nor has a step into or out of a unit's outage.
        """
        units, fleet, horizon = region.units, region.fleet, region.horizon
        before, after = Ends.before(region), Ends.after(region)
        minutes = np.full((horizon.periods + 1, len(units)), float(horizon.period_minutes))
        spare_mw = np.zeros(minutes.shape)
        free = edges(
            of_kind(region.outages, "unit"), fleet.ids, horizon, before.period, after.period
        )
        for step, ends in ((0, before), (-1, after)):
            minutes[step] = (minutes[step] + ends.minutes) / 2
            spare_mw[step] = SEAM_SPARE_MW * ends.joined
            free[step] |= ends.other_limit

        def per_step_mw(rates_mw_per_min: list[float | None]) -> Floats:
            rates = np.array(rates_mw_per_min, dtype=float)
            unlimited = np.isnan(rates) | fleet.renewable | free
            return np.where(unlimited, np.inf, rates * minutes + spare_mw)

        return cls(
            units,
            horizon,
            span_mw=fleet.max_mw.max(axis=0) - fleet.min_mw.min(axis=0),
            up_mw=per_step_mw([unit.ramp_up_mw_per_min for unit in units]),
            down_mw=per_step_mw([unit.ramp_down_mw_per_min for unit in units]),
            before_mw=before.output_mw,
            after_mw=after.output_mw,
            joined=before.joined,
        )

    def window(self, periods: slice) -> Self:
        """The steps between these periods. Those into and out of the window are free."""
        part, (first, stop, _) = copy(self), periods.indices(len(self.up_mw) - 1)
        part.up_mw, part.down_mw = (
            np.pad(mw[first + 1 : stop], ((1, 1), (0, 0)), constant_values=np.inf)
            for mw in (self.up_mw, self.down_mw)
        )
        return part

    # As rows of an LP over the whole horizon. Flags are step × unit.

    def no_rows(self, periods: Ints) -> Flags:
        return np.zeros(self.up_mw.shape, dtype=bool)

    def first_rows(self, periods: Ints) -> Flags:
        """The first and the last step need none, as `narrow` has put them into the bounds."""
        rows = self.no_rows(periods)
        rows[1:-1, self.slow_units] = True
        return rows if rows.sum() <= ROWS_AT_ONCE else self.no_rows(periods)

    def all_rows(self, periods: Ints) -> Flags:
        return np.isfinite(np.minimum(self.up_mw, self.down_mw))

    def broken_rows(self, states: Floats, periods: Ints, present: Flags) -> Flags:
        path_mw = np.vstack([self._before_mw, states[:, self._outputs], self._after_mw])
        step_mw = np.diff(path_mw, axis=0)
        excess_mw = np.maximum(step_mw - self.up_mw, -step_mw - self.down_mw)
        return ~(excess_mw <= OVERLOAD_MW) & ~present

    def entries(self, wanted: Flags, periods: Ints, columns: Ints) -> Any:
        steps, units = np.nonzero(wanted)
        (into,), (out_of,) = np.nonzero(steps < len(columns)), np.nonzero(steps > 0)
        rows = np.append(into, out_of)
        variables = columns[np.append(steps[into], steps[out_of] - 1), units[rows]]
        signs = np.repeat([1.0, -1.0], [len(into), len(out_of)])
        return sparse.csr_array((signs, (rows, variables)), (len(steps), columns.size))

    def bounds(self, wanted: Flags, periods: Ints) -> tuple[Floats, Floats]:
        given_mw = np.zeros(wanted.shape)  # The outputs beyond the horizon are constants.
        given_mw[0], given_mw[-1] = self._before_mw, -self._after_mw
        return (given_mw - self.down_mw)[wanted], (given_mw + self.up_mw)[wanted]

    def instances(self, wanted: Flags, periods: Ints) -> list[Instance]:
        """The step out of the horizon is put down to the last period."""
        steps, units = np.nonzero(wanted)
        ids, when = [self.ids[unit] for unit in units], steps.clip(max=len(periods) - 1).tolist()
        down_mw, up_mw = self.down_mw[wanted].tolist(), self.up_mw[wanted].tolist()
        seams = map(self._seam, steps.tolist(), units.tolist())
        return list(map(Instance, ids, when, down_mw, up_mw, seams))

    def _seam(self, step: int, unit: int) -> SeamSide | None:
        if step == len(self.up_mw) - 1:
            return "end"
        return "start" if step == 0 and self._joined[unit] else None

    # As bounds on single periods.

    def narrow(self, low: Floats, high: Floats) -> None:
        """To what each unit can reach from its output before, and can leave for its output after.

        Raises InfeasibleError if that leaves a unit nothing.
        """
        least, most = low[:, self._outputs], high[:, self._outputs]
        up, down = self.up_mw, self.down_mw
        since_start = _running_sum(down[:-1]), _running_sum(up[:-1])
        until_end = _running_sum(up[:0:-1])[::-1], _running_sum(down[:0:-1])[::-1]
        for at_start, given_mw, (below_mw, above_mw) in (
            (True, self._before_mw, since_start),
            (False, self._after_mw, until_end),
        ):
            lowest, highest = given_mw - below_mw, given_mw + above_mw
            self._require_reach(at_start, least - highest, lowest - most, least, most)
            np.minimum(most, highest, out=most)
            np.minimum(np.maximum(least, lowest), most, out=least)

    def step_from(self, period: int, states: Floats, low: Floats, high: Floats) -> None:
        """Narrow rows of one period's bounds, in place, to what can follow states of the last."""
        outputs, before_mw = np.s_[:, self._outputs], states[:, self._outputs]
        low[outputs] = np.clip(before_mw - self.down_mw[period], low[outputs], high[outputs])
        high[outputs] = np.clip(before_mw + self.up_mw[period], low[outputs], high[outputs])

    # As bands [low(t), high(t)] for the slow units, which make the periods independent:
    #
    #     high(t) − low(t − 1) ≤ up(t),    high(t − 1) − low(t) ≤ down(t).
    #
    # Any move from one band into the next is then allowed. Equations (21)-(23) of the paper.

    def bands_around(self, plan: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """These period × state bounds, narrowed to bands that hold the plan.

        Each period first takes half of the room that the plan leaves unused in the steps on either
        side of it. Then the lows, and after them the highs, widen as far as their neighbours allow.
        """
        units, (up, down) = self.slow_units, self.between_periods()
        output, least, most = plan[:, units], low[:, units], high[:, units]
        step = np.diff(output, axis=0)
        spare_up, spare_down = np.maximum(up - step, 0), np.maximum(down + step, 0)
        top = np.minimum(most, output + _tighter(spare_up, spare_down) / 2)
        bottom = np.maximum(least, -_tighter(down - top[:-1], up - top[1:]))
        top = np.minimum(most, _tighter(bottom[:-1] + up, bottom[1:] + down))
        lows, highs = low.copy(), high.copy()
        lows[:, units], highs[:, units] = np.minimum(bottom, output), np.maximum(top, output)
        return lows, highs

    def require_bands(self, lp: LinearProgram, low: Ints, high: Ints) -> None:
        """Add the same conditions to an LP whose variables are the bands, as period × slow unit."""
        up, down = self.between_periods()
        lp.add_sums([(1, high[1:]), (-1, low[:-1])], -np.inf, up)
        lp.add_sums([(1, high[:-1]), (-1, low[1:])], -np.inf, down)

    def between_periods(self) -> tuple[Floats, Floats]:
        """Step × slow unit: the ramps up and down."""
        return self.up_mw[1:-1, self.slow_units], self.down_mw[1:-1, self.slow_units]

    def _require_reach(
        self, at_start: bool, short_mw: Floats, over_mw: Floats, least: Floats, most: Floats
    ) -> None:
        """`short_mw` is by how much a unit stays below its least, and `over_mw` above its most."""
        miss_mw = np.maximum(short_mw, over_mw)
        if not len(stuck := np.flatnonzero((miss_mw > 1e-9).any(axis=0))):
            return
        lines, blocks = [], []
        for unit in stuck.tolist():
            period = int(miss_mw[:, unit].argmax())
            is_short = bool(short_mw[period, unit] > 0)
            bound = f"minimum of {least[period, unit]:,.2f} MW"
            if not is_short:
                bound = f"maximum of {most[period, unit]:,.2f} MW"
            seam = self._seam(0 if at_start else len(self.up_mw) - 1, unit)
            start = "output before the horizon" if seam else "initial output"
            ends = f"{start} of {self._before_mw[unit]:,.2f} MW", bound
            if not at_start:
                reach = bound.replace(" of ", " within reach of ")
                ends = reach, f"output after the horizon of {self._after_mw[unit]:,.2f} MW"
            rising = is_short == at_start
            ramp_mw = (self.up_mw if rising else self.down_mw)[0 if at_start else -1, unit]
            block = Block(
                kind=self.breaches[rising],
                name=self.ids[unit],
                period=period,
                limit_mw=ramp_mw,
                excess_mw=miss_mw[period, unit],
                seam=seam,
            )
            blocks.append(block)
            lines.append(
                f"period {period} ({self._horizon.times[period]:%Y-%m-%d %H:%M} UTC): unit "
                f"{self._labels[unit]} cannot ramp from its {ends[0]} to its {ends[1]}; "
                f"at {ramp_mw:,.2f} MW a period it misses by {block.excess_mw:,.2f} MW"
            )
        more = [f"and {len(stuck) - _NAMED} more units"] * (len(stuck) > _NAMED)
        raise InfeasibleError("\n".join([*lines[:_NAMED], *more]), blocks=blocks)


def _running_sum(steps_mw: Floats) -> Floats:
    """Summed in extended precision, so that rounding does not build up over a long horizon."""
    return np.cumsum(steps_mw, axis=0, dtype=np.longdouble).astype(float)


def _tighter(from_before: Floats, from_after: Floats) -> Floats:
    """Per period, the lower of the caps set by the step before it and the step after it."""
    none = np.full((1, from_before.shape[1]), np.inf)
    return np.minimum(np.vstack([none, from_before]), np.vstack([from_after, none]))
