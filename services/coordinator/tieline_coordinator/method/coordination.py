"""Coordination: from the regions' publications to one schedule, or to where there is none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tieline.errors import MismatchError
from tieline.messages.horizon import Horizon
from tieline.messages.publication import Publication
from tieline.messages.schedule import BorderState, Unmatched
from tieline.messages.ties import Tie
from tieline.tolerances import ANGLE_DECIMALS, IMPORT_DECIMALS, UNMATCHED_MW
from tieline_coordinator.method.coupling import Coupling
from tieline_coordinator.method.hull import Hull
from tieline_coordinator.method.master import Master, Mix

PENALTIES = (30.0, 3e3)


@dataclass(frozen=True)
class Outcome:
    """The LP's answer. It may be posted only if nothing is unmatched."""

    unmatched: list[Unmatched]
    flow_mw: dict[str, list[float]]
    borders: dict[str, BorderState]
    promised_curtailment_mwh: dict[str, float]


class Coordination:
    """Collects publications, and finds the best schedule that lies in every region's hull."""

    def __init__(self, ties: Sequence[Tie], horizon: Horizon) -> None:
        self.ties, self.horizon = list(ties), horizon
        self._hulls: dict[str, Hull] = {}
        self._master: Master | None = None

    def add(self, publication: Publication) -> None:
        """Take a region's envelopes, if they are for this horizon and its registered ties."""
        region = publication.region
        own = [tie for tie in self.ties if region in (tie.from_region, tie.to_region)]
        grouped = {tie for island in publication.islands for tie in island}
        if publication.horizon != self.horizon:
            raise MismatchError(f"region {region} published for another horizon")
        if set(publication.ties) != {tie.id for tie in own}:
            raise MismatchError(f"region {region} published for other ties than the register's")
        if grouped != {tie.id for tie in own if tie.kind == "ac"}:
            raise MismatchError(f"the islands of region {region} do not hold just its AC ties")
        hull = self._hulls.setdefault(region, Hull(publication))
        if (hull.ties, hull.islands) != (publication.ties, publication.islands):
            raise MismatchError(f"region {region} changed its ties or islands during the run")
        hull.extend(publication)

    def solve(self) -> Outcome:
        if self._master is None:
            coupling = Coupling(
                self.ties, {name: hull.islands for name, hull in self._hulls.items()}
            )
            self._master = Master(coupling, list(self._hulls.values()), self.horizon.periods)
        for penalty in PENALTIES:
            mix = self._master.solve(penalty)
            if mix.mismatch_mw.max(initial=0) <= UNMATCHED_MW:
                break
        self.mix = mix
        return self._outcome(mix)

    def _outcome(self, mix: Mix) -> Outcome:
        flows = mix.flow_mw.round(IMPORT_DECIMALS) + 0.0
        borders, promised = {}, {}
        for hull, border, weights in zip(
            self._hulls.values(), mix.borders, mix.weights, strict=True
        ):
            imports, angles = np.split(border, 2, axis=1)
            borders[hull.region] = BorderState(
                import_mw=(imports.round(IMPORT_DECIMALS) + 0.0).tolist(),
                angle_rad=(angles.round(ANGLE_DECIMALS) + 0.0).tolist(),
            )
            z = sum(np.vdot(w, one.z) for w, one in zip(weights, hull.envelopes, strict=True))
            promised[hull.region] = float(z) * self.horizon.period_hours
        return Outcome(
            unmatched=[
                Unmatched(
                    tie=self.ties[tie].id, period=period, mismatch_mw=mix.mismatch_mw[period, tie]
                )
                for period, tie in np.argwhere(mix.mismatch_mw > UNMATCHED_MW).tolist()
            ],
            flow_mw=dict(zip([tie.id for tie in self.ties], flows.T.tolist(), strict=True)),
            borders=borders,
            promised_curtailment_mwh=promised,
        )
