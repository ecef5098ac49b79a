"""A region's security region, as its operator asks about it. No server is needed."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from os import PathLike
from pathlib import Path
from typing import Self, TypeVar

from tieline.errors import Fault, InputError
from tieline.messages.contingencies import NO_CONTINGENCIES, Contingencies
from tieline.messages.grid import Border, Forecast, Network
from tieline.messages.method import Levels
from tieline.messages.outages import Outage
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
from tieline_agent.readers.folder import Folder, read_folder

Answer = TypeVar("Answer", Shape, Assessment)

INTACT_ONLY = (
    "this is for the intact grid only: the contingencies are left out, as what a loss does depends "
    "on the other regions"
)


class SecurityRegion:
    """What one region can exchange over one horizon. Power into the region is positive.

    `ties` are entries of the coordinator's register; those of other regions are passed over.
    Units start from their initial outputs, whatever is in force.
    """

    def __init__(
        self,
        network: Network,
        border: Border,
        forecast: Forecast,
        ties: Sequence[Tie],
        outages: Sequence[Outage] = (),
        contingencies: Contingencies = NO_CONTINGENCIES,
    ) -> None:
        self._region = Region(network, border, forecast, outages, listed=contingencies)
        self.outages, self.contingencies = self._region.outages, self._region.contingencies
        self.warnings = [INTACT_ONLY] if contingencies.any else []
        """Every answer carries them."""
        self.network, self.border, self.forecast = network, border, self._region.forecast
        self.name, self.ties = _own_ties(border, ties, {b.region_name for b in network.buses})
        self.interfaces: dict[str, list[str]] = {}
        """The ties of each of the operator's groups; a tie with none goes by its neighbour."""
        for end, tie in zip(border.ties, self.ties, strict=True):
            self.interfaces.setdefault(end.group or tie.neighbour_of(self.name), []).append(end.id)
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
        network, border, forecast, entries, outages = read_folder(Path(folder), path, dialect)
        listed = Folder(Path(folder), dialect).contingencies(network, border)
        return cls(network, border, forecast, entries.ties, outages, listed)

    def shape(self, levels: Levels = "widest", effort: float = 1.0, mapper: Mapper = map) -> Shape:
        """Per period, the vertices and half-spaces (44) in (P̃, z): an inner estimate."""
        from tieline_agent.capability.shape import shape_of  # Qhull is slow to import.

        if levels not in ("widest", "plans"):
            raise InputError.at("levels", "it must be widest or plans")
        if self._system.topologies.changes:
            cause = "they change the topology during the horizon, and a shape needs one throughout"
            raise InputError.at("outages", f"{cause}; ask for a horizon between their ends")
        with self._explaining():
            return self._warned(shape_of(self._system, self.interfaces, levels, effort, mapper))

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
            warnings=self.warnings,
        )

    def least_curtailment(self, import_mw: Mapping[str, Series]) -> Assessment:
        """The exact least curtailment at these imports by interface, split over ties as is best.

        Give one value for all periods or one for each. What is None or left out is free.
        """
        asked = conditions.of_exchange(self._system, self.interfaces, import_mw)
        return self._warned(exact.assess(self._system, asked))

    def check(
        self, import_mw: Mapping[str, Series], angle_rad: Mapping[str, Series] | None = None
    ) -> Assessment:
        """Whether this schedule of every tie can be dispatched and, if not, what blocks it."""
        asked = conditions.of_schedule(self._system, import_mw, angle_rad)
        return self._warned(exact.assess(self._system, asked))

    def _warned(self, answer: Answer) -> Answer:
        return answer.model_copy(update={"warnings": [*answer.warnings, *self.warnings]})

    def _explaining(self) -> AbstractContextManager[None]:
        return explaining(self._region, lambda: self._system)


def _own_ties(
    border: Border, register: Sequence[Tie], own_names: set[str]
) -> tuple[str, list[Tie]]:
    """The region's name, which is at the near end of its ties, and their entries."""
    entries = {tie.id: tie for tie in register}
    names, faults, halves = set[str](), [], list[set[str]]()
    for end in border.ties:
        tie, place = entries.get(end.id), f"ties, {end.id}"
        if tie is None:
            faults.append(Fault(place, "the register has no entry for it"))
        elif end.neighbour is None:
            halves.append({tie.from_region, tie.to_region})
        elif end.neighbour not in (tie.from_region, tie.to_region):
            faults.append(Fault(place, f"in the register it does not lead to {end.neighbour}"))
        else:
            names.add(tie.neighbour_of(end.neighbour))
    if halves and not names:
        names = set.intersection(*halves)
        if len(names := names & own_names or names) != 1:
            cause = (
                "the register does not tell which end is this region's; list the ties in ties.csv"
            )
            raise InputError([*faults, Fault("ties", cause)])
    if len(names) > 1:
        faults.append(Fault("ties", f"they start from several regions: {', '.join(sorted(names))}"))
    if faults:
        raise InputError(faults)
    return "".join(names), [entries[end.id] for end in border.ties]
