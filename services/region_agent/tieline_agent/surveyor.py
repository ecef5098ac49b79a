"""Answers the three questions that come before the vertices of a run with contingencies."""

import hmac
import secrets

from tieline.errors import ConflictError
from tieline.messages.objective import CURTAILMENT
from tieline.messages.publication import PublicationRequest
from tieline.messages.shifts import (
    BorderRequest,
    ContestRequest,
    Contests,
    Impedances,
    ShiftRequest,
    Shifts,
)
from tieline_agent.method import shifts
from tieline_agent.model.region import Region
from tieline_agent.model.security.lines import Lines
from tieline_agent.model.security.secured import Secured, terms_of, topology_marks
from tieline_agent.model.system import System


class Surveyor:
    """Nothing is stored. A mark ties each answer to the topology of the first.

    Its key lives in this process alone, so the mark tells nothing, and a restart voids it.
    """

    def __init__(self) -> None:
        self._key = secrets.token_bytes()

    def impedances(self, region: Region, request: BorderRequest) -> Impedances:
        system = System.attached(region, request.region, request.ties, CURTAILMENT)
        return shifts.impedances(system, self._mark(region, system))

    def shifts(self, region: Region, request: ShiftRequest) -> Shifts:
        return shifts.shifts(self._secured(region, request), request.scheduled.periods)

    def contests(self, region: Region, request: ContestRequest) -> Contests:
        return shifts.contests(self._secured(region, request), request.foreign)

    def require_terms(self, region: Region, request: PublicationRequest) -> None:
        """A region that lists contingencies publishes nothing that ignores them."""
        if request.terms:
            system = System.attached(region, request.region, request.ties, CURTAILMENT)
            self._require_mark(region, system, request.terms.outside.mark)
        elif region.contingencies.any:
            raise ConflictError(
                "the region lists contingencies, and the request does not provide for them; "
                "run again, with a coordinator of version 2 or later"
            )

    def _secured(self, region: Region, request: ShiftRequest) -> Secured:
        asked, outside = (request.region, request.ties, CURTAILMENT), request.outside
        system = System.attached(region, *asked, outside.of_period)
        self._require_mark(region, system, outside.mark)
        return Secured(region, system, terms_of(outside))

    def _require_mark(self, region: Region, system: System, mark: str) -> None:
        if mark != self._mark(region, system):
            raise ConflictError("the region's data have changed during the run; run again")

    def _mark(self, region: Region, system: System) -> str:
        marks = topology_marks(region, [tie.id for tie in system.ties])
        private = repr((marks, Lines(region, system).bounds_mw))
        return hmac.new(self._key, private.encode(), "sha256").hexdigest()[:16]
