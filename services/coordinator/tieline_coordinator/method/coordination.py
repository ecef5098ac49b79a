"""Coordination: from the regions' publications to one schedule, or to where there is none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tieline import fallback, hvdc
from tieline.arrays import Floats, rounded
from tieline.errors import MismatchError
from tieline.messages.horizon import Horizon
from tieline.messages.hvdc import HvdcEnergy
from tieline.messages.objective import CURTAILMENT, Objective
from tieline.messages.publication import Publication
from tieline.messages.refinement import BorderPrices, RefinementRequest
from tieline.messages.schedule import BorderState, Unmatched
from tieline.messages.shifts import Loadings
from tieline.messages.ties import Tie
from tieline.tolerances import ANGLE_DECIMALS, BOUND_SHARE, IMPORT_DECIMALS, UNMATCHED_MW
from tieline_coordinator.method.coupling import Coupling
from tieline_coordinator.method.hull import Hull
from tieline_coordinator.method.interplay import Contested
from tieline_coordinator.method.losses import LossCharges
from tieline_coordinator.method.master import Master, Mix
from tieline_coordinator.method.tie_limits import TieLimits
from tieline_coordinator.method.worth import worth_per_mw

MILDEST, MILD, STERN = 2.0, 10.0, 1e3
"""Penalties per MW unmatched, as multiples of the scale of prices. The mild ones give steady prices
for the next round: the mildest for a first repair, when the hulls may be far apart. The stern
one may close a gap that they leave."""

DEAREST_UNIT = 2.0
"""The coordinator sees no unit's cost. It takes the dearest to be this many times the scale."""

WORTH_DECIMALS = 3

FALLBACK_WARNING = "the coordinator had a library solve an LP on which Tieline's own solver failed"


@dataclass(frozen=True)
class Outcome:
    """A schedule. It may be posted only if nothing is unmatched."""

    unmatched: list[Unmatched]
    flow_mw: dict[str, list[float]]
    borders: dict[str, BorderState]
    promised_curtailment_mwh: dict[str, float]
    promised_cost: dict[str, float] | None
    promised: float
    """The objective of all regions together: MWh, or cost."""
    lower_bound: float | None
    """No dispatch of the whole system does better. None until the regions have been refined."""
    promised_z: dict[str, list[float]] | None = None
    """By region and period."""
    hvdc_energy: HvdcEnergy | None = None
    """Of the lossy ties."""
    warnings: Sequence[str] = ()
    """For the desk, about energy that those ties burn or make."""
    borders_ahead: Mapping[str, BorderState] = field(default_factory=dict)
    """For the periods that are only looked ahead to. The other tables end before those."""
    loadings: Mapping[str, Loadings] = field(default_factory=dict)
    """Only under terms: those to post or, if it is unmatched, what the others demand of each."""


class Coordination:
    """Collects publications, and finds the best schedule that lies in every region's hull."""

    def __init__(
        self,
        ties: Sequence[Tie],
        horizon: Horizon,
        objective: Objective = CURTAILMENT,
        limits: TieLimits | None = None,
        ahead: int = 0,
        contested: Contested | None = None,
    ) -> None:
        """The horizon's last `ahead` periods must be feasible, but are not scheduled."""
        self._limits, self._scheduled = limits or TieLimits(ties, horizon), horizon.periods - ahead
        self.ties, self.horizon, self.objective = list(ties), horizon, objective
        self.contested = contested
        self._hulls: dict[str, Hull] = {}
        self._priced_optima: dict[str, float] = {}
        self._master: Master | None = None
        self._tentative: Mix | None = None
        self._tried_sternly: Mix | None = None
        self._best: Mix | None = None
        self._bounds: list[float] = []
        self._round = 0
        self.fallbacks = 0
        """How many of its LPs a library has had to solve."""

    def add(self, publication: Publication) -> None:
        """Take a region's envelopes, if they are for this horizon and its registered ties."""
        region = publication.region
        own = [tie for tie in self.ties if region in (tie.from_region, tie.to_region)]
        grouped = {tie for island in publication.islands for tie in island}
        sets = [one for envelope in publication.envelopes for one in envelope.periods]
        if publication.horizon != self.horizon:
            raise MismatchError(f"region {region} published for another horizon")
        if set(publication.ties) != {tie.id for tie in own}:
            raise MismatchError(f"region {region} published for other ties than the register's")
        if grouped != {tie.id for tie in own if tie.kind == "ac"}:
            raise MismatchError(f"the islands of region {region} do not hold just its AC ties")
        if any(bool(one.curtailment_mw) != (self.objective.kind == "cost") for one in sets):
            raise MismatchError(f"region {region} published for another objective")
        hull = self._hulls.setdefault(region, Hull(publication))
        if (hull.ties, hull.islands) != (publication.ties, publication.islands_by_period()):
            raise MismatchError(f"region {region} changed its ties or islands during the run")
        if own and hull.grouping != publication.grouping:
            raise MismatchError(f"region {region} changed its grouping during the run")
        if hull.exposure != publication.exposure:
            raise MismatchError(f"region {region} changed its exposure during the run")
        if hull.sum_count != len(publication.sums):
            raise MismatchError(f"region {region} changed its running sums during the run")
        hull.extend(publication)
        if publication.priced_optimum is not None:
            self._priced_optima[region] = publication.priced_optimum

    def solve(self, may_repair: bool = False) -> Outcome:
        """The best secure schedule of all rounds so far or, if there is none, the closest one.

        With `may_repair`, hulls that are far apart get no second try; `insist` makes up for it.
        """
        master = self._master = self._master or self._first_master()
        self._note_bound(master)
        self._round += 1
        earlier, roughly = self._tentative, may_repair and not self._best
        self._tried_sternly = None
        if earlier and not self._best:  # A repair mostly succeeds, but at steep prices.
            mix = self._solved(STERN, earlier)
            self._tentative = mix if mix.matched else self._solved(MILD, earlier, roughly)
            return self._outcome(self._best or mix)
        mix = self._tentative = self._solved(MILD, earlier, roughly)
        if not mix.matched and not (roughly and mix.far_apart):
            self.insist()
        if roughly and not self._best:
            self._tentative = self._solved(MILDEST, roughly=True)
        return self._outcome(self._best or self._tried_sternly or mix)

    def insist(self) -> Outcome:
        """The outcome of the last solve, once the stern penalty has been tried."""
        self._tried_sternly = self._tried_sternly or self._solved(STERN)
        return self._outcome(self._best or self._tried_sternly)

    def closest(self) -> Outcome:
        """With no secure schedule: one that breaks guards rather than part a tie's ends."""
        assert self._master is not None
        return self._outcome(self._master.solve_yielding(STERN))

    def _solved(self, penalty: float, earlier: Mix | None = None, roughly: bool = False) -> Mix:
        assert self._master is not None
        with fallback.counting() as tally:
            mix = self._master.solve(penalty, earlier, roughly=roughly)
        self.fallbacks += tally.count
        if mix.matched and (self._best is None or mix.objective < self._best.objective):
            self._best = mix
        return mix

    def worth_per_mw(self) -> dict[str, list[float | None]]:
        """By tie and period, in MWh or cost. There must be a secure schedule."""
        assert self._master is not None and self._best is not None
        worth = worth_per_mw(self._master, self._best)[: self._scheduled]
        table = rounded(worth * self.horizon.period_hours, WORTH_DECIMALS).T.tolist()
        return {
            tie.id: [None if np.isnan(value) else value for value in values]
            for tie, values in zip(self.ties, table, strict=True)
        }

    def refinement(self, region: str, id: str, publication_id: str) -> RefinementRequest:
        """What to ask of a region next, after a solve. It holds the region's own ties only."""
        mix, index = self._tentative, list(self._hulls).index(region)
        assert mix is not None
        near = mix if mix.matched else self._best or mix
        per_import, per_angle = np.split(mix.prices[index], 2, axis=1)
        per_loading, per_change = (
            mix.vertex_prices[index].loadings,
            mix.vertex_prices[index].changes,
        )
        return RefinementRequest(
            id=id,
            publication_id=publication_id,
            round=self._round,
            matched=near.matched,
            tentative=_border_state(near.borders[index]),
            prices=BorderPrices(
                per_import_mw=per_import.tolist(), per_angle_rad=per_angle.tolist()
            ),
            loadings=self._loadings(near).get(region) if near.matched else None,
            per_loading=(per_loading + 0.0).tolist() if per_loading.size else None,
            per_change=(per_change + 0.0).tolist() if per_change.size else None,
        )

    @property
    def is_capped(self) -> bool:
        """Whether some loss counts at any loading, for want of room to carry its own."""
        terms = self.contested.terms.values() if self.contested else ()
        exposures = [hull.exposure for hull in self._hulls.values()]
        return any(one.others for one in terms) or any(one and one.capped for one in exposures)

    def _loadings(self, mix: Mix) -> dict[str, Loadings]:
        assert self._master is not None
        guards = self._master.guards
        return guards.posted(mix.loadings) if mix.matched else guards.demanded(mix.loadings)

    def _first_master(self) -> Master:
        hulls = list(self._hulls.values())
        coupling = Coupling(self.ties, self._limits, {hull.region: hull.islands for hull in hulls})
        scale, loss_prices = 1.0, hvdc.LossPrices.above(curtailing=1.0, generating=0.0)
        if self.objective.kind == "cost":
            scale = max([hull.price_scale() for hull in hulls]) or 1.0
            curtailing = self.objective.curtailment_price_per_mwh
            loss_prices = hvdc.LossPrices.above(curtailing, generating=DEAREST_UNIT * scale)
        periods, fuel_is_free = self.horizon.periods, self.objective.kind == "curtailment"
        losses = LossCharges(coupling, self._scheduled, loss_prices, everywhere=fuel_is_free)
        return Master(coupling, hulls, periods, scale, losses, self.contested)

    def _note_bound(self, master: Master) -> None:
        """Weak duality: any prices on the coupling rows give a bound, so the best is kept."""
        optima, self._priced_optima = self._priced_optima, {}
        if self._tentative is None or optima.keys() != self._hulls.keys():
            return
        terms = [*optima.values(), master.coupling.least_value(self._tentative.duals)]
        terms.append(master.guards.least_value(self._tentative.guard_duals))
        self._bounds.append(sum(terms) - BOUND_SHARE * sum(map(abs, terms)))
        if self.objective.kind == "curtailment":
            self._bounds.append(0.0)

    def _outcome(self, mix: Mix) -> Outcome:
        hours, end = self.horizon.period_hours, self._scheduled

        def by_region(totals: list[float]) -> dict[str, float]:
            return {name: one * hours for name, one in zip(self._hulls, totals, strict=True)}

        flow_mw, live = mix.flow_mw[:end].T, self._limits.in_service[:end].T
        flows = rounded(flow_mw, IMPORT_DECIMALS).tolist()
        lines = [
            hvdc.Line(tie.id, tie.from_region, tie.to_region, mw, tie.loss_mw * on, tie.loss_share)
            for tie, mw, on in zip(self.ties, flow_mw, live, strict=True)
        ]
        borders = dict(zip(self._hulls, mix.borders, strict=True))
        energy, warnings = hvdc.energy_of(lines, hours)
        return Outcome(
            unmatched=[
                Unmatched(tie=self.ties[tie].id, period=t, mismatch_mw=mix.mismatch_mw[t, tie])
                for t, tie in np.argwhere(~(mix.mismatch_mw <= UNMATCHED_MW)).tolist()
            ],
            flow_mw=dict(zip([tie.id for tie in self.ties], flows, strict=True)),
            borders={name: _border_state(one[:end]) for name, one in borders.items()},
            borders_ahead={
                name: _border_state(one[end:]) for name, one in borders.items() if len(one) > end
            },
            promised_curtailment_mwh=by_region(mix.curtailment_mw),
            promised_cost=by_region(mix.z) if self.objective.kind == "cost" else None,
            promised=sum(mix.z) * hours,
            promised_z={
                name: rounded(z[:end], IMPORT_DECIMALS).tolist()
                for name, z in zip(self._hulls, mix.z_by_period, strict=True)
            },
            lower_bound=max(self._bounds) * hours if self._bounds else None,
            loadings=self._loadings(mix),
            hvdc_energy=energy,
            warnings=warnings,
        )


def _border_state(border: Floats) -> BorderState:
    imports, angles = np.split(border, 2, axis=1)
    return BorderState(
        import_mw=rounded(imports, IMPORT_DECIMALS).tolist(),
        angle_rad=rounded(angles, ANGLE_DECIMALS).tolist(),
    )
