"""What an agent keeps, privately, from making a publication."""

import numpy as np

from tieline.arrays import Flags
from tieline.messages.base import Document, Name
from tieline.messages.objective import Objective
from tieline.messages.ties import Tie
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

    def system(self, region: Region) -> System:
        return System.attached(region, self.region, self.ties, self.objective)

    def watched_flags(self, system: System) -> Flags:
        flags = np.zeros(system.base_flow_mw.shape, dtype=bool)
        for row, branches in zip(flags, self.watched, strict=True):
            row[branches] = True
        return flags


def positions(flags: Flags) -> list[list[int]]:
    """The stored form of period × branch flags."""
    return [np.flatnonzero(row).tolist() for row in flags]
