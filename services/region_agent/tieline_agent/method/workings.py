"""What an agent keeps, privately, from making a publication."""

import numpy as np
from pydantic import Field

from tieline.arrays import Flags
from tieline.messages.base import Document, Name
from tieline.messages.objective import Objective
from tieline.messages.publication import Grouping
from tieline.messages.ties import Tie
from tieline_agent.method.plans import Plan
from tieline_agent.model.aggregate import Aggregate
from tieline_agent.model.region import Region
from tieline_agent.model.system import System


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

    @classmethod
    def of(cls, system: System, watched: Flags, alone: Plan | None) -> "Workings":
        return cls(
            region=system.name,
            ties=system.ties,
            objective=system.objective,
            watched=positions(watched),
            isolated_curtailment_mwh=system.curtailment_mwh(alone.states) if alone else None,
            isolated_cost=system.cost(alone.states) if alone else None,
        )

    def system(self, region: Region) -> System:
        return System.attached(region, self.region, self.ties, self.objective)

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
