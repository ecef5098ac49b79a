"""A region's security region, as its operator asks about it. No server is needed."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from os import PathLike
from pathlib import Path
from typing import Self

from tieline.errors import Fault, InputError
from tieline.messages.grid import Border, Forecast, Network
from tieline.messages.method import Levels
from tieline.messages.security import Assessment, Limits, Shape
from tieline.messages.ties import Tie
from tieline_agent.capability import exact
from tieline_agent.diagnosis.explaining import explaining
from tieline_agent.method.tasks import Mapper
from tieline_agent.model import conditions
from tieline_agent.model.conditions import Series
from tieline_agent.model.region import Region
from tieline_agent.model.system import System
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.folder import read_folder


class SecurityRegion:
    """What one region can exchange over one horizon. Power into the region is positive.

    `ties` are entries of the coordinator's register; those of other regions are passed over.
    """

    def __init__(
        self, network: Network, border: Border, forecast: Forecast, ties: Sequence[Tie]
    ) -> None:
        self._region = Region(network, border, forecast)
        self.network, self.border, self.forecast = network, border, self._region.forecast
        self.name, self.ties = _own_ties(border, ties)
        self.interfaces: dict[str, list[str]] = {}
        """The ties of each of the operator's groups; a tie with none goes by its neighbour."""
        for end in border.ties:
            self.interfaces.setdefault(end.group or end.neighbour, []).append(end.id)
        self._system = System(self._region, self.name, self.ties)

    @classmethod
    def from_folder(
        cls,
        folder: str | PathLike[str],
        register: str | PathLike[str] | None = None,
        dialect: Dialect = PLAIN,
    ) -> Self:
        """From an operator's files. The register is by default in the folder or beside it."""
        path = Path(register) if register else None
        network, border, forecast, entries = read_folder(Path(folder), path, dialect)
        return cls(network, border, forecast, entries.ties)

    def shape(self, levels: Levels = "widest", effort: float = 1.0, mapper: Mapper = map) -> Shape:
        """Per period, the vertices and half-spaces (44) in (P̃, z): an inner estimate."""
        from tieline_agent.capability.shape import shape_of  # Qhull is slow to import.

        if levels not in ("widest", "plans"):
            raise InputError.at("levels", "it must be widest or plans")
        with self._explaining():
            return shape_of(self._system, self.interfaces, levels, effort, mapper)

    def limits(self) -> Limits:
        """Per period, the exact range of imports on each interface and on each tie."""
        ids = [tie.id for tie in self.ties]
        sums = [*self.interfaces.values(), *([tie] for tie in ids)]
        columns = [conditions.import_columns(self._system, ties) for ties in sums]
        with self._explaining():
            ranges = iter(exact.import_ranges(self._system, columns))
        return Limits(
            horizon=self.forecast.horizon,
            members=self.interfaces,
            interfaces={name: next(ranges) for name in self.interfaces},
            ties={tie: next(ranges) for tie in ids},
        )

    def least_curtailment(self, import_mw: Mapping[str, Series]) -> Assessment:
        """The exact least curtailment at these imports by interface, split over ties as is best.

        Give one value for all periods or one for each. What is None or left out is free.
        """
        asked = conditions.of_exchange(self._system, self.interfaces, import_mw)
        return exact.assess(self._system, asked)

    def check(
        self, import_mw: Mapping[str, Series], angle_rad: Mapping[str, Series] | None = None
    ) -> Assessment:
        """Whether this schedule of every tie can be dispatched and, if not, what blocks it."""
        return exact.assess(
            self._system, conditions.of_schedule(self._system, import_mw, angle_rad)
        )

    def _explaining(self) -> AbstractContextManager[None]:
        return explaining(self._region, lambda: self._system)


def _own_ties(border: Border, register: Sequence[Tie]) -> tuple[str, list[Tie]]:
    """The region's name, which is at the near end of its ties, and their entries."""
    entries = {tie.id: tie for tie in register}
    names, faults = set(), []
    for end in border.ties:
        tie, place = entries.get(end.id), f"ties, {end.id}"
        if tie is None:
            faults.append(Fault(place, "the register has no entry for it"))
        elif end.neighbour not in (tie.from_region, tie.to_region):
            faults.append(Fault(place, f"in the register it does not lead to {end.neighbour}"))
        else:
            names.add(tie.neighbour_of(end.neighbour))
    if len(names) > 1:
        faults.append(Fault("ties", f"they start from several regions: {', '.join(sorted(names))}"))
    if faults:
        raise InputError(faults)
    return "".join(names), [entries[end.id] for end in border.ties]
