"""What an agent keeps, privately, from making a publication."""

import numpy as np
from pydantic import Field

from tieline.arrays import Flags
from tieline.errors import InputError, MismatchError
from tieline.messages.base import Document, Name
from tieline.messages.objective import Objective
from tieline.messages.outages import Outage
from tieline.messages.publication import Grouping
from tieline.messages.shifts import Loadings, Terms
from tieline.messages.ties import Tie
from tieline.messages.timeline import Rule
from tieline_agent.method.plans import Plan
from tieline_agent.model.aggregate import Aggregate
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.region import Region
from tieline_agent.model.security.secured import Secured, topology_marks
from tieline_agent.model.system import System


class Precautions(Document):
    """How a publication was made secure against the loss of a branch or tie."""

    terms: Terms
    guarded: list[int]
    """The positions of the lines that have guards."""
    bounds_mw: dict[int, float]
    marks: list[str]
    """Of the periods' topologies."""


class Workings(Document):
    """Lets later steps on the same publication start where it left off."""

    region: Name
    ties: list[Tie]
    objective: Objective
    watched: list[list[int]]
    """Per period, the positions of the branches that were found to bind."""
    isolated_curtailment_mwh: float | None
    isolated_cost: float | None
    grouping: Grouping | None = None
    warnings: list[str] = Field(default_factory=list)
    """For the operator alone: they may name branches."""
    replaces: Rule = "whole"
    ahead: int = 0
    tie_outages: list[Outage] = Field(default_factory=list)
    """Those that the region knows only from its neighbours."""
    neighbours: str = ""
    """A mark of the schedules that were in force just before and just after the horizon."""
    precautions: Precautions | None = None
    steered_stores: int = 0
    """How many storage units its vertices carry."""
    discharging: dict[str, list[bool]] | None = None
    """By storage unit and period. All steps of a run must make the same choice."""

    @classmethod
    def of(cls, system: System, watched: Flags, alone: Plan | None) -> "Workings":
        return cls(
            region=system.name,
            ties=system.ties,
            objective=system.objective,
            watched=positions(watched),
            isolated_curtailment_mwh=system.curtailment_mwh(alone.states) if alone else None,
            isolated_cost=system.cost(alone.states) if alone else None,
            steered_stores=len(system.limit(StoredEnergy).carried),
            discharging=dict(
                zip(system.storage.ids, system.storage.discharging.T.tolist(), strict=True)
            ),
        )

    def system(self, region: Region) -> System:
        """The one that the vertices come from."""
        if self.precautions:
            return self.secured(region).for_vertices(self.precautions.guarded)
        return System.attached(region, self.region, self.ties, self.objective)

    def secured(self, region: Region) -> Secured:
        """Raises InputError if a topology has changed, as it may beyond the scheduled periods."""
        kept = self.precautions
        assert kept is not None
        marks = topology_marks(region, [tie.id for tie in self.ties])
        if marks != kept.marks[: len(marks)]:
            raise InputError.at("outages", "the topology has changed since the publication")
        asked = self.region, self.ties, self.objective
        return Secured.attached(region, *asked, kept.terms, kept.bounds_mw)

    def system_at(self, region: Region, loadings: Loadings | None) -> System:
        """The one in which a schedule with these loadings is followed."""
        if bool(self.precautions) != bool(loadings):
            raise MismatchError(
                "loadings must come with the schedule just if terms came with the request"
            )
        return self.secured(region).for_schedule(loadings) if loadings else self.system(region)

    def as_published(self, system: System) -> System:
        """The system whose states were published: with the first groups and ranges, if any."""
        if not (grouping := self.grouping):
            return system
        position = {tie.id: index for index, tie in enumerate(self.ties)}
        groups = [[position[tie] for tie in group] for group in grouping.groups]
        least, most = np.array(grouping.least_import_mw), np.array(grouping.most_import_mw)
        return Aggregate(system, groups, least, most)

    def watched_flags(self, system: System) -> Flags:
        flags = system.nothing_watched()
        for row, branches in zip(flags, self.watched, strict=True):
            row[branches] = True
        return flags


def positions(flags: Flags) -> list[list[int]]:
    """The stored form of period × branch flags."""
    return [np.flatnonzero(row).tolist() for row in flags]
