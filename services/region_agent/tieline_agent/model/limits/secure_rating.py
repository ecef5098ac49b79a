"""The limits on the flows after the loss of a branch or tie, beside those on the intact grid."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from tieline.arrays import Flags, Floats, Ints
from tieline.messages.security import BlockKind
from tieline.tolerances import BINDING_MW
from tieline_agent.model.limits.branch_rating import NEAR_SHARE, BranchRating, Overloads
from tieline_agent.model.limits.forms import Instance


class Sums(NamedTuple):
    """Monitored flows of the form f[line] + factor × f[lost]."""

    line: Ints
    lost: Ints
    factor: Floats
    """Topology × monitored flow."""


class Bounds(NamedTuple):
    """Period × line."""

    low: Floats
    high: Floats


class SecureRating(BranchRating):
    """The lines are the branches, then the ties, whose flows are their imports. In this order:

    intact      low ≤ f[l] ≤ high, for each branch
    withstood   f[l] leaves room within its emergency rating for the losses in other regions
    kept        f[k] is no more than the other regions can stand to lose
    own losses  |f[l] + factor × f[k]| ≤ the emergency rating of l, for each screened pair

    The pairs are many, so a state shows only the worst monitored flow of each line.
    """

    by_period = (*BranchRating.by_period, "_least_mw", "_most_mw", "_zone_mw")

    def __init__(
        self,
        intact: BranchRating,
        imports: slice,
        line_ids: list[str],
        pairs: Sums,
        emergency_mw: Floats,
    ) -> None:
        """`emergency_mw` is period × line. Until `with_bounds`, only the own losses count."""
        vars(self).update(vars(intact))
        self._imports, self._line_ids = imports, line_ids
        branches, lines = len(self.ids), len(line_ids)
        self.idle_flow_mw = np.pad(intact.idle_flow_mw, ((0, 0), (0, lines - branches)))
        single = np.concatenate([np.arange(count) for count in (branches, lines, lines)])
        self._sums = Sums(
            np.append(single, pairs.line),
            np.append(single, pairs.lost),
            np.pad(pairs.factor, ((0, 0), (len(single), 0))),
        )
        self.count = len(self._sums.line)
        self._withstood, self._kept = (
            slice(branches, branches + lines),
            slice(branches + lines, len(single)),
        )
        self._column = np.append(np.arange(len(single)), len(single) + pairs.line)
        """By monitored flow: where its limits stand in the tables."""
        self._strongest = abs(self._sums.factor).max(axis=0)
        free = np.full((len(emergency_mw), 2 * lines), np.inf)
        low, high = (np.broadcast_to(one, (len(free), branches)) for one in (self.low, self.high))
        self._least_mw = np.hstack([low, -free, -emergency_mw])
        self._most_mw = np.hstack([high, free, emergency_mw])
        self._zone_mw = np.zeros(self._most_mw.shape)
        """What full caution takes off each limit."""

    def with_bounds(self, withstood: Bounds, kept: Bounds, zone_mw: Floats | float = 0.0) -> Self:
        """In place of any earlier ones. `zone_mw` is what full caution takes off `withstood`."""
        changed = copy(self)
        changed._least_mw, changed._most_mw = self._least_mw.copy(), self._most_mw.copy()
        for columns, bounds in ((self._withstood, withstood), (self._kept, kept)):
            changed._least_mw[:, columns], changed._most_mw[:, columns] = bounds
        changed._zone_mw = np.zeros(self._zone_mw.shape)
        changed._zone_mw[:, self._withstood] = zone_mw
        return changed

    def carrying(self, lines: Ints, scale_mw: Floats) -> Self:
        """The vertices get the loadings of these lines."""
        changed = copy(self)
        changed.carried, changed.carried_scale_mw = self._kept.start + lines, scale_mw
        return changed

    def monitored_flows_mw(self, states: Floats, periods: Ints) -> Floats:
        """State × line."""
        return np.hstack([self.branch_flows_mw(states, periods), states[:, self._imports]])

    def loadings(self, states: Floats, periods: Ints | int) -> Floats:
        if not len(self.carried):
            return super().loadings(states, periods)
        flows_mw = self.monitored_flows_mw(states, np.broadcast_to(periods, len(states)))
        return flows_mw[:, self._sums.line[self.carried]] / self.carried_scale_mw

    def overloads(self, states: Floats, periods: Ints) -> Overloads:
        return self.overloads_of(self.monitored_flows_mw(states, periods), periods)

    def overloads_of(
        self, flows_mw: Floats, periods: Ints, caution: Floats | float = 0.0
    ) -> Overloads:
        """For these state × line flows. `caution` is a column, with a share for each state."""
        members = self._may_bind(flows_mw, periods, float(np.max(caution, initial=0)))
        if not len(members):
            return Overloads(np.zeros((len(flows_mw), 0)), members, self.count)
        when = periods[:1, None] if np.ptp(periods) == 0 else periods[:, None]
        line, lost = self._sums.line[members], self._sums.lost[members]
        summed_mw = flows_mw[:, line] + self._factor(when, members) * flows_mw[:, lost]
        low, high = self._limits_mw(when, members)
        excess_mw = np.maximum(summed_mw - high, low - summed_mw)
        if np.any(caution):
            excess_mw += caution * self._zone_mw[when, self._column[members]]
        starts = np.flatnonzero(np.diff(line, prepend=-1))
        worst_mw = np.maximum.reduceat(excess_mw, starts, axis=1)
        is_worst = ~(excess_mw < worst_mw.repeat(np.diff(starts, append=len(line)), axis=1))
        first = np.minimum.reduceat(np.where(is_worst, members, self.count), starts, axis=1)
        return Overloads(worst_mw, first, self.count)

    def _may_bind(self, flows_mw: Floats, periods: Ints, caution: float) -> Ints:
        """The monitored flows that the largest of these flows could bring near a limit, by line."""
        sums, when = self._sums, np.unique(periods)
        top_mw = abs(flows_mw).max(axis=0, initial=0)
        room_mw = np.minimum(self._most_mw[when], -self._least_mw[when])
        room_mw = (room_mw - caution * self._zone_mw[when]).min(axis=0, initial=np.inf)
        clear_mw = np.minimum(room_mw, (1 - NEAR_SHARE) * room_mw) - BINDING_MW
        reach_mw = top_mw[sums.line] + self._strongest * top_mw[sums.lost]
        members = np.flatnonzero(~(reach_mw < clear_mw[self._column]))
        return members[np.argsort(sums.line[members], stable=True)]

    def coefficients(self, members: Ints, period: int = 0) -> Floats:
        sums, branches = self._sums, len(self.ids)
        lines, places = np.unique([sums.line[members], sums.lost[members]], return_inverse=True)
        ties = lines[lines >= branches] - branches
        of_ties = np.zeros((len(ties), self._injection.shape[1]))
        of_ties[np.arange(len(ties)), self._imports.start + ties] = 1
        rows = np.vstack([super().coefficients(lines[lines < branches], period), of_ties])
        line, lost = places.reshape(2, -1)
        summed: Floats = rows[line] + self._factor(period, members)[:, None] * rows[lost]
        return summed

    def flows_per_mw(self, columns: slice, period: int = 0) -> Floats:
        """Line × variable."""
        variables = np.arange(self._injection.shape[1])
        of_ties = variables[self._imports, None] == variables[columns]
        return np.vstack([super().flows_per_mw(columns, period), of_ties])

    def summed(self, table: Floats, members: Ints, period: int) -> Floats:
        """From a row per line to one for each of these monitored flows."""
        line, lost = self._sums.line[members], self._sums.lost[members]
        rows: Floats = table[line] + self._factor(period, members)[:, None] * table[lost]
        return rows

    def room_mw(
        self, periods: Ints, members: Ints, caution: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        low, high = self._limits_mw(periods, members)
        kept_free_mw = caution * self._zone_mw[periods, self._column[members]]
        line, lost = (self.idle_flow_mw[periods, one[members]] for one in self._sums[:2])
        idle_mw = line + self._factor(periods, members) * lost
        return low + kept_free_mw - idle_mw, high - kept_free_mw - idle_mw

    def instances(self, wanted: Flags, periods: Ints) -> list[Instance]:
        slots, members = np.nonzero(wanted)
        low, high = self._limits_mw(periods[slots], members)
        places = periods[slots].tolist(), members.tolist(), low.tolist(), high.tolist()
        return list(map(self._instance, *places))

    def _instance(self, period: int, member: int, low_mw: float, high_mw: float) -> Instance:
        line, lost = (self._line_ids[one[member]] for one in self._sums[:2])
        kind: BlockKind = "branch" if member < self._withstood.start else "after-loss"
        if self._kept.start <= member < self._kept.stop:
            kind = "lost-branch"
        is_pair = member >= self._kept.stop
        return Instance(line, period, low_mw, high_mw, kind=kind, lost=lost if is_pair else None)

    def _factor(self, periods: Ints | int, members: Ints) -> Floats:
        return self._sums.factor[self._topologies.of_period[periods], members]

    def _limits_mw(self, periods: Ints, members: Ints) -> tuple[Floats, Floats]:
        columns = self._column[members]
        return self._least_mw[periods, columns], self._most_mw[periods, columns]
