"""Bearer tokens: how they are made, what they must look like, and their hashes."""

import hashlib
import re
import secrets

MIN_CHARS = 32
MAX_CHARS = 512
HASH_PREFIX = "sha256:"
HOW_TO_MAKE = "make one with `tieline token new`"

_TOKEN = re.compile(r"[A-Za-z0-9._~+/-]+=*")
"""As RFC 6750 has it. It holds no colon, so a hash never passes for a token."""
_HASH = re.compile(HASH_PREFIX + "[0-9a-f]{64}")


def new_token() -> str:
    """256 random bits."""
    return secrets.token_hex(32)


def hash_of(token: str) -> str:
    """A fast hash is enough: a token is long and random, unlike a password."""
    return HASH_PREFIX + hashlib.sha256(token.encode()).hexdigest()


def require_token(text: str) -> str:
    """The text, if it can be a token. The ValueError does not repeat it."""
    if text.startswith(HASH_PREFIX):
        raise ValueError("give the token itself here, not its hash")
    if not MIN_CHARS <= len(text) <= MAX_CHARS:
        raise ValueError(f"a token has {MIN_CHARS} to {MAX_CHARS} characters; {HOW_TO_MAKE}")
    if not _TOKEN.fullmatch(text):
        raise ValueError(f"a token holds only letters, digits and - . _ ~ + /; {HOW_TO_MAKE}")
    return text


def as_hash(text: str) -> str:
    """The hash, given either a token or its hash. Raises ValueError if it is neither."""
    if not text.startswith(HASH_PREFIX):
        return hash_of(require_token(text))
    if not _HASH.fullmatch(text):
        raise ValueError(f"a hash is {HASH_PREFIX} and 64 hexadecimal digits in lower case")
    return text
