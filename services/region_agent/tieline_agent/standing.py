"""Whether the region can still follow what is in force, now that its inputs have changed."""

import threading
from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import groupby
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from tieline.errors import InfeasibleError, InputError, MismatchError, NotFoundError, SolverError
from tieline.messages.horizon import Horizon, Span
from tieline.messages.objective import CURTAILMENT
from tieline.messages.status import Obstacle, Standing
from tieline.service.database import Database
from tieline.stopping import stopped_by
from tieline.timeline import onwards
from tieline.tolerances import AT_LIMIT_MW
from tieline_agent.diagnosis.explaining import explaining
from tieline_agent.method.redispatch import following
from tieline_agent.method.workings import Workings
from tieline_agent.model.region import Region
from tieline_agent.model.security.secured import Secured, terms_of, topology_marks
from tieline_agent.model.system import System
from tieline_agent.store import order
from tieline_agent.store.inputs import InputStore, fingerprint
from tieline_agent.store.publications import PublicationStore
from tieline_agent.store.seams import SeamStore
from tieline_agent.store.tables import PublicationRow, ScheduleRow

DESK_PATIENCE_S = 1.5
"""The desk waits three seconds for an agent. If the check takes longer, it gets the last answer."""
INTACT_ONLY = "the schedule is secure for the intact grid only, and contingencies are now listed"
OTHER_TOPOLOGY = (
    "the branches, their outages or the contingencies have changed, so the schedule is no longer "
    "known to withstand the loss of a branch or tie"
)
_NO_ANSWER = InputError, MismatchError, NotFoundError, SolverError


class _Period(NamedTuple):
    span: Span
    schedule_id: str
    publication_id: str


class StandingCheck:
    """Only schedules whose inputs have changed are solved again, and each change only once."""

    def __init__(self, database: Database, seams: SeamStore) -> None:
        self._database, self._seams = database, seams
        self._inputs, self._publications = InputStore(database), PublicationStore(database)
        self._thread, self._closing = ThreadPoolExecutor(1), threading.Event()
        self._lock, self._asks_for_run = threading.Lock(), False
        self._latest: tuple[Hashable, Future[Standing]] | None = None

    def __call__(self) -> Standing:
        return checking.result() if (checking := self._checking()) else Standing()

    def asks_for_run(self) -> bool:
        if (checking := self._checking()) is None:
            self._asks_for_run = False
        elif wait([checking], DESK_PATIENCE_S).done:
            self._asks_for_run = checking.result().obstacle is not None
        return self._asks_for_run

    def close(self) -> None:
        self._closing.set()
        self._thread.shutdown(cancel_futures=True)

    def _checking(self) -> Future[Standing] | None:
        with self._database.reading() as session:
            held = _of_concern(session) if self._seams.joins else []
            outdated = list(_outdated(session, held))
            if not outdated:
                return None
            whole = Span(start=held[0].span.start, end=held[-1].span.end)
            key = tuple(one.row.id for one in held), whole, fingerprint(session, whole)
        with self._lock:
            if self._latest is None or self._latest[0] != key:
                self._latest = key, self._thread.submit(self._check, outdated)
            return self._latest[1]

    def _check(self, outdated: list[_Period]) -> Standing:
        with stopped_by(self._closing):
            ids, unchecked = list(dict.fromkeys(one.schedule_id for one in outdated)), None
            for periods in (part for one in _stretches(outdated) for part in self._parts(one)):
                try:
                    if obstacle := self._obstacle(periods):
                        return Standing(obstacle=obstacle, outdated=ids, unchecked=unchecked)
                except _NO_ANSWER as error:
                    start = f"{periods[0].span.start:%Y-%m-%d %H:%M} UTC"
                    unchecked = unchecked or f"from {start}: {error}"
            return Standing(outdated=ids, unchecked=unchecked)

    def _parts(self, periods: Sequence[_Period]) -> Iterator[Sequence[_Period]]:
        """The longest pieces whose inputs fit together: a series may cover only some times."""
        while periods:
            ends = range(1, len(periods) + 1)
            count = len(periods)
            if self._has_faults(periods):
                count = (
                    bisect_left(ends, True, key=lambda end: self._has_faults(periods[:end])) or 1
                )
            yield periods[:count]
            periods = periods[count:]

    def _has_faults(self, periods: Sequence[_Period]) -> bool:
        try:
            self._region(periods)
        except _NO_ANSWER:
            return True
        return False

    def _obstacle(self, periods: Sequence[_Period]) -> Obstacle | None:
        by_schedule = [list(own) for _, own in groupby(periods, lambda one: one.schedule_id)]
        found = [self._on_the_intact_grid(periods), *map(self._after_a_loss, by_schedule)]
        return min(filter(None, found), key=lambda one: one.start, default=None)

    def _on_the_intact_grid(self, periods: Sequence[_Period]) -> Obstacle | None:
        region, made = self._region(periods)
        system = partial(System.attached, region, made.region, made.ties, CURTAILMENT)
        return _blocked(periods, region, system)

    def _after_a_loss(self, periods: Sequence[_Period]) -> Obstacle | None:
        """For the periods of one schedule. Every region's outage factors follow from this one's
        topology, so no region can vouch alone for a period in which that has changed."""
        origin = self._publications.origin(periods[0].publication_id)
        if not (kept := origin.workings.precautions):
            if self._inputs.contingencies().any:
                return _obstacle_at(periods[0], InfeasibleError(INTACT_ONLY))
            return None
        region, made = self._region(periods)
        numbers = [
            (one.span.start - origin.horizon.start) // origin.horizon.step for one in periods
        ]
        marks = topology_marks(region, [tie.id for tie in made.ties])
        for period, number, mark in zip(periods, numbers, marks, strict=True):
            if mark != kept.marks[number]:
                return _obstacle_at(period, InfeasibleError(OTHER_TOPOLOGY))
        layouts = [kept.terms.outside.of_period[number] for number in numbers]
        terms = terms_of(kept.terms.outside.model_copy(update={"of_period": layouts}))
        secured = Secured.attached(
            region, made.region, made.ties, CURTAILMENT, terms, kept.bounds_mw
        )
        return _blocked(periods, region, partial(secured.within, region.around.ranges))

    def _region(self, periods: Sequence[_Period]) -> tuple[Region, Workings]:
        """With the border in force, and the workings of the last schedule."""
        first = periods[0].span
        minutes = max(1, round(first.minutes))
        horizon = Horizon(start=first.start, period_minutes=minutes, periods=len(periods))
        ids = dict.fromkeys(one.publication_id for one in periods)
        made = [self._publications.origin(one).workings for one in ids]
        inputs, ties = self._inputs.snapshot(horizon), made[-1].ties
        around, _ = self._seams.surroundings(horizon, "periods", ties=[tie.id for tie in ties])
        if around.in_force is None:
            raise MismatchError("the ties are not the same throughout")
        outages = [*inputs.outages, *(outage for one in made for outage in one.tie_outages)]
        around = replace(around, measured_mw={})
        documents = inputs.network, inputs.border, inputs.forecast
        return Region(*documents, outages, around, inputs.contingencies), made[-1]


def _blocked(
    periods: Sequence[_Period], region: Region, system: Callable[[], System]
) -> Obstacle | None:
    border = region.around.in_force
    assert border is not None
    try:
        with explaining(region, system, border):
            following(system(), border)
    except InfeasibleError as error:
        noticeable_mw = min(AT_LIMIT_MW, max((one.excess_mw for one in error.blocks), default=0))
        first = min(
            (one.period for one in error.blocks if one.excess_mw >= noticeable_mw), default=0
        )
        return _obstacle_at(periods[first], error)
    return None


def _obstacle_at(period: _Period, error: InfeasibleError) -> Obstacle:
    return Obstacle(
        schedule_id=period.schedule_id,
        start=period.span.start,
        detail=str(error),
        blocks=list(error.blocks),
    )


def _of_concern(session: Session) -> list[order.HeldPeriod]:
    """What is in force from now on. If all of it has passed, as in a study, the last day of it."""
    if held := order.in_force(session, onwards(datetime.now(UTC))):
        return held
    query = select(ScheduleRow).where(ScheduleRow.state.in_(order.WAS_COMMITTED))
    last = session.scalar(query.order_by(ScheduleRow.start.desc()).limit(1))
    return order.in_force(session, onwards(last.start - timedelta(days=1))) if last else []


def _outdated(session: Session, held: list[order.HeldPeriod]) -> Iterator[_Period]:
    """The periods in whose times an input has come, or whose schedule has lost one."""

    def inputs(span: Span) -> set[str]:
        return set(fingerprint(session, span).split(":"))

    for row, group in groupby(held, lambda one: one.row):
        spans = [one.span for one in group]
        used = set(session.get_one(PublicationRow, row.publication_id).fingerprint.split(":"))
        own = Span(start=spans[0].start, end=spans[-1].end)
        if not inputs(own) <= used <= inputs(row.horizon.span):
            yield from (_Period(span, row.id, row.publication_id) for span in spans)


def _stretches(periods: list[_Period]) -> list[list[_Period]]:
    """Periods of one length that follow each other can be redispatched as one horizon."""
    found: list[list[_Period]] = []
    for period in periods:
        last = found[-1][-1].span if found else None
        if last and (last.end, last.minutes) == (period.span.start, period.span.minutes):
            found[-1].append(period)
        else:
            found.append([period])
    return found
