"""The best mix of the published vertices, with its prices and what it leaves unmatched."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import count, groupby

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.tolerances import COORDINATE_MW, UNMATCHED_MW
from tieline_coordinator.method.coupling import Coupling
from tieline_coordinator.method.guards import Guards
from tieline_coordinator.method.hull import Hull, VertexPrices, Vertices
from tieline_coordinator.method.interplay import Contested
from tieline_coordinator.method.losses import LossCharges
from tieline_coordinator.method.period_matrix import PeriodMatrix
from tieline_coordinator.method.sharing import Sharing
from tieline_coordinator.method.solver import interior
from tieline_coordinator.method.solver.columns import Columns, MarginRows, PeriodRows
from tieline_coordinator.method.solver.program import MixProgram

NET_COST, FLOW_COST, SWING_COST = 3e-5, 1e-5, 5e-6
"""Per MW of a region's net import, a tie's flow, and its change between periods, as a share of the
scale of prices. Among schedules that are equally good, they choose the one with the smallest and
steadiest flows. They are too small to make a worse schedule win."""
MOST_STEADIED_TIES = 40
"""With more ties, changes of flow cost nothing: their rows would more than double the LP's time."""
FAR_APART, FAR_APART_MW = 0.01, 1.0
"""A gap above this share of all flows, and this much more in a period, is for a repair. If a stern
penalty could close it at all, the schedule would be a poor one."""
NEGLIGIBLE = 1e-5
"""Pricing stops when the vertices left out could gain less than this share of the objective."""
PRICING_PASSES = 8
GROUP_PENALTY = 2.0
"""Missing a group's row or a tie's ramp costs this many times the penalty, so that a gap shows
between the regions, and each one's tentative border stays one that it can dispatch if possible."""
MARGIN_PENALTY = 100.0
"""The same for breaking a margin. It is higher, as a coordinate may stand for many thousand MW."""
GUARD_PENALTY, YIELDING = 1.0, 1e-3
"""The same for breaking a guard, whose loading mostly stands for less than COORDINATE_MW.
The second is for finding out whether the guards are why there is no schedule."""
NO_PRICE = 1e-6
"""A guard's dual below this share of the scale of prices is the solver's noise."""


@dataclass(frozen=True)
class Mix:
    """Every array's first axis is the period."""

    flow_mw: Floats
    mismatch_mw: Floats
    """By tie, from the mixed borders themselves and not from the solver's word."""
    duals: Floats
    """By coupling row."""
    weights: list[list[Floats]]
    """By region and envelope, for each vertex. They sum to exactly the envelope's weight."""
    borders: list[Floats]
    prices: list[Floats]
    """By region: what each import and angle costs it."""
    vertex_prices: list[VertexPrices]
    """The same for the columns of its vertices, which differ if it is grouped."""
    z: list[float]
    """By region, summed over the periods."""
    curtailment_mw: list[float]
    z_by_period: list[Floats]
    loss_cost: float
    """The price of what the HVDC ties lose, in z."""
    loadings: Floats
    """Of all regions, side by side."""
    guard_duals: Floats

    @property
    def objective(self) -> float:
        return sum(self.z) + self.loss_cost

    @property
    def matched(self) -> bool:
        return bool((self.mismatch_mw <= UNMATCHED_MW).all())

    @property
    def far_apart(self) -> bool:
        return _far_apart(self.mismatch_mw, self.flow_mw)


def _far_apart(missed_mw: Floats, flow_mw: Floats) -> bool:
    return bool(missed_mw.sum() > FAR_APART * abs(flow_mw).sum() + FAR_APART_MW * len(flow_mw))


class Master:
    """`scale` is the size of a typical price, in z per MW. The LP sees z divided by it."""

    def __init__(
        self,
        coupling: Coupling,
        hulls: Sequence[Hull],
        periods: int,
        scale: float,
        losses: LossCharges,
        contested: Contested | None = None,
    ) -> None:
        self.coupling, self.hulls, self.periods, self.scale = coupling, hulls, periods, scale
        self.losses, self.guards = losses, Guards(hulls, periods, contested)
        self._guard_penalty = GUARD_PENALTY
        self._sharing = Sharing(coupling, hulls, periods)
        self._rest_mw = np.clip(0, coupling.limits.low_mw, coupling.limits.high_mw)

    def solve(self, penalty: float, earlier: Mix | None = None, *, roughly: bool = False) -> Mix:
        """The optimum over all vertices, where a row that cannot hold costs `penalty` per MW.

        The LP starts from the new vertices and those that served the earlier mix. The others are
        priced in, with no further message, until they could gain less than this round has, or until
        a repair has succeeded. With `roughly`, the solver stops once the hulls are seen to be far
        apart.
        """
        if earlier:
            served = zip(self.hulls, earlier.weights, earlier.vertex_prices, strict=True)
            for hull, used, prices in served:
                hull.narrow(used, prices)
        for _ in range(PRICING_PASSES):
            mix = self._solve_admitted(penalty, roughly)
            while self._tightened(mix):
                mix = self._solve_admitted(penalty, roughly)
            gain = sum(map(Hull.price_in, self.hulls, mix.vertex_prices))
            total = abs(sum(mix.z)) + self.scale * (1 + penalty * mix.mismatch_mw.sum())
            progress = abs(earlier.objective - mix.objective) if earlier else 0.0
            repaired = earlier and not earlier.matched and mix.matched
            if repaired or gain <= max(NEGLIGIBLE * total, progress):
                break
        return mix

    def solve_yielding(self, penalty: float) -> Mix:
        """The mix in which guards give way before anything else does."""
        yielding = copy(self)
        yielding._guard_penalty = YIELDING
        return yielding.solve(penalty)

    def _tightened(self, mix: Mix) -> bool:
        """Add the charges and the guards that this mix shows to be needed. Returns if any were."""
        charged = self.losses.extend(mix.duals, below=-FLOW_COST * self.scale)
        return self.guards.extend(mix.loadings) or charged

    def _solve_admitted(self, penalty: float, roughly: bool) -> Mix:
        sharing = self._sharing
        layout = _Layout(self.coupling, self.hulls, self.periods, len(self.guards.rows))
        blocks = [one for region in range(len(self.hulls)) for one in self._blocks(region, layout)]
        program = MixProgram(self._rows(penalty, layout), [*blocks, *self._constants(layout)])

        def is_far_apart(x: Floats) -> bool:
            parts = program.variables(x)
            missed_mw = abs(parts.slacks[0] - parts.slacks[1])[:, layout.first_coupling :]
            return _far_apart(missed_mw, self._rest_mw + program.net_flows(parts.flows))

        x, y = interior.minimise(program, is_far_apart if roughly else None)
        weights = list(map(Hull.everywhere, self.hulls, program.exact_weights(x)))
        mixed, parts = list(map(Hull.mixed, self.hulls, weights)), program.variables(x)
        flow_mw = self._rest_mw + program.net_flows(parts.flows)
        import_mw = sharing.least_mw + program.boxed(parts.boxes)[:, layout.ramps + layout.guards :]
        borders, mismatch_mw = sharing.settle([one.border for one in mixed], import_mw, flow_mw)
        mismatch_mw += self.coupling.limits.beyond_ramps_mw(flow_mw)
        loadings = np.hstack(list(map(Hull.mixed_loadings, self.hulls, weights)))
        unguarded_mw = self.guards.shortfall_mw(loadings).T
        for hull, own, short_mw in zip(self.hulls, weights, unguarded_mw, strict=True):
            broken_mw = hull.shortfall_mw(own) + short_mw
            mismatch_mw[:, self.coupling.positions(hull.ties)] += broken_mw[:, None]
        all_duals = self.scale * program.by_row(y).periods
        guard_duals = all_duals[:, layout.guard_rows]
        guard_duals[abs(guard_duals) < NO_PRICE * self.scale] = 0
        shared = all_duals[:, layout.first_coupling :]
        duals = shared[:, : self.coupling.height]
        return Mix(
            flow_mw=flow_mw,
            mismatch_mw=mismatch_mw,
            duals=duals,
            weights=weights,
            borders=borders,
            prices=[-rows.priced(duals) for rows in sharing.border_rows],
            vertex_prices=[
                VertexPrices(
                    border=-rows.priced(shared),
                    margins=[-all_duals[:, own] for own in layout.margin_rows[region]],
                    loadings=-self.guards.priced(region, guard_duals),
                    changes=-COORDINATE_MW * all_duals[:, layout.sum_rows[region]],
                )
                for region, rows in enumerate(sharing.vertex_rows)
            ],
            loadings=loadings,
            guard_duals=guard_duals,
            z=[float(one.z.sum()) for one in mixed],
            loss_cost=self.losses.total(flow_mw),
            z_by_period=[one.z for one in mixed],
            curtailment_mw=[float(one.curtailment_mw.sum()) for one in mixed],
        )

    def _rows(self, penalty: float, layout: "_Layout") -> PeriodRows:
        coupling, sharing, limits = self.coupling, self._sharing, self.coupling.limits
        first, ramps, margins = layout.first_coupling, layout.ramps, len(layout.margins.carry)
        flow, step_mw = self._flow_rows(layout), self._steps_mw()
        # The row of a ramp or a guard equates its sum with a boxed variable from −reach to reach.
        reach_mw, boxed = np.hstack([step_mw, self.guards.limits_mw()]), ramps + layout.guards
        boxes = flow.like(np.pad(sharing.import_rows.each, ((0, 0), (first, 0), (boxed, 0))))
        boxes.each[:, np.append(np.arange(ramps), layout.guard_rows), np.arange(boxed)] = -1
        at_rest_mw = flow.times(self._rest_mw)
        swings_mw = at_rest_mw[:, : layout.swings]
        swings_mw[:] = np.diff(swings_mw, axis=0, prepend=swings_mw[:1])
        target = np.pad(coupling.target, ((0, 0), (first, sharing.groups))) - at_rest_mw
        target -= boxes.times(np.hstack([-reach_mw, sharing.least_mw]))
        firm = GROUP_PENALTY * penalty
        kinds = (
            (firm, ramps),
            (SWING_COST, layout.steadied),
            (MARGIN_PENALTY * penalty, margins),
            (self._guard_penalty * penalty, layout.guards),
            (NET_COST, len(self.hulls)),
            (penalty, coupling.height),
            (firm, sharing.groups),
        )
        costs = np.concatenate([np.full(rows, cost) for cost, rows in kinds])
        return PeriodRows(
            flow=flow,
            target=target,
            slack_cost=costs,
            flow_cost=FLOW_COST + self.losses.per_mw / self.scale,
            flow_caps=np.array([limits.high_mw - self._rest_mw, self._rest_mw - limits.low_mw]),
            boxes=boxes,
            box_widths=np.hstack([2 * reach_mw, sharing.most_mw - sharing.least_mw]),
            swings=layout.swings,
            margins=layout.margins,
        )

    def _flow_rows(self, layout: "_Layout") -> PeriodMatrix:
        coupling, ties = self.coupling, self.coupling.ties
        arriving = [
            [(t.to_region == h.region) - (t.from_region == h.region) for t in ties]
            for h in self.hulls
        ]
        swings = np.eye(len(ties))[np.append(coupling.limits.ramped, np.arange(layout.steadied))]
        of_margins = np.zeros((len(layout.margins.carry) + layout.guards, len(ties)))
        around = (0, 0), (layout.first_coupling, self._sharing.groups), (0, 0)
        rows = np.pad(coupling.flow_rows.each, around)
        rows[:, : layout.first_coupling] = np.vstack([swings, of_margins, arriving])
        return coupling.flow_rows.like(rows)

    def _steps_mw(self) -> Floats:
        """Period × tie with a ramp limit. A free step gets more than the tie's whole range."""
        limits = self.coupling.limits
        range_mw = limits.most_mw.max(axis=0) - limits.least_mw.min(axis=0)
        return np.minimum(limits.step_mw, range_mw + 1)[:, limits.ramped]

    def _blocks(self, region: int, layout: "_Layout") -> Iterator[Columns]:
        """The region's envelopes in their order. Neighbours that have no margins share a block."""
        vertex_rows = self._sharing.vertex_rows[region]
        touched = np.flatnonzero(vertex_rows.each.any(axis=(0, 2)))
        on_touched = vertex_rows.like(vertex_rows.each[:, touched])
        guards, on_guards = self.guards.entries(region)
        kinds = layout.first_coupling + touched, layout.guard_rows[guards], layout.sum_rows[region]
        in_period = np.concatenate(kinds)

        def entries(one: Vertices) -> Floats:
            on_margins = one.margins.entries(one.coordinates) if one.margins else ()
            on_coupling = on_touched.times(one.points.border)
            on_sums = COORDINATE_MW * one.changes
            return np.dstack([on_coupling, one.loadings @ on_guards, on_sums, *on_margins])

        envelopes = zip(self.hulls[region].envelopes, layout.margin_rows[region], strict=True)
        for margin_rows, alike in groupby(envelopes, key=lambda pair: pair[1].tolist()):
            sets = [envelope.working_set() for envelope, _ in alike]
            next_rows = np.array(margin_rows, dtype=int)
            rows = np.append(in_period, next_rows)
            costs = [one.points.z / self.scale for one in sets]
            yield Columns(region, rows, next_rows, list(map(entries, sets)), costs)

    def _constants(self, layout: "_Layout") -> Iterator[Columns]:
        """Margins belong to an envelope. So the running sums, which hold at a weight of one, belong
        to a further region with a single vertex. It brings their constants."""
        if constants := [hull.sums.constant for hull in self.hulls if hull.sums]:
            rows, entries = np.concatenate(layout.sum_rows), np.hstack(constants)[:, None]
            yield Columns(len(self.hulls), rows, rows[:0], [entries], [np.zeros((self.periods, 1))])


class _Layout:
    """A period's rows: the ties' swings, margins, guards, net imports, the coupling, the groups.

    The first swings are those of the ties with a ramp limit, and the rest steady the flows.
    """

    def __init__(
        self, coupling: Coupling, hulls: Sequence[Hull], periods: int, guards: int
    ) -> None:
        self.ramps, self.guards = len(coupling.limits.ramped), guards
        self.steadied = len(coupling.ties) * (len(coupling.ties) <= MOST_STEADIED_TIES)
        self.swings = self.ramps + self.steadied
        rows, envelopes = count(self.swings), [one for hull in hulls for one in hull.envelopes]
        self.margin_rows: list[list[Ints]] = [
            [np.fromiter(rows, int, one.margin_count) for one in hull.envelopes] for hull in hulls
        ]
        """By region and envelope."""
        self.sum_rows: list[Ints] = [np.fromiter(rows, int, hull.sum_count) for hull in hulls]
        margins = [one.margins for one in envelopes if one.margins]
        margins += [hull.sums for hull in hulls if hull.sums]
        counts = [*(one.margin_count for one in envelopes), sum(hull.sum_count for hull in hulls)]
        self.margins = MarginRows(
            carry=np.concatenate([np.zeros(0), *(one.carry for one in margins)]),
            most=np.hstack([np.zeros((periods, 0)), *(one.most for one in margins)]),
            envelope=np.repeat(np.arange(len(counts)), counts),
        )
        self.guard_rows: Ints = np.fromiter(rows, int, guards)
        self.first_coupling = self.swings + len(self.margins.carry) + guards + len(hulls)
