"""What an agent does, between its store and its mathematics. Every call here blocks."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Literal, TypeVar

from tieline.errors import ConflictError, InfeasibleError, InputError, MismatchError, TielineError
from tieline.messages.base import require_shape
from tieline.messages.dispatch import Dispatch
from tieline.messages.exchange import Preparation, PreparationRequest
from tieline.messages.horizon import Horizon
from tieline.messages.outages import Outage
from tieline.messages.publication import Publication, PublicationRequest
from tieline.messages.refinement import RefinementRequest
from tieline.messages.schedule import Acceptance, Schedule
from tieline.messages.shifts import BorderRequest, Impasse
from tieline.messages.status import Refusal, ScheduleSummary, Status, Step, Verdict
from tieline.problems import ServiceError
from tieline.service.database import Database
from tieline.service.logs import about_run
from tieline.stopping import StoppedError
from tieline_agent.diagnosis.explaining import explaining, impasse_error, seam_warnings
from tieline_agent.method.publish import publish, published_system
from tieline_agent.method.redispatch import fits_the_start, redispatch
from tieline_agent.method.refine import refine
from tieline_agent.method.tasks import Mapper
from tieline_agent.model.boundaries import require_as_declared
from tieline_agent.model.region import Region
from tieline_agent.model.surroundings import Surroundings
from tieline_agent.model.uploads import continued
from tieline_agent.preparation import preparation, tie_outages
from tieline_agent.readiness import ReadinessCheck
from tieline_agent.settings import AgentSettings
from tieline_agent.standing import StandingCheck
from tieline_agent.store.inputs import InputStore, Snapshot
from tieline_agent.store.publications import Origin, PublicationStore
from tieline_agent.store.records import RecordStore
from tieline_agent.store.refusals import RefusalStore
from tieline_agent.store.schedules import ScheduleStore
from tieline_agent.store.seams import SeamStore
from tieline_agent.store.sent import SentStore
from tieline_agent.store.timeline import TimelineStore
from tieline_agent.surveyor import Surveyor

Asked = TypeVar("Asked", bound=BorderRequest)
Answer = TypeVar("Answer")

STATUS_ITEMS = 10
NOT_LOOKING_AHEAD = (
    "the inputs beyond the horizon changed during the run, so this dispatch does not look ahead"
)

log = logging.getLogger(__name__)


class Agent:
    """One region's agent. No transaction stays open while it computes."""

    def __init__(self, database: Database, settings: AgentSettings, mapper: Mapper) -> None:
        self._settings, self._mapper = settings, mapper
        self.inputs = InputStore(database)
        self.schedules = ScheduleStore(database, settings.join_schedules, settings.approval)
        self.timeline = TimelineStore(database)
        self.sent = SentStore(database)
        self.records = RecordStore(database)
        self.readiness = ReadinessCheck(database)
        self._seams = SeamStore(database, settings.join_schedules)
        self.standing = StandingCheck(database, self._seams)
        self.surveyor = Surveyor()
        self._publications = PublicationStore(database)
        self._refusals = RefusalStore(database)

    def prepare(self, request: PreparationRequest) -> Preparation:
        ready = not self.readiness(request.horizon).faults
        has_sequel = self._seams.has_sequel(request.horizon)
        return preparation(request, self.inputs, ready=ready, has_sequel=has_sequel)

    def survey(self, answer: Callable[[Region, Asked], Answer], request: Asked) -> Answer:
        """One of the surveyor's answers, from the present inputs."""
        with self._noting_refusal("publication", "contingencies", request.horizon):
            region = _region(*self._inputs_for(request), Surroundings(ahead=request.ahead))
            return answer(region, request)

    def note_impasse(self, impasse: Impasse) -> None:
        """Work out for the operator what stands in the way. The coordinator is told nothing."""
        origin = self._publications.origin(impasse.publication_id)
        workings = origin.workings
        region = self._unchanged_region(origin, workings.ahead)
        try:
            require_shape(
                "import_mw", impasse.import_mw, region.horizon.periods, len(workings.ties)
            )
        except ValueError as error:
            raise MismatchError(f"the request does not fit the publication: {error}") from None
        system = partial(workings.system_at, region, impasse.loadings)
        if found := impasse_error(region, system, impasse.import_mw):
            self._note("refinement", impasse.publication_id, origin.horizon, found)

    def publish(self, request: PublicationRequest, margins: bool = False) -> str:
        """The publication, as JSON text. The same request again gets the same answer.

        `margins` says whether the caller knows them, and islands that change.
        """
        horizon, settings = request.scheduled, self._settings
        with self._noting_refusal("publication", request.id, request.horizon):
            if earlier := self._publications.earlier_answer(request):
                return _fit_for_caller(earlier, margins)
            inputs, theirs = self._inputs_for(request)
            require_as_declared(inputs.declared, request.ties, request.region)
            ids = [tie.id for tie in request.ties]
            around, mark = self._seams.surroundings(horizon, request.replaces, request.ahead, ids)
            if around.after and request.ahead:
                raise ConflictError("a schedule is in force after these times; do not look ahead")
            region = _region(inputs, theirs, around)
            self.surveyor.require_terms(region, request)
            with explaining(region, partial(published_system, region, request)):
                sliding = margins and settings.sliding_envelopes
                stores = settings.steered_stores if margins else 0
                publication, workings = publish(
                    region, request, settings.effort, self._mapper, sliding, stores
                )
            kept = {"replaces": request.replaces, "ahead": request.ahead}
            workings = workings.model_copy(
                update={**kept, "tie_outages": theirs, "neighbours": mark}
            )
            origin = Origin(horizon, inputs.fingerprint, workings)
            return _fit_for_caller(self._publications.add(request, publication, origin), margins)

    def refine(self, request: RefinementRequest, margins: bool = False) -> str:
        """A further publication, from the same inputs as the one that the request names."""
        with self._noting_refusal("refinement", request.id, None):
            if earlier := self._publications.earlier_answer(request):
                return _fit_for_caller(earlier, margins)
            origin = self._publications.origin(request.publication_id)
            region = self._unchanged_region(origin, origin.workings.ahead)
            effort, sliding = self._settings.effort, margins and self._settings.sliding_envelopes
            publication, workings = refine(
                region, origin.workings, request, effort, self._mapper, sliding
            )
            if not request.matched and request.round == 1:
                warnings = [*workings.warnings, *seam_warnings(region, workings.system(region))]
                workings = workings.model_copy(update={"warnings": warnings})
            text = self._publications.add(request, publication, replace(origin, workings=workings))
            return _fit_for_caller(text, margins)

    def consider(self, schedule: Schedule) -> Acceptance:
        """Redispatch to an offered schedule, and store both before accepting it."""
        with self._noting_refusal("schedule", schedule.id, schedule.horizon):
            acceptance = self.schedules.earlier_answer(schedule) or self._accept(schedule)
            if not self._settings.report_open_ties:
                return acceptance
            workings = self._publications.origin(schedule.publication_id).workings
            told = {"isolated_curtailment_mwh": workings.isolated_curtailment_mwh}
            return acceptance.model_copy(update=told)

    def judge(self, schedule_id: str, verdict: Verdict) -> ScheduleSummary:
        reachable = verdict.action != "accept" or self._is_reachable(schedule_id)
        return self.schedules.judge(schedule_id, verdict, reachable)

    def _is_reachable(self, schedule_id: str) -> bool:
        """Whether an offer's dispatch can start from what has been measured since it was made."""
        origin = self._publications.origin(self.schedules.get(schedule_id).schedule.publication_id)
        try:
            region = self._unchanged_region(origin, ahead=0)
            if not (region.around.measured_mw or region.around.energies.measured_mwh):
                return True
            dispatch = Dispatch.model_validate_json(self.schedules.dispatch(schedule_id))
            return fits_the_start(region, dispatch)
        except (ConflictError, InputError):
            return False

    def _accept(self, schedule: Schedule) -> Acceptance:
        origin = self._publications.origin(schedule.publication_id)
        if schedule.horizon != origin.horizon:
            raise MismatchError("the schedule's horizon is not that of the publication")
        return self.schedules.accept(schedule, self._dispatch(schedule, origin), origin)

    def _dispatch(self, schedule: Schedule, origin: Origin) -> Dispatch:
        """Inputs beyond the horizon may change during a run. That costs only the look-ahead."""
        workings = origin.workings
        if workings.ahead:
            with suppress(InfeasibleError, InputError):
                return redispatch(
                    self._unchanged_region(origin, workings.ahead), workings, schedule
                )
        region = self._unchanged_region(origin, ahead=0)
        with explaining(
            region, partial(workings.system_at, region, schedule.loadings), schedule.border
        ):
            dispatch = redispatch(region, workings, schedule)
        lost = [NOT_LOOKING_AHEAD] if workings.ahead else []
        return dispatch.model_copy(update={"warnings": [*dispatch.warnings, *lost]})

    def status(self) -> Status:
        horizons = self.inputs.horizons()[:STATUS_ITEMS]
        missing: list[Literal["network", "ties", "forecasts"]] = [*self.inputs.missing()]
        if not horizons:
            missing.append("forecasts")
        checks = [] if missing else [self.readiness(horizon) for horizon in horizons]
        return Status(
            ready=not missing and not checks[0].faults,
            missing=missing,
            horizons=checks,
            refusals=self._refusals.latest(STATUS_ITEMS),
            warnings=self._publications.warnings(STATUS_ITEMS),
            notes=self.readiness.notes(),
            dropped=self.inputs.dropped(STATUS_ITEMS),
            in_force=self.standing(),
        )

    def _inputs_for(
        self, request: PublicationRequest | BorderRequest
    ) -> tuple[Snapshot, list[Outage]]:
        """With the outages of its ties that the region knows only from the request."""
        if cause := self.inputs.why_not_loaded(horizon := request.scheduled):
            raise MismatchError(f"the region has no forecast for {horizon}: {cause}")
        inputs = self.inputs.snapshot(horizon, request.ahead)
        return inputs, _outages_of_neighbours(request, inputs)

    def _unchanged_region(self, origin: Origin, ahead: int) -> Region:
        """It starts from the latest measurement, so that a steady stream of those stops no run."""
        origin.require_inputs(self.inputs.fingerprint(origin.horizon))
        inputs, workings = self.inputs.snapshot(origin.horizon, ahead), origin.workings
        origin.require_inputs(inputs.fingerprint)
        around, mark = self._seams.surroundings(origin.horizon, workings.replaces, ahead)
        origin.require_neighbours(mark)
        around = replace(
            around, energies=replace(around.energies, discharging=workings.discharging)
        )
        return _region(inputs, workings.tie_outages, around)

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
            self._note(step, id, horizon, known)
            raise

    def _note(self, step: Step, id: str, horizon: Horizon | None, error: TielineError) -> None:
        refusal = Refusal(
            step=step,
            id=id,
            horizon=horizon,
            refused_at=datetime.now(UTC),
            code=error.code,
            detail=str(error),
            blocks=list(error.blocks) if isinstance(error, InfeasibleError) else [],
        )
        self._refusals.add(refusal)


def _fit_for_caller(text: str, margins: bool) -> str:
    """A publication is unsafe for a caller that cannot be given all of it."""
    if not margins:
        publication = Publication.model_validate_json(text)
        has_margins = any(one.margins for one in publication.envelopes)
        if publication.island_changes or publication.exposure or publication.sums or has_margins:
            raise ConflictError("the publication with this id needs a newer version of the API")
    return text


def _outages_of_neighbours(
    request: PublicationRequest | BorderRequest, inputs: Snapshot
) -> list[Outage]:
    """The request's, without the region's own. It must know of every tie that is out here."""
    told = [one.model_copy(update={"kind": "tie"}) for one in request.tie_outages]
    own = tie_outages(inputs, request.horizon.part(-1, request.horizon.periods + 1))
    for one in own:
        if one not in told and not one.limit_mw and one.overlaps(request.scheduled):
            raise ConflictError(
                f"tie {one.element} is out of service from {one}, and the request does not say so; "
                "run again, with a coordinator of version 2 or later"
            )
    return [one for one in told if one not in own]


def _region(inputs: Snapshot, tie_outages: list[Outage], around: Surroundings) -> Region:
    forecast = inputs.forecast
    if around.ahead:
        forecast = continued(inputs.network, forecast, inputs.sequel, around.ahead)
    outages = [*inputs.outages, *tie_outages]
    return Region(inputs.network, inputs.border, forecast, outages, around, inputs.contingencies)
