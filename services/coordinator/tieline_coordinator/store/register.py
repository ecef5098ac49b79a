"""The register of regions and ties, and the token to present at each of its addresses."""

import threading
from collections.abc import Callable, Iterable

from pydantic import SecretStr
from sqlalchemy import select
from sqlalchemy.orm import Session

from tieline.errors import ConflictError, NotFoundError
from tieline.messages.register import RegionEntry, Register
from tieline.service.audit import SERVICE
from tieline.service.database import Database
from tieline.tokens import HOW_TO_MAKE
from tieline_coordinator.store.sealing import Sealer
from tieline_coordinator.store.tables import AuditRow, RegisterRow
from tieline_coordinator.store.token_tables import AgentTokenRow

NO_REGISTER = "there is no register yet; add the regions, or send one to PUT /v1/register"


class RegisterStore:
    """A new register applies to new runs. Earlier runs keep the one that they began with.

    Tokens are stored apart from it, by name and address. Those of earlier addresses stay, since
    a decision may still have to be delivered there.
    """

    def __init__(self, database: Database, sealer: Sealer) -> None:
        """Raises InputError if the stored tokens cannot be decrypted."""
        self._database, self._sealer = database, sealer
        self._changing = threading.Lock()
        self._tokens = self._stored_tokens()
        self._seal_with_current_key()

    def reload(self) -> None:
        with self._changing:
            self._tokens = self._stored_tokens()

    def presented_tokens(self) -> list[str]:
        return list(self._tokens.values())

    def put(self, register: Register, who: str = SERVICE) -> None:
        self.change(lambda _: register, who)

    def change(self, changed: Callable[[Register | None], Register], who: str) -> Register:
        """Store what `changed` makes of the register in force. No other change comes between."""
        with self._changing:
            with self._database.writing() as session:
                register = changed(_current(session) if in_force(session) else None)
                session.add(RegisterRow(document=register.model_dump_json()))
                self._keep_tokens(session, register.regions)
                size = f"{len(register.regions)} regions, {len(register.ties)} ties"
                session.add(AuditRow(who=who, action="stored", subject="register", detail=size))
            self._tokens = self._stored_tokens()
        return register

    def get(self) -> Register:
        with self._database.reading() as session:
            return _current(session)

    def put_token(self, region: str, token: SecretStr, who: str) -> None:
        """Replace the token for a region's present address."""
        with self._changing:
            with self._database.writing() as session:
                entries = {one.name: one for one in _current(session).regions}
                if region not in entries:
                    raise NotFoundError("the register has no region of this name")
                entries[region] = entries[region].model_copy(update={"token": token})
                self._keep_tokens(session, entries.values())
                session.add(AuditRow(who=who, action="agent-token-set", subject=region))
            self._tokens = self._stored_tokens()

    def token_for(self, entry: RegionEntry) -> str:
        if token := self._tokens.get((entry.name, entry.url)):
            return token
        raise ConflictError("the register has no token for this agent at this address; give it one")

    def _keep_tokens(self, session: Session, entries: Iterable[RegionEntry]) -> None:
        """An agent that saw another agent's token could pass for the coordinator there."""
        users: dict[str, str] = {}
        for one in entries:
            token = (
                one.token.get_secret_value() if one.token else self._tokens.get((one.name, one.url))
            )
            if token is None:
                continue
            if (first := users.setdefault(token, one.name)) != one.name:
                raise ConflictError(
                    f"regions {first} and {one.name} have the same token; {HOW_TO_MAKE}"
                )
            sealed = self._sealer.seal(token)
            session.merge(AgentTokenRow(region=one.name, url=one.url, token=sealed))

    def _seal_with_current_key(self) -> None:
        """Encrypt what is stored in clear or under an earlier key, and leave no copy behind."""
        with self._database.writing() as session:
            rows = session.scalars(select(AgentTokenRow))
            stale = [row for row in rows if not self._sealer.is_current(row.token)]
            for row in stale:
                row.token = self._sealer.seal(self._tokens[row.region, row.url])
        if stale:
            self._database.erase_old_rows(AgentTokenRow.__tablename__)

    def _stored_tokens(self) -> dict[tuple[str, str], str]:
        with self._database.reading() as session:
            rows = session.scalars(select(AgentTokenRow))
            return {(row.region, row.url): self._sealer.open(row.token) for row in rows}


def in_force(session: Session) -> RegisterRow | None:
    return session.scalar(select(RegisterRow).order_by(RegisterRow.number.desc()).limit(1))


def _current(session: Session) -> Register:
    if row := in_force(session):
        return Register.model_validate_json(row.document)
    raise NotFoundError(NO_REGISTER)
