"""The limits on stored energy. `model.storage` gives their form."""

from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline.messages.security import BlockKind, SeamSide
from tieline.tolerances import ENERGY_SPARE_MWH, ENERGY_SPARE_SHARE, OVERLOAD_MW
from tieline_agent.model.limits.forms import Inequality, Instance
from tieline_agent.model.storage import Storage

ENTRIES_AT_ONCE = 30_000
"""A running sum's row is long. Beyond this many entries, only the broken rows are added."""


class RunningSums(NamedTuple):
    """sum(t) = kept × sum(t − 1) + change(t) + given(t), within low(t) and high(t)."""

    unit: Ints
    kept: Floats
    given_mwh: Floats
    """Period × sum, like the next two. It holds the start and the inflow."""
    low_mwh: Floats
    high_mwh: Floats


class StoredEnergy(Inequality):
    """Each unit's lower sum, then each one's upper sum, then each cyclic unit's lower sum less its
    start. Flags are period × sum."""

    breaches = ("energy-min", "energy-max")
    across_periods = True
    by_period = ("_per_mw",)

    def __init__(self, storage: Storage) -> None:
        self.storage, self.ids, count, cyclic = storage, storage.ids, len(storage), storage.cyclic
        self.carried: Ints = np.zeros(0, dtype=int)
        """The units whose changes the vertices carry. The others keep to each envelope's plan."""
        self.scale_mwh: Floats = np.ones(count)
        """By unit: a published change of one."""
        unit = np.concatenate([np.arange(count), np.arange(count), cyclic])
        given_mwh = storage.hours * storage.inflow_mw
        given_mwh[0] += storage.kept * np.nan_to_num(storage.start_mwh)
        free = np.full(given_mwh.shape, np.inf)
        closing = -free[:, cyclic]
        closing[storage.last, ~storage.joined[cyclic]] = 0
        self.sums = RunningSums(
            unit,
            storage.kept[unit],
            given_mwh[:, unit],
            np.hstack([storage.least_mwh, -free, closing]),
            np.hstack([free, storage.most_mwh, free[:, cyclic]]),
        )
        self._set_terms()

    def _set_terms(self) -> None:
        """A term is what one column of the state adds to one sum."""
        storage, count, unit = self.storage, len(self.storage), self.sums.unit
        own = sparse.eye_array(count, format="csr")
        self._sum, columns = (own[unit] @ own[storage.unit].T).nonzero()
        self._column, of = storage.columns.start + columns, unit[self._sum]
        slope = np.where(storage.discharging, storage.out_of, storage.into)[:, of]
        is_upper, is_closing = (
            (self._sum >= count) & (self._sum < 2 * count),
            self._sum >= 2 * count,
        )
        true = np.where(self._column < storage.charges.start, storage.out_of[of], storage.into[of])
        lasting = storage.kept[of] ** -(storage.last * is_closing)
        self._per_mw: Floats = storage.hours * np.select(
            [self._column >= storage.starts.start, self._column >= storage.spills.start, is_upper],
            [storage.kept[of] - is_closing * lasting, -1.0, -slope],
            -true,
        )
        """Period × term."""
        self._adding = sparse.eye_array(len(unit), format="csr")[self._sum]

    def changes_mwh(self, states: Floats, periods: Ints | int) -> Floats:
        """State × sum."""
        changes: Floats = (self._per_mw[periods] * states[:, self._column]) @ self._adding
        return changes

    def largest_changes_mwh(self, low: Floats, high: Floats) -> Floats:
        """Period × sum: a bound on the size of its change, within these bounds on the state."""
        most_mw = np.maximum(abs(low), abs(high))[:, self._column]
        largest: Floats = (abs(self._per_mw) * most_mw) @ self._adding
        return largest

    def carrying(self, units: Ints, scale_mwh: Floats) -> Self:
        changed = copy(self)
        changed.carried, changed.scale_mwh = units, scale_mwh
        return changed

    @property
    def carried_sums(self) -> Ints:
        """In the order of the carried units."""
        own = [np.flatnonzero(self.sums.unit == unit) for unit in self.carried]
        return np.concatenate([np.zeros(0, dtype=int), *own])

    @property
    def carried_columns(self) -> Ints:
        return self.storage.columns.start + np.flatnonzero(np.isin(self.storage.unit, self.carried))

    def published(self, states: Floats, period: int) -> Floats:
        """State × carried sum."""
        if not len(self.carried):
            return np.zeros((len(states), 0))
        sums = self.carried_sums
        return self.changes_mwh(states, period)[:, sums] / self.scale_mwh[self.sums.unit[sums]]

    def column_prices(self, per_change: Floats) -> Floats:
        """Period × carried column, from period × carried sum prices of what is published."""
        per_mwh, sums = np.zeros((len(per_change), len(self.sums.unit))), self.carried_sums
        per_mwh[:, sums] = per_change / self.scale_mwh[self.sums.unit[sums]]
        on_column = self._column[:, None] == self.carried_columns
        prices: Floats = (per_mwh[:, self._sum] * self._per_mw) @ on_column
        return prices

    def pinned(self, low: Floats, high: Floats, plan: Floats) -> tuple[Floats, Floats]:
        """These period × state bounds, with the units that are not carried held to the plan."""
        held = np.setdiff1d(np.r_[self.storage.columns], self.carried_columns)
        low, high = low.copy(), high.copy()
        low[:, held] = high[:, held] = plan[:, held]
        return low, high

    def loosened(self) -> Self:
        """With room for a schedule that lies at the very edge of the published limits."""
        storage, changed = self.storage, copy(self)
        full_mwh = storage.hours * np.maximum(storage.charge_mw, storage.discharge_mw).max(axis=0)
        spare_mwh = (3 * ENERGY_SPARE_MWH + ENERGY_SPARE_SHARE * full_mwh)[self.sums.unit]
        low, high = self.sums.low_mwh - spare_mwh, self.sums.high_mwh + spare_mwh
        changed.sums = self.sums._replace(low_mwh=low, high_mwh=high)
        return changed

    def running(self, changes_mwh: Floats) -> Floats:
        """Period × sum: the sums of these changes alone."""
        totals = changes_mwh.copy()
        for period in range(1, len(totals)) if totals.size else ():
            totals[period] += self.sums.kept * totals[period - 1]
        return totals

    # As rows of an LP over the whole horizon.

    def no_rows(self, periods: Ints) -> Flags:
        return np.zeros(self.sums.low_mwh.shape, dtype=bool)

    def all_rows(self, periods: Ints) -> Flags:
        return np.isfinite(self.sums.low_mwh) | np.isfinite(self.sums.high_mwh)

    def first_rows(self, periods: Ints) -> Flags:
        is_few = len(self._sum) * len(periods) ** 2 / 2 <= ENTRIES_AT_ONCE
        return self.all_rows(periods) if is_few else self.no_rows(periods)

    def broken_rows(self, states: Floats, periods: Ints, present: Flags) -> Flags:
        """Of several periods in a row, only the worst: the others mostly go away with it."""
        totals = self.running(self.changes_mwh(states, periods) + self.sums.given_mwh)
        excess = np.maximum(self.sums.low_mwh - totals, totals - self.sums.high_mwh)
        around = np.pad(
            np.where(present, -np.inf, excess), ((1, 1), (0, 0)), constant_values=-np.inf
        )
        return ~(excess <= OVERLOAD_MW) & ~present & ~(excess < np.maximum(around[:-2], around[2:]))

    def entries(self, wanted: Flags, periods: Ints, columns: Ints) -> Any:
        ends, sums = np.nonzero(wanted)
        rows, terms = self._adding.T.tocsr()[sums].nonzero()
        which, when = np.nonzero(periods <= ends[rows, None])
        rows, terms = rows[which], terms[which]
        values = self._per_mw[when, terms] * self.sums.kept[sums[rows]] ** (ends[rows] - when)
        return sparse.csr_array(
            (values, (rows, columns[when, self._column[terms]])), (len(ends), columns.size)
        )

    def bounds(self, wanted: Flags, periods: Ints) -> tuple[Floats, Floats]:
        given_mwh = self.running(self.sums.given_mwh)
        return (self.sums.low_mwh - given_mwh)[wanted], (self.sums.high_mwh - given_mwh)[wanted]

    def instances(self, wanted: Flags, periods: Ints) -> list[Instance]:
        found, storage, sums = [], self.storage, self.sums
        for period, one in np.argwhere(wanted).tolist():
            unit, is_upper = sums.unit[one], np.isfinite(sums.high_mwh[period, one])
            at_end = period == storage.last
            kind: BlockKind = (
                "energy-max" if is_upper else "energy-final" if at_end else "energy-min"
            )
            mwh = float((sums.high_mwh if is_upper else sums.low_mwh)[period, one])
            seam: SeamSide | None = "end" if at_end and storage.joined[unit] else None
            found.append(Instance(self.ids[unit], period, mwh, mwh, seam, kind))
        return found
