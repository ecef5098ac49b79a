"""Why the coordinator's requests were turned down. Only the operator reads this."""

from sqlalchemy import select

from tieline.messages.status import Refusal
from tieline.service.database import Database
from tieline_agent.store.tables import RefusalRow, by_coordinator


class RefusalStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, refusal: Refusal) -> None:
        with self._database.writing() as session:
            session.add(RefusalRow(document=refusal.model_dump_json()))
            session.add(by_coordinator("refused", refusal.id, f"{refusal.step}: {refusal.code}"))

    def latest(self, count: int) -> list[Refusal]:
        query = select(RefusalRow.document).order_by(RefusalRow.number.desc()).limit(count)
        with self._database.reading() as session:
            return [Refusal.model_validate_json(text) for text in session.scalars(query)]
