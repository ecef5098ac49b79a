"""Who is calling, and the tokens that the coordinator's administrator manages."""

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    AwareDatetime,
    PlainSerializer,
    SecretStr,
    SerializationInfo,
    model_validator,
)

from tieline.messages.base import Document, Name
from tieline.tokens import as_hash, require_token

Role = Literal["operator", "coordinator", "admin", "viewer", "region"]
"""The first two are an agent's; the others are the coordinator's."""

REVEAL = {"reveal": True}
"""The serialisation context of a request's body. In any other, tokens are masked or left out."""


def _written(secret: SecretStr, info: SerializationInfo) -> str:
    return secret.get_secret_value() if info.context == REVEAL else str(secret)


Token = Annotated[
    SecretStr,
    AfterValidator(lambda secret: SecretStr(require_token(secret.get_secret_value()))),
    PlainSerializer(_written),
]
TokenHash = Annotated[
    SecretStr,
    AfterValidator(lambda secret: SecretStr(as_hash(secret.get_secret_value()))),
    PlainSerializer(_written),
]
"""Takes a token or its hash, and keeps only the hash."""


class Identity(Document):
    """The holder of a token, as the service knows it."""

    name: Name
    """The token's name. For a token from the settings, its role."""
    role: Role
    region: Name | None = None
    """Only for the role `region`."""


class Grant(Document):
    """A token that the coordinator is to accept, and what for."""

    model_config = Document.model_config | {"hide_input_in_errors": True}

    role: Literal["admin", "viewer", "region"]
    region: Name | None = None
    """Its name in the register. For the role `region`, and no other."""
    token: TokenHash
    """The token, or `sha256:` and its hash in hexadecimal."""

    @model_validator(mode="after")
    def _region_fits_role(self) -> Self:
        if (self.role == "region") != (self.region is not None):
            raise ValueError("give a region for the role region, and for no other")
        return self


class TokenEntry(Document):
    """What is told of a stored token: neither it nor its hash."""

    name: Name
    role: Role
    region: Name | None = None
    set_at: AwareDatetime


class AgentToken(Document):
    """The token that the coordinator presents to one agent."""

    model_config = Document.model_config | {"hide_input_in_errors": True}

    token: Token
