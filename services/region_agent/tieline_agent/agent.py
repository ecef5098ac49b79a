"""What an agent does, between its store and its mathematics. Every call here blocks."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Literal

from tieline.errors import ConflictError, InfeasibleError, MismatchError, TielineError
from tieline.messages.horizon import Horizon
from tieline.messages.publication import Publication, PublicationRequest
from tieline.messages.refinement import RefinementRequest
from tieline.messages.schedule import Acceptance, Schedule
from tieline.messages.status import Refusal, Status, Step
from tieline.problems import ServiceError
from tieline.service.database import Database
from tieline.service.logs import about_run
from tieline.stopping import StoppedError
from tieline_agent.diagnosis.explaining import explaining
from tieline_agent.method.publish import publish
from tieline_agent.method.redispatch import redispatch
from tieline_agent.method.refine import refine
from tieline_agent.method.tasks import Mapper
from tieline_agent.model.region import Region
from tieline_agent.model.system import System
from tieline_agent.readiness import ReadinessCheck
from tieline_agent.store.inputs import InputStore, Snapshot
from tieline_agent.store.publications import Origin, PublicationStore
from tieline_agent.store.records import RecordStore
from tieline_agent.store.refusals import RefusalStore
from tieline_agent.store.schedules import ScheduleStore

STATUS_ITEMS = 10

log = logging.getLogger(__name__)


class Agent:
    """One region's agent. No transaction stays open while it computes."""

    def __init__(
        self,
        database: Database,
        effort: float,
        mapper: Mapper,
        report_open_ties: bool = False,
        sliding_envelopes: bool = True,
    ) -> None:
        self._effort, self._mapper, self._report_open_ties = effort, mapper, report_open_ties
        self._sliding_envelopes = sliding_envelopes
        self.inputs = InputStore(database)
        self.schedules = ScheduleStore(database)
        self.records = RecordStore(database)
        self._publications = PublicationStore(database)
        self._readiness = ReadinessCheck(database)
        self._refusals = RefusalStore(database)

    def publish(self, request: PublicationRequest, margins: bool = False) -> str:
        """The publication, as JSON text. The same request again gets the same answer.

        `margins` says whether the caller can keep them.
        """
        with self._noting_refusal("publication", request.id, request.horizon):
            if earlier := self._publications.earlier_answer(request):
                return _fit_for_caller(earlier, margins)
            if request.horizon not in self.inputs.horizons():
                raise MismatchError(f"the region has no forecast for {request.horizon}")
            region = _region(inputs := self.inputs.snapshot(request.horizon))
            asked = request.region, request.ties, request.objective
            with explaining(region, partial(System.attached, region, *asked)):
                publication, workings = publish(
                    region, request, self._effort, self._mapper, margins and self._sliding_envelopes
                )
            origin = Origin(request.horizon, inputs.fingerprint, workings)
            return _fit_for_caller(self._publications.add(request, publication, origin), margins)

    def refine(self, request: RefinementRequest, margins: bool = False) -> str:
        """A further publication, from the same inputs as the one that the request names."""
        with self._noting_refusal("refinement", request.id, None):
            if earlier := self._publications.earlier_answer(request):
                return _fit_for_caller(earlier, margins)
            origin = self._publications.origin(request.publication_id)
            region, sliding = self._unchanged_region(origin), margins and self._sliding_envelopes
            publication, workings = refine(
                region, origin.workings, request, self._effort, self._mapper, sliding
            )
            text = self._publications.add(request, publication, replace(origin, workings=workings))
            return _fit_for_caller(text, margins)

    def consider(self, schedule: Schedule) -> Acceptance:
        """Redispatch to an offered schedule, and store both before accepting it."""
        with self._noting_refusal("schedule", schedule.id, schedule.horizon):
            acceptance = self.schedules.earlier_answer(schedule) or self._accept(schedule)
            if not self._report_open_ties:
                return acceptance
            workings = self._publications.origin(schedule.publication_id).workings
            told = {"isolated_curtailment_mwh": workings.isolated_curtailment_mwh}
            return acceptance.model_copy(update=told)

    def _accept(self, schedule: Schedule) -> Acceptance:
        origin = self._publications.origin(schedule.publication_id)
        if schedule.horizon != origin.horizon:
            raise MismatchError("the schedule's horizon is not that of the publication")
        region = self._unchanged_region(origin)
        with explaining(region, partial(origin.workings.system, region), schedule.border):
            dispatch = redispatch(region, origin.workings, schedule)
        return self.schedules.accept(schedule, dispatch, origin)

    def status(self) -> Status:
        horizons = self.inputs.horizons()[:STATUS_ITEMS]
        missing: list[Literal["network", "ties", "forecasts"]] = [*self.inputs.missing()]
        if not horizons:
            missing.append("forecasts")
        checks = [] if missing else [self._readiness(horizon) for horizon in horizons]
        return Status(
            ready=not missing and not checks[0].faults,
            missing=missing,
            horizons=checks,
            refusals=self._refusals.latest(STATUS_ITEMS),
            warnings=self._publications.warnings(STATUS_ITEMS),
            notes=self._readiness.notes(),
        )

    def _unchanged_region(self, origin: Origin) -> Region:
        inputs = self.inputs.snapshot(origin.horizon)
        origin.require_inputs(inputs.fingerprint)
        return _region(inputs)

    @contextmanager
    def _noting_refusal(self, step: Step, id: str, horizon: Horizon | None) -> Iterator[None]:
        """Keep the reason for the operator: the coordinator may not be told it."""
        run_id = id if step == "schedule" else id.rsplit("-", 1)[0]
        try:
            with about_run(run_id):
                yield
        except StoppedError:
            with about_run(run_id):
                log.info("stopped work on %s %r, as nobody waits for it", step, id)
            raise
        except Exception as error:
            known = error if isinstance(error, TielineError) else ServiceError(repr(error))
            with about_run(run_id):
                log.warning("refused %s %r: %r", step, id, str(known))
            refusal = Refusal(
                step=step,
                id=id,
                horizon=horizon,
                refused_at=datetime.now(UTC),
                code=known.code,
                detail=str(known),
                blocks=list(known.blocks) if isinstance(known, InfeasibleError) else [],
            )
            self._refusals.add(refusal)
            raise


def _fit_for_caller(text: str, margins: bool) -> str:
    """A stored publication may be for a newer caller. It is unsafe without its margins."""
    if not margins and any(one.margins for one in Publication.model_validate_json(text).envelopes):
        raise ConflictError("the publication with this id needs a newer version of the API")
    return text


def _region(inputs: Snapshot) -> Region:
    return Region(inputs.network, inputs.border, inputs.forecast)
