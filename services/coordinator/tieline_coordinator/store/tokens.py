"""The tokens that the administrator has granted, beside those of the settings."""

import threading
from datetime import UTC, datetime
from typing import cast

from sqlalchemy import select

from tieline.errors import ConflictError, NotFoundError
from tieline.messages.access import Grant, Role, TokenEntry
from tieline.messages.page import Page
from tieline.service.access import Caller
from tieline.service.database import Database, paged
from tieline.service.keyring import Key, Keyring, holder
from tieline.tokens import HOW_TO_MAKE, hash_of
from tieline_coordinator.store.register import RegisterStore
from tieline_coordinator.store.tables import AuditRow
from tieline_coordinator.store.token_tables import TokenRow


class TokenStore:
    """Keeps the hashes in memory too, so that checking a token never waits for the database."""

    def __init__(self, database: Database, keyring: Keyring, register: RegisterStore) -> None:
        self._database, self._keyring, self._register = database, keyring, register
        self._changing = threading.Lock()
        self._keys = self._stored()

    def reload(self) -> None:
        with self._changing:
            self._keys = self._stored()

    def identify(self, token_hash: str) -> Caller | None:
        return holder([*self._keyring.current(), *self._keys], token_hash)

    def put(self, name: str, grant: Grant, who: str) -> None:
        """Grant a token, in place of any other of this name."""
        token_hash = grant.token.get_secret_value()
        row = TokenRow(
            name=name,
            role=grant.role,
            region=grant.region,
            hash=token_hash,
            set_at=datetime.now(UTC),
        )
        with self._changing:
            with self._database.writing() as session:
                taken = [known for known, _ in self._keyring.current()]
                taken += [known for known, caller in self._keys if caller.name != name]
                taken += map(hash_of, self._register.presented_tokens())
                if token_hash in taken:
                    raise ConflictError(f"this token already has another use; {HOW_TO_MAKE}")
                session.merge(row)
                use = f"{grant.role} {grant.region or ''}".strip()
                session.add(AuditRow(who=who, action="token-granted", subject=name, detail=use))
            self._keys = self._stored()

    def delete(self, name: str, who: str) -> None:
        with self._changing:
            with self._database.writing() as session:
                if (row := session.get(TokenRow, name)) is None:
                    raise NotFoundError("there is no stored token of this name")
                session.delete(row)
                session.add(AuditRow(who=who, action="token-revoked", subject=name))
            self._keys = self._stored()

    def page(self, limit: int, offset: int) -> Page[TokenEntry]:
        with self._database.reading() as session:
            rows, total = paged(session, select(TokenRow).order_by(TokenRow.name), limit, offset)
        items = [TokenEntry.model_validate(row, from_attributes=True) for row in rows]
        return Page[TokenEntry](items=items, total=total)

    def _stored(self) -> list[Key]:
        with self._database.reading() as session:
            rows = session.scalars(select(TokenRow))
            return [(row.hash, Caller(row.name, cast(Role, row.role), row.region)) for row in rows]
