"""What the region has published, and from what.

The errors raised here reach the coordinator, so their wording is fixed.
"""

from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from tieline.errors import ConflictError, NotFoundError
from tieline.messages.horizon import Horizon
from tieline.messages.publication import Publication, PublicationRequest
from tieline.messages.refinement import RefinementRequest
from tieline.messages.status import PublicationWarning
from tieline.service.database import Database
from tieline_agent.method.workings import Workings
from tieline_agent.store.tables import PublicationRow, by_coordinator

Request = PublicationRequest | RefinementRequest


@dataclass(frozen=True)
class Origin:
    """The private side of a publication."""

    horizon: Horizon
    """Without the periods that it looks ahead to."""
    fingerprint: str
    workings: Workings

    def require_inputs(self, fingerprint: str) -> None:
        if fingerprint != self.fingerprint:
            raise ConflictError("the region's data have changed since it published; run again")

    def require_neighbours(self, mark: str) -> None:
        if mark != self.workings.neighbours:
            cause = "the schedules before or after these times have changed since the publication"
            raise ConflictError(f"{cause}; run again")


class PublicationStore:
    """Publications are handed out as the JSON text that was first sent."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def earlier_answer(self, request: Request) -> str | None:
        with self._database.reading() as session:
            return _earlier_answer(session, request)

    def add(self, request: Request, publication: Publication, origin: Origin) -> str:
        document = publication.model_dump_json(exclude_none=True)
        row = PublicationRow(
            id=request.id,
            published_at=datetime.now(UTC),
            fingerprint=origin.fingerprint,
            request=request.model_dump_json(),
            workings=origin.workings.model_dump_json(),
            document=document,
            **dict(origin.horizon),
        )
        with self._database.writing() as session:
            if earlier := _earlier_answer(session, request):
                return earlier
            session.add_all([row, by_coordinator("published", row.id)])
        return document

    def origin(self, publication_id: str) -> Origin:
        with self._database.reading() as session:
            return origin_of(session, publication_id)

    def warnings(self, count: int) -> list[PublicationWarning]:
        """Those of the `count` latest publications. They are for the operator alone."""
        query = select(PublicationRow).order_by(PublicationRow.published_at.desc()).limit(count)
        with self._database.reading() as session:
            rows = list(session.scalars(query))
        found: dict[tuple[Horizon, str], PublicationWarning] = {}
        for row in rows:
            for detail in Workings.model_validate_json(row.workings).warnings:
                warning = PublicationWarning(
                    publication_id=row.id,
                    horizon=row.horizon,
                    published_at=row.published_at,
                    detail=detail,
                )
                found.setdefault((row.horizon, detail), warning)
        return list(found.values())


def origin_of(session: Session, publication_id: str) -> Origin:
    if (row := session.get(PublicationRow, publication_id)) is None:
        raise NotFoundError("the region has made no publication with this id")
    return Origin(row.horizon, row.fingerprint, Workings.model_validate_json(row.workings))


def _earlier_answer(session: Session, request: Request) -> str | None:
    row = session.get(PublicationRow, request.id)
    if row and row.request != request.model_dump_json():
        raise ConflictError("another publication has this id")
    return row.document if row else None
