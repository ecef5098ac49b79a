"""Whether a horizon's inputs fit together. Finding out builds the region, so answers are kept."""

import json
import threading

from tieline.errors import InputError
from tieline.hvdc import backward_notes
from tieline.messages.grid import Link
from tieline.messages.horizon import Horizon
from tieline.messages.status import Readiness
from tieline.service.database import Database
from tieline_agent.model.region import Region
from tieline_agent.store.inputs import InputStore, fingerprint
from tieline_agent.store.tables import InputRow

KEPT = 100


class ReadinessCheck:
    """Each set of inputs is checked once, however many clients poll."""

    def __init__(self, database: Database) -> None:
        self._database, self._inputs = database, InputStore(database)
        self._checking = threading.Lock()
        self._known: dict[str, Readiness] = {}
        self._notes: tuple[str | None, list[str]] = None, []

    def __call__(self, horizon: Horizon) -> Readiness:
        try:
            with self._database.reading() as session:
                mark = fingerprint(session, horizon)
            if known := self._known.get(mark):
                return known
            with self._checking:
                return self._known.get(mark) or self._check(horizon)
        except InputError as error:
            return Readiness(horizon=horizon, faults=list(error.faults))

    def notes(self) -> list[str]:
        """Those of the present network, if there is one."""
        with self._database.reading() as session:
            row = session.get(InputRow, "network")
            if row and row.digest != self._notes[0]:
                network = json.loads(row.document)
                links = map(Link.model_validate, network["links"])
                self._notes = row.digest, [*network.get("notes", []), *backward_notes(links)]
        return self._notes[1]

    def _check(self, horizon: Horizon) -> Readiness:
        inputs, faults = self._inputs.snapshot(horizon), []
        try:
            Region(inputs.network, inputs.border, inputs.forecast)
        except InputError as error:
            faults = list(error.faults)
        if len(self._known) >= KEPT:
            del self._known[next(iter(self._known))]
        found = self._known[inputs.fingerprint] = Readiness(horizon=horizon, faults=faults)
        return found
