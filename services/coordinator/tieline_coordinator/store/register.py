"""The register of regions and ties."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from tieline.errors import NotFoundError
from tieline.messages.register import Register
from tieline.service.database import Database
from tieline_coordinator.store.tables import RegisterRow

NO_REGISTER = "there is no register yet; send one to PUT /v1/register"


class RegisterStore:
    """A new register applies to new runs. Earlier runs keep the one that they began with."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def put(self, register: Register) -> None:
        with self._database.writing() as session:
            session.add(RegisterRow(document=register.model_dump_json()))

    def get(self) -> Register:
        with self._database.reading() as session:
            if row := in_force(session):
                return Register.model_validate_json(row.document)
        raise NotFoundError(NO_REGISTER)


def in_force(session: Session) -> RegisterRow | None:
    return session.scalar(select(RegisterRow).order_by(RegisterRow.number.desc()).limit(1))
