"""Whether a horizon's inputs fit together. Finding out builds the region, so answers are kept."""

import threading

from tieline.errors import InputError
from tieline.messages.horizon import Horizon
from tieline.messages.status import Readiness
from tieline.service.database import Database
from tieline_agent.model.demand import ANY_HOUR
from tieline_agent.store import forecasts
from tieline_agent.store.inputs import InputStore, fingerprint, require_loaded

KEPT = 100


class ReadinessCheck:
    """Each set of inputs is checked once, however many clients poll."""

    def __init__(self, database: Database) -> None:
        self._database, self._inputs = database, InputStore(database)
        self._checking = threading.Lock()
        self._known: dict[tuple[Horizon, str], Readiness] = {}
        self._notes: tuple[str | None, list[str]] = None, []

    def __call__(self, horizon: Horizon) -> Readiness:
        try:
            with self._database.reading() as session:
                require_loaded(session, horizon)
                mark = horizon, fingerprint(session, horizon.span)
            if known := self._known.get(mark):
                return known
            with self._checking:
                return self._known.get(mark) or self._check(horizon)
        except InputError as error:
            return Readiness(horizon=horizon, faults=list(error.faults))

    def notes(self) -> list[str]:
        """What the readers left out or assumed, and what in the inputs is doubtful."""
        with self._database.reading() as session:
            latest = [row.horizon.span for row in forecasts.listed(session, 1)]
            mark = fingerprint(session, latest[0] if latest else ANY_HOUR.span)
        if mark != self._notes[0]:
            self._notes = mark, self._inputs.notes()
        return self._notes[1]

    def _check(self, horizon: Horizon) -> Readiness:
        inputs, faults = self._inputs.snapshot(horizon), []
        try:
            inputs.region()
        except InputError as error:
            faults = list(error.faults)
        if len(self._known) >= KEPT:
            del self._known[next(iter(self._known))]
        found = self._known[horizon, inputs.fingerprint] = Readiness(horizon=horizon, faults=faults)
        return found
