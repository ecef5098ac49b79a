"""The best mix of the published vertices, with its prices and what it leaves unmatched."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, groupby

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.tolerances import UNMATCHED_MW
from tieline_coordinator.method.coupling import Coupling
from tieline_coordinator.method.hull import Hull, VertexPrices, Vertices
from tieline_coordinator.method.losses import LossCharges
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
"""Missing a group's row costs this many times the penalty, so that a gap shows between the regions,
on a tie, and each region's tentative border stays one that it can dispatch where possible."""
MARGIN_PENALTY = 100.0
"""The same for breaking a margin. It is higher, as a coordinate may stand for many thousand MW."""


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
    ) -> None:
        self.coupling, self.hulls, self.periods, self.scale = coupling, hulls, periods, scale
        self.losses = losses
        self._sharing = Sharing(coupling, hulls, periods)
        self._rest_mw = np.clip(0, coupling.min_flow_mw, coupling.max_flow_mw)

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
            while self.losses.extend(mix.duals, below=-FLOW_COST * self.scale):
                mix = self._solve_admitted(penalty, roughly)
            gain = sum(map(Hull.price_in, self.hulls, mix.vertex_prices))
            total = abs(sum(mix.z)) + self.scale * (1 + penalty * mix.mismatch_mw.sum())
            progress = abs(earlier.objective - mix.objective) if earlier else 0.0
            repaired = earlier and not earlier.matched and mix.matched
            if repaired or gain <= max(NEGLIGIBLE * total, progress):
                break
        return mix

    def _solve_admitted(self, penalty: float, roughly: bool) -> Mix:
        sharing, layout = self._sharing, _Layout(self.coupling, self.hulls, self.periods)
        blocks = [one for region in range(len(self.hulls)) for one in self._blocks(region, layout)]
        program = MixProgram(self._rows(penalty, layout), blocks)

        def is_far_apart(x: Floats) -> bool:
            parts = program.variables(x)
            missed_mw = abs(parts.slacks[0] - parts.slacks[1])[:, layout.first_coupling :]
            return _far_apart(missed_mw, self._rest_mw + program.net_flows(parts.flows))

        x, y = interior.minimise(program, is_far_apart if roughly else None)
        weights = list(map(Hull.everywhere, self.hulls, program.exact_weights(x)))
        mixed, parts = list(map(Hull.mixed, self.hulls, weights)), program.variables(x)
        flow_mw = self._rest_mw + program.net_flows(parts.flows)
        import_mw = sharing.least_mw + program.boxed(parts.boxes)
        borders, mismatch_mw = sharing.settle([one.border for one in mixed], import_mw, flow_mw)
        for hull, own in zip(self.hulls, weights, strict=True):
            mismatch_mw[:, self.coupling.positions(hull.ties)] += hull.shortfall_mw(own)[:, None]
        all_duals = self.scale * program.by_row(y).periods
        shared = all_duals[:, layout.first_coupling :]
        duals = shared[:, : len(self.coupling.target)]
        return Mix(
            flow_mw=flow_mw,
            mismatch_mw=mismatch_mw,
            duals=duals,
            weights=weights,
            borders=borders,
            prices=[-duals @ rows for rows in sharing.border_rows],
            vertex_prices=[
                VertexPrices(-shared @ rows, [-all_duals[:, own] for own in margin_rows])
                for rows, margin_rows in zip(sharing.vertex_rows, layout.margin_rows, strict=True)
            ],
            z=[float(one.z.sum()) for one in mixed],
            loss_cost=self.losses.total(flow_mw),
            z_by_period=[one.z for one in mixed],
            curtailment_mw=[float(one.curtailment_mw.sum()) for one in mixed],
        )

    def _rows(self, penalty: float, layout: "_Layout") -> PeriodRows:
        coupling, sharing, ties = self.coupling, self._sharing, self.coupling.ties
        first, margins = layout.first_coupling, len(layout.margins.carry)
        arriving = [
            [(t.to_region == h.region) - (t.from_region == h.region) for t in ties]
            for h in self.hulls
        ]
        of_margins, of_groups = (np.zeros((rows, len(ties))) for rows in (margins, sharing.groups))
        swings = np.eye(layout.swings, len(ties))
        flow = np.vstack([swings, of_margins, arriving, coupling.flow_rows, of_groups])
        boxes = np.pad(sharing.import_rows, ((first, 0), (0, 0)))
        target = np.pad(coupling.target, (first, sharing.groups))
        target[layout.swings :] -= flow[layout.swings :] @ self._rest_mw
        caps = np.array(
            [coupling.max_flow_mw - self._rest_mw, self._rest_mw - coupling.min_flow_mw]
        )
        costs = np.repeat(
            [SWING_COST, MARGIN_PENALTY * penalty, NET_COST, penalty, GROUP_PENALTY * penalty],
            [layout.swings, margins, len(self.hulls), len(coupling.target), sharing.groups],
        )
        targets, widths = target - sharing.least_mw @ boxes.T, sharing.most_mw - sharing.least_mw
        flow_cost = FLOW_COST + self.losses.per_mw / self.scale
        return PeriodRows(
            flow, targets, costs, flow_cost, caps, boxes, widths, layout.swings, layout.margins
        )

    def _blocks(self, region: int, layout: "_Layout") -> Iterator[Columns]:
        """The region's envelopes in their order. Neighbours that have no margins share a block."""
        vertex_rows = self._sharing.vertex_rows[region]
        touched = np.flatnonzero(vertex_rows.any(axis=1))

        def entries(one: Vertices) -> Floats:
            on_margins = one.margins.entries(one.coordinates) if one.margins else ()
            return np.dstack([one.points.border @ vertex_rows[touched].T, *on_margins])

        envelopes = zip(self.hulls[region].envelopes, layout.margin_rows[region], strict=True)
        for margin_rows, alike in groupby(envelopes, key=lambda pair: pair[1].tolist()):
            sets = [envelope.working_set() for envelope, _ in alike]
            next_rows = np.array(margin_rows, dtype=int)
            rows = np.append(layout.first_coupling + touched, next_rows)
            costs = [one.points.z / self.scale for one in sets]
            yield Columns(region, rows, next_rows, list(map(entries, sets)), costs)


class _Layout:
    """A period's rows: the ties' swings, the margins, the net imports, the coupling, the groups."""

    def __init__(self, coupling: Coupling, hulls: Sequence[Hull], periods: int) -> None:
        self.swings = len(coupling.ties) * (len(coupling.ties) <= MOST_STEADIED_TIES)
        rows, envelopes = count(self.swings), [one for hull in hulls for one in hull.envelopes]
        self.margin_rows: list[list[Ints]] = [
            [np.fromiter(rows, int, one.margin_count) for one in hull.envelopes] for hull in hulls
        ]
        """By region and envelope."""
        margins = [one.margins for one in envelopes if one.margins]
        self.margins = MarginRows(
            carry=np.concatenate([np.zeros(0), *(one.carry for one in margins)]),
            most=np.hstack([np.zeros((periods, 0)), *(one.most for one in margins)]),
            envelope=np.repeat(np.arange(len(envelopes)), [one.margin_count for one in envelopes]),
        )
        self.first_coupling = self.swings + len(self.margins.carry) + len(hulls)
