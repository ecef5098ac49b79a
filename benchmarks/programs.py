"""The method's three kinds of LP, written out so that any engine can take them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from benchmarks.solvers import Highs, Program
from tieline.arrays import Flags, Floats, Ints
from tieline.errors import SolverError
from tieline.messages.publication import Envelope, Margin, Publication
from tieline.messages.ties import Tie
from tieline.tolerances import OVERLOAD_MW
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.equations import Balance, BorderAngle
from tieline_agent.model.limits.forms import stacked
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.system import System
from tieline_agent.solvers import simplex
from tieline_agent.solvers.bases import Bases

DIRECTIONS = 100
IMPORT_PRICE = -0.05
_NOISE = 1e-11
"""A smaller PTDF coefficient is rounding error."""


@dataclass(frozen=True)
class Search:
    """A region's one-period LPs: each period, in each direction, with the same rows."""

    system: System
    costs: Floats
    """Direction × state. Directions differ only on the border."""
    branches: Ints

    @classmethod
    def of(cls, system: System, seed: int = 0) -> "Search":
        """Seeded prices like a coordinator's, and a row for each branch that they overload."""
        rng, ties = np.random.default_rng(seed), len(system.ties)
        costs = np.tile(_curtailment_cost(system), (DIRECTIONS, 1))
        spread = np.exp(rng.uniform(np.log(0.03), np.log(2), (DIRECTIONS, 1)))
        costs[:, system.border] = spread * rng.normal(size=(DIRECTIONS, 2 * ties))
        costs[:, system.imports] -= rng.uniform(-0.3, 1.3, (DIRECTIONS, 1))
        watched = system.nothing_watched()[0]
        periods = np.repeat(np.arange(len(system.low)), DIRECTIONS)
        while True:
            search = cls(system, costs, np.flatnonzero(watched))
            states = search.all_at_once().reshape(len(periods), -1)
            if not (more := _worst_overloads(system, states, periods).any(axis=0) & ~watched).any():
                return search
            watched |= more

    @property
    def rows(self) -> Floats:
        return np.vstack(
            [_equations(self.system)[0].toarray(), _flow_rows(self.system, self.branches)]
        )

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """Period × (state, row): the least, then the most."""
        system, (least, most) = self.system, _room_mw(self.system)
        targets = _equations(system)[1]
        low = np.hstack([system.low, targets, least[:, self.branches]])
        return low, np.hstack([system.high, targets, most[:, self.branches]])

    def all_at_once(self) -> Floats:
        """Period × direction × state, by our simplex, a period in each call, each from the last.

        It needs finite bounds, so the angle terms are replaced by their definitions.
        """
        system, rows, (low, high) = self.system, self.rows, self.bounds
        size, angles = system.angles.start, system.angles
        defining = system.grid.islands + np.arange(len(system.ties))
        terms = -rows[defining, :size]
        costs = self.costs[:, :size] + self.costs[:, angles] @ terms
        rows = np.delete(rows, defining, axis=0)[:, :size]
        dropped = np.r_[angles, angles.stop + defining]
        states, bases = [], Bases.cold(*costs.shape)
        for period, unloaded in enumerate(system.limit(BorderAngle).target):
            least, most = (
                np.tile(np.delete(bound[period], dropped), (len(costs), 1)) for bound in (low, high)
            )
            points, solved, _ = simplex.attempt(costs, rows, least, most, bases)
            if not solved.all():
                raise SolverError(
                    f"tieline_agent.solvers.simplex left {np.sum(~solved)} LPs of a period unsolved"
                )
            states.append(np.hstack([points, points @ terms.T + unloaded]))
        return np.array(states)


def horizon_program(system: System) -> Program:
    """A plan: all periods within the ramps, with a row wherever a branch would be overloaded."""
    periods, watched = np.arange(len(system.low)), system.nothing_watched()
    while True:
        program = _horizon_program(system, watched)
        point = Highs(program, np.inf).solve()
        assert point is not None, "there is no cap"
        more = _worst_overloads(system, point.reshape(len(periods), -1), periods) & ~watched
        if not more.any():
            return program
        watched |= more


def _horizon_program(system: System, watched: Flags) -> Program:
    (periods, size), (least, most) = system.low.shape, _room_mw(system)
    ramp, (equations, targets) = system.limit(Ramp), _equations(system)
    cost = _curtailment_cost(system)
    cost[system.imports] = IMPORT_PRICE
    steps = np.diff(np.eye(periods), axis=0)
    rows = [
        sparse.kron(sparse.eye_array(periods), equations, "csr"),
        sparse.kron(steps, np.eye(size)[system.outputs][ramp.slow_units], "csr"),
        sparse.block_diag(
            [sparse.csr_array(_flow_rows(system, np.flatnonzero(one))) for one in watched]
        ),
    ]
    up, down = (mw[1:-1, ramp.slow_units] for mw in (ramp.up_mw, ramp.down_mw))
    low = np.concatenate([system.low, targets, -down, least[watched]], axis=None)
    high = np.concatenate([system.high, targets, up, most[watched]], axis=None)
    return Program(np.tile(cost, periods), sparse.vstack(rows, "csr"), low, high)


def coordination_program(ties: Sequence[Tie], publications: Sequence[Publication]) -> Program:
    """Equations (51)-(59) with every published vertex, no slack and no tie-breaking. In MWh."""
    lp, horizon = _Writer(), publications[0].horizon
    ones, laws, flows = np.ones(horizon.periods), {}, {}
    for tie in ties:
        flows[tie.id] = lp.columns(0 * ones, *tie.flow_limits_mw)
        laws[tie.id] = lp.rows(-tie.susceptance_mw_per_rad * tie.shift_rad * ones)
        lp.put(laws[tie.id], flows[tie.id], tie.kind == "ac")
    by_id = {tie.id: tie for tie in ties}
    for publication in publications:
        own, region = [by_id[name] for name in publication.ties], publication.region
        gain, offset = np.transpose([tie.import_terms(region) for tie in own])
        pull = np.array([(t.to_region == region) - 0.5 for t in own]) * 2
        pull *= [tie.susceptance_mw_per_rad for tie in own]
        ends, law = lp.rows(np.outer(ones, offset)), np.transpose([laws[t.id] for t in own])
        lp.put(ends, np.transpose([flows[tie.id] for tie in own]), -gain)
        for island in publication.islands:
            members = [publication.ties.index(name) for name in island]
            free = lp.columns(0 * ones, -np.inf, np.inf)
            lp.put(law[:, members], free[:, None], pull[members])
        whole = lp.rows(1.0)
        for envelope in publication.envelopes:
            weight, shares = lp.columns(0.0, 0, np.inf), lp.rows(0 * ones)
            lp.put(whole, weight, 1)
            lp.put(shares, weight, -1)
            mixes = []
            for period, vertices in enumerate(envelope.periods):
                mix = lp.columns(np.multiply(vertices.z, horizon.period_hours), 0, np.inf)[:, None]
                lp.put(shares[period], mix, 1)
                lp.put(ends[period], mix, vertices.import_mw)
                lp.put(law[period], mix, pull * vertices.angle_rad)
                mixes.append(mix)
            for margin in envelope.margins or ():
                _write_margin(lp, margin, envelope, weight, mixes)
    return lp.program()


def _write_margin(
    lp: "_Writer", margin: Margin, envelope: Envelope, weight: Ints, mixes: list[Ints]
) -> None:
    zeros = np.zeros(len(mixes))
    (defined, capped), (value, room) = lp.rows([zeros] * 2), lp.columns([zeros] * 2, 0, np.inf)
    lp.put(defined, value, -1)
    lp.put(defined[1:], value[:-1], margin.carry)
    lp.put(defined, weight, margin.constant)
    lp.put(capped, np.array([value, room]), 1)
    lp.put(capped, weight, np.negative(margin.most))
    for period, (vertices, mix) in enumerate(zip(envelope.periods, mixes, strict=True)):
        for rows, factors in zip(defined[period:], (margin.now, margin.before), strict=False):
            lp.put(rows, mix[:, 0], np.array(vertices.coordinates) @ factors)


class _Writer:
    """Collects an LP whose rows are all equations. Indices come in the shape of the data."""

    def __init__(self) -> None:
        self._columns: list[list[float]] = []
        self._targets: list[float] = []
        self._entries: list[list[Floats]] = []

    def columns(self, cost: ArrayLike, low: float, high: float) -> Ints:
        first = len(self._columns)
        self._columns += [[one, low, high] for one in np.ravel(cost).tolist()]
        return np.arange(first, len(self._columns)).reshape(np.shape(cost))

    def rows(self, target: ArrayLike) -> Ints:
        first = len(self._targets)
        self._targets += np.ravel(target).tolist()
        return np.arange(first, len(self._targets)).reshape(np.shape(target))

    def put(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        self._entries.append([one.ravel() for one in np.broadcast_arrays(rows, columns, values)])

    def program(self) -> Program:
        cost, low, high = np.array(self._columns).T.copy()
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), (len(self._targets), len(cost)))
        matrix.eliminate_zeros()
        return Program(cost, matrix, np.r_[low, self._targets], np.r_[high, self._targets])


def _curtailment_cost(system: System) -> Floats:
    cost = np.zeros(system.low.shape[1])
    cost[system.outputs] -= system.fleet.renewable
    return cost


def _equations(system: System) -> tuple[sparse.csr_array, Floats]:
    return stacked([system.limit(Balance), system.limit(BorderAngle)], np.zeros(1, dtype=int))


def _flow_rows(system: System, branches: Ints) -> Floats:
    rows = system.limit(BranchRating).coefficients(branches)
    return np.where(abs(rows) > _NOISE, rows, 0)


def _room_mw(system: System) -> tuple[Floats, Floats]:
    rating = system.limit(BranchRating)
    return rating.low - rating.idle_flow_mw, rating.high - rating.idle_flow_mw


def _worst_overloads(system: System, states: Floats, periods: Ints) -> Flags:
    """State × branch: each state's five worst overloads. Most others go away with them."""
    excess_mw = system.limit(BranchRating).overloads(states, periods).excess_mw
    fifth_mw = np.sort(excess_mw, axis=1)[:, -5:][:, :1]
    return (excess_mw > OVERLOAD_MW) & (excess_mw >= fifth_mw)
