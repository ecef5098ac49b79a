"""The tokens that a service's settings name. Only their hashes are kept."""

import hashlib
import logging
from collections.abc import Iterable, Iterator
from hmac import compare_digest
from pathlib import Path

from tieline.errors import Fault, InputError
from tieline.messages.access import Role
from tieline.service.access import Caller
from tieline.service.settings import ServiceSettings
from tieline.tokens import HOW_TO_MAKE, as_hash

Key = tuple[str, Caller]
"""A token's hash, and its holder."""

log = logging.getLogger(__name__)


def holder(keys: Iterable[Key], token_hash: str) -> Caller | None:
    """Compares with every key, each in constant time. A token of two roles is valid for neither."""
    found = {caller for known, caller in keys if compare_digest(known, token_hash)}
    return found.pop() if len(found) == 1 else None


def listed(content: str) -> Iterator[tuple[int, str]]:
    """The entries of a file of secrets, with their lines' numbers. `#` starts a comment."""
    for number, line in enumerate(content.splitlines(), 1):
        if text := line.partition("#")[0].strip():
            yield number, text


class Keyring:
    """Reads `ROLE_token` and `ROLE_token_file`. A change to a file counts from the next request."""

    def __init__(
        self, settings: ServiceSettings, required: tuple[Role, ...], optional: tuple[Role, ...] = ()
    ) -> None:
        """Raises InputError unless every required role has a sound token of its own."""
        self._settings, self._required, self._roles = settings, required, required + optional
        self._files: dict[Role, Path] = {
            role: path for role in self._roles if (path := getattr(settings, f"{role}_token_file"))
        }
        if faults := self._load(self._read()):
            raise InputError(faults)

    def current(self) -> list[Key]:
        """Once serving, a fault is logged and costs only the tokens that it concerns."""
        contents = self._read()
        if _fingerprint(contents) != self._loaded:
            for fault in self._load(contents):
                log.warning("%s", fault)
            log.info("the token files have changed; %d tokens are listed", len(self._keys))
        return self._keys

    def identify(self, token_hash: str) -> Caller | None:
        return holder(self.current(), token_hash)

    def _read(self) -> dict[Role, str | OSError]:
        contents: dict[Role, str | OSError] = {}
        for role, path in self._files.items():
            try:
                contents[role] = path.read_text("utf-8-sig", errors="replace")
            except OSError as error:
                contents[role] = error
        return contents

    def _load(self, contents: dict[Role, str | OSError]) -> list[Fault]:
        keys: list[Key] = []
        faults: list[Fault] = []
        for role in self._roles:
            name, content = self._variable(role), contents.get(role, "")
            if isinstance(content, OSError):  # Not its path: that may be a token, set by mistake.
                faults.append(Fault(f"{name}_FILE", f"cannot read the file: {content.strerror}"))
            entries = list(self._entries(role, content if isinstance(content, str) else ""))
            if not entries and role in self._required and isinstance(content, str):
                faults.append(Fault(name, f"set it, or {name}_FILE, to a token; {HOW_TO_MAKE}"))
            for place, text in entries:
                try:
                    keys.append((as_hash(text), Caller(role, role)))
                except ValueError as error:
                    faults.append(Fault(place, str(error)))
                    continue
                if holder(keys, keys[-1][0]) is None:
                    faults.append(Fault(place, f"another role has the same token; {HOW_TO_MAKE}"))
        self._keys, self._loaded = keys, _fingerprint(contents)
        return faults

    def _entries(self, role: Role, content: str) -> Iterator[tuple[str, str]]:
        """Each token or hash of a role, after the place where it stands."""
        name = self._variable(role)
        if secret := getattr(self._settings, f"{role}_token"):
            yield from ((name, one) for one in secret.get_secret_value().replace(",", " ").split())
        for number, text in listed(content):
            yield f"{name}_FILE, line {number}", text

    def _variable(self, role: Role) -> str:
        return f"{self._settings.model_config.get('env_prefix', '')}{role}_token".upper()


def _fingerprint(contents: dict[Role, str | OSError]) -> bytes:
    return hashlib.sha256(repr(contents).encode()).digest()
