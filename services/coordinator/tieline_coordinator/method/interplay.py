"""How a loss in one region reaches the others: through the ties, whose flows shift."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from tieline.arrays import Flags, Floats, distinct, rounded
from tieline.errors import MismatchError
from tieline.graphs import components
from tieline.messages.shifts import (
    ForeignLoss,
    Impedance,
    Impedances,
    Layout,
    Outside,
    Shift,
    Terms,
)
from tieline.messages.ties import Tie
from tieline.tolerances import IMPORT_DECIMALS, NEGLIGIBLE_SHIFT_MW


class Loss(NamedTuple):
    region: str
    number: int


@dataclass(frozen=True)
class Contested:
    """The terms of every region, and how they refer to each other."""

    terms: Mapping[str, Terms]
    owners: Mapping[str, Sequence[tuple[str, int]]]
    """By region, for each foreign loss that is carried: its owner, and its place in `Terms.own`."""


class _Whole:
    """One topology of the interconnection.

    With X the ties' reactances, S turning tie flows into a region's imports, and the columns of C
    spanning the flows that change no island's net import: G = C (Cᵀ (X + Σ Sᵀ Y S) C)⁻¹ Cᵀ. A move
    e of one region's border angles then changes the ties' flows by −G Sᵀ e.
    """

    def __init__(
        self,
        ties: Sequence[Tie],
        live: Flags,
        to_imports: Mapping[str, Floats],
        impedances: Mapping[str, Impedance],
    ) -> None:
        self._ties, self._live = ties, live
        islands = [(region, one) for region, own in impedances.items() for one in own.islands]
        island = {(region, tie): at for at, (region, own) in enumerate(islands) for tie in own}
        ends = [
            (island[tie.from_region, tie.id], island[tie.to_region, tie.id]) if on else (0, 0)
            for tie, on in zip(ties, live, strict=True)
        ]
        self._islands, self._ends = len(islands), np.array(ends, dtype=int).reshape(-1, 2)
        reactance = np.diag([1 / (tie.susceptance_mw_per_rad or 1) for tie in ties])
        for region, signs in to_imports.items():
            own = np.reshape(impedances[region].angle_response, (len(signs), len(signs)))
            reactance += signs.T @ own @ signs
        self.response: Floats = np.zeros((len(ties), len(ties)))
        if live.any():
            leaving, arriving = np.eye(len(islands))[self._ends[live].T]
            loops, among = null_space((arriving - leaving).T), np.ix_(live, live)
            try:
                inverse = np.linalg.solve(loops.T @ reactance[among] @ loops, loops.T)
            except np.linalg.LinAlgError:
                raise MismatchError("the reactances cancel around a loop of ties") from None
            self.response[among] = loops @ inverse

    def joined_outside(self, region: str) -> list[list[str]]:
        own = np.array([region in (tie.from_region, tie.to_region) for tie in self._ties], bool)
        if not (own & self._live).any():
            return []
        part, groups = (
            components(self._islands, self._ends[self._live & ~own]),
            dict[int, list[str]](),
        )
        for at in np.flatnonzero(own & self._live).tolist():
            far = self._ends[at, int(self._ties[at].from_region == region)]
            groups.setdefault(part[far], []).append(self._ties[at].id)
        return list(groups.values())


class Interplay:
    """Works out, step by step, what each region must know to withstand the others' losses."""

    def __init__(
        self,
        ties: Sequence[Tie],
        in_service: Flags,
        impedances: Mapping[str, Impedances],
        listed_ties: Collection[str],
    ) -> None:
        """`in_service` is period × tie."""
        self._own = {
            region: [tie for tie in ties if region in (tie.from_region, tie.to_region)]
            for region in impedances
        }
        self._ties = {tie.id: tie for tie in ties}
        self._to_imports = {region: _to_imports(region, ties) for region in impedances}
        live = in_service & np.array([tie.kind == "ac" for tie in ties], dtype=bool)
        by_period = zip(*(one.of_period for one in impedances.values()), strict=True)
        keys, of_period = distinct(zip(map(tuple, live), by_period, strict=True))
        wholes = []
        for on, numbers in keys:
            chosen = zip(impedances.items(), numbers, strict=True)
            now = {region: one.topologies[number] for (region, one), number in chosen}
            wholes.append(_Whole(ties, np.array(on, dtype=bool), self._to_imports, now))
        self._responses = np.array([one.response for one in wholes])
        self.outsides = {
            region: Outside(
                mark=impedances[region].mark,
                layouts=[
                    Layout(
                        import_response=(signs @ one.response @ signs.T).tolist(),
                        joined_outside=one.joined_outside(region),
                    )
                    for one in wholes
                ],
                of_period=of_period.tolist(),
                listed_ties=[tie.id for tie in self._own[region] if tie.id in listed_ties],
            )
            for region, signs in self._to_imports.items()
        }

    def foreign(self, shifts: Mapping[str, Sequence[Shift]]) -> dict[str, dict[Loss, ForeignLoss]]:
        """By region: the others' losses that it feels, largest first."""
        felt: dict[str, list[tuple[float, Loss, ForeignLoss]]] = {name: [] for name in shifts}
        for owner, own in shifts.items():
            if not own:
                continue
            angles_rad = np.array([one.angle_rad for one in own]) @ self._to_imports[owner]
            flows_mw = -np.einsum("lij,klj->kli", self._responses, angles_rad, optimize=True)
            for region, signs in self._to_imports.items():
                import_mw = flows_mw @ signs.T
                sizes_mw = abs(import_mw).max(axis=(1, 2), initial=0)
                for at in np.flatnonzero(sizes_mw > NEGLIGIBLE_SHIFT_MW).tolist():
                    if region not in (aware := self._aware(owner, own[at])):
                        loss = ForeignLoss(
                            import_mw=rounded(import_mw[at], IMPORT_DECIMALS).tolist(),
                            watched=self._watched(region, aware),
                        )
                        felt[region].append((-sizes_mw[at], Loss(owner, own[at].number), loss))
        return {
            region: {key: loss for _, key, loss in sorted(found, key=lambda one: one[:2])}
            for region, found in felt.items()
        }

    def contested(
        self,
        foreign: Mapping[str, Mapping[Loss, ForeignLoss]],
        excess: Mapping[str, Sequence[float]],
        most: int,
    ) -> Contested:
        """Each region carries the loadings of up to `most` of its losses, the worst first."""
        worst: dict[Loss, float] = {}
        threats: dict[str, list[Loss]] = {region: [] for region in foreign}
        for region, losses in foreign.items():
            for key, share in zip(losses, excess[region], strict=True):
                if share:
                    worst[key] = max(worst.get(key, 0.0), share)
                    threats[region].append(key)
        ranked = sorted(worst, key=lambda key: -worst[key])
        own = {
            name: sorted([key for key in ranked if key.region == name][:most]) for name in foreign
        }
        place = {key: at for keys in own.values() for at, key in enumerate(keys)}
        terms = {
            region: Terms(
                outside=self.outsides[region],
                own=[key.number for key in own[region]],
                carried=[foreign[region][key] for key in keys if key in place],
                others=[foreign[region][key] for key in keys if key not in place],
                most_guards=most,
            )
            for region, keys in threats.items()
        }
        owners = {
            region: [(key.region, place[key]) for key in keys if key in place]
            for region, keys in threats.items()
        }
        return Contested(terms, owners)

    def _aware(self, owner: str, shift: Shift) -> tuple[str, ...]:
        """The regions to which a loss is their own."""
        if shift.tie is None:
            return (owner,)
        return self._ties[shift.tie].from_region, self._ties[shift.tie].to_region

    def _watched(self, region: str, aware: Collection[str]) -> list[str]:
        """A tie is looked after at its first end, unless the other end knows the loss itself."""
        return [
            tie.id
            for tie in self._own[region]
            if tie.from_region == region and tie.to_region not in aware
        ]


def _to_imports(region: str, ties: Sequence[Tie]) -> Floats:
    """S: own tie × tie."""
    signs = np.array(
        [(tie.to_region == region) - (tie.from_region == region) for tie in ties], float
    )
    return np.diag(signs)[signs != 0]
