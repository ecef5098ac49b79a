"""Encrypt the tokens that the coordinator presents to agents, with keys from a file."""

from base64 import urlsafe_b64encode
from pathlib import Path
from typing import TYPE_CHECKING

from tieline.errors import Fault, InputError
from tieline.service.keyring import listed
from tieline.tokens import HOW_TO_MAKE, require_token

if TYPE_CHECKING:
    from cryptography.fernet import Fernet

SEALED = "fernet:"
"""Starts an encrypted token. No token holds a colon, so none in clear can be taken for one."""

_SETTING = "TIELINE_COORDINATOR_TOKEN_KEY_FILE"


class Sealer:
    """The file's first key encrypts, and any of its keys decrypts. With no file, tokens stay clear.

    A key is written like a token, so `tieline token new` makes one.
    """

    def __init__(self, key_file: Path | None) -> None:
        self._keys = [_cipher(key) for key in _read_keys(key_file)] if key_file else []

    def seal(self, token: str) -> str:
        """What to store."""
        return SEALED + self._keys[0].encrypt(token.encode()).decode() if self._keys else token

    def open(self, stored: str) -> str:
        """Raises InputError if none of the keys fits."""
        if not stored.startswith(SEALED):
            return stored
        for key in self._keys:
            if token := _decrypted(key, stored):
                return token
        remedy = "none of this file's keys fits; add" if self._keys else "give a file with"
        cause = f"the agents' tokens are encrypted, and {remedy} the key that they were stored with"
        raise InputError.at(_SETTING, cause)

    def is_current(self, stored: str) -> bool:
        """Whether it is stored as `seal` would store it now."""
        if not self._keys:
            return True
        return stored.startswith(SEALED) and _decrypted(self._keys[0], stored) is not None


def _read_keys(path: Path) -> list[str]:
    try:
        lines = dict(listed(path.read_text("utf-8-sig", errors="replace")))
    except OSError as error:  # Not its path: that may be a key, set by mistake.
        raise InputError.at(_SETTING, f"cannot read the file: {error.strerror}") from None
    faults = [] if lines else [Fault(_SETTING, f"the file holds no key; {HOW_TO_MAKE}")]
    for number, key in lines.items():
        try:
            require_token(key)
        except ValueError as error:
            faults.append(Fault(f"{_SETTING}, line {number}", f"a key is like a token: {error}"))
    if faults:
        raise InputError(faults)
    return list(lines.values())


def _cipher(key: str) -> "Fernet":
    from cryptography.fernet import Fernet
    from cryptography.hazmat.primitives.hashes import SHA256
    from cryptography.hazmat.primitives.kdf.hkdf import HKDF

    derivation = HKDF(SHA256(), length=32, salt=None, info=b"tieline agent tokens")
    return Fernet(urlsafe_b64encode(derivation.derive(key.encode())))


def _decrypted(key: "Fernet", stored: str) -> str | None:
    from cryptography.fernet import InvalidToken

    try:
        return key.decrypt(stored.removeprefix(SEALED)).decode()
    except InvalidToken:
        return None
