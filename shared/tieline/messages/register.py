"""The coordinator's register: all that it knows of any grid."""

from typing import Annotated, Any, Self

from pydantic import (
    AnyHttpUrl,
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidationError,
    field_validator,
    model_serializer,
    model_validator,
)

from tieline.limits import MAX_REGION_TIES, MAX_REGIONS, MAX_TIES
from tieline.messages.access import REVEAL, Token
from tieline.messages.base import Document, Name, require_unique
from tieline.messages.ties import HalfTie, Tie, TieLine
from tieline.versions import added


class DeclaredTie(Document):
    """A tie as one of its two operators knows it."""

    id: Name
    neighbour: Name | None = None
    half: HalfTie | None = None
    """The operator's own half, if its model ends at a boundary point."""
    line: TieLine | None = None
    """The whole line, if the operator knows it."""


class Pairing(Document):
    """What keeps declared ties out of the register. Runs fail until these are settled."""

    waiting: list[str] = []
    """Ties whose other end has not been declared."""
    disagreements: list[str] = []


class RegionEntry(Document):
    """A region, and where its agent answers."""

    model_config = Document.model_config | {"hide_input_in_errors": True}

    name: Name
    url: str = Field(max_length=2000)
    """The agent's address, without `/v1`. Empty where a region is shown its neighbour."""
    token: Token | None = Field(default=None, json_schema_extra={"writeOnly": True})
    """What the coordinator presents to this agent. Left out, the one stored for this name and
    address stays. It is in no answer."""
    declared: Annotated[list[DeclaredTie], Field(max_length=MAX_REGION_TIES)] = added(2, [])
    """The operator's own list. The register's ties are made from those of both neighbours."""

    @field_validator("declared")
    @classmethod
    def _ids_differ(cls, declared: list[DeclaredTie]) -> list[DeclaredTie]:
        require_unique("tie id", (one.id for one in declared))
        return declared

    @model_serializer(mode="wrap")
    def _write_only(self, write: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        fields = write(self)
        if info.context != REVEAL or self.token is None:
            fields.pop("token", None)
        return fields

    @field_validator("url")
    @classmethod
    def _plain_http(cls, text: str) -> str:
        if not text:
            return text
        try:
            url = AnyHttpUrl(text)
        except ValidationError:
            raise ValueError("give an http or https address, such as https://host:8101") from None
        if url.username or url.password or url.query is not None or url.fragment is not None:
            raise ValueError("the address cannot hold a user, a password, a query or a fragment")
        return str(url).rstrip("/")


class Register(Document):
    """The regions of an interconnection and the ties between them."""

    model_config = Document.model_config | {"hide_input_in_errors": True}

    regions: list[RegionEntry] = Field(min_length=1, max_length=MAX_REGIONS)
    ties: list[Tie] = Field(max_length=MAX_TIES)

    @model_validator(mode="after")
    def _ids_agree(self) -> Self:
        require_unique("region name", (region.name for region in self.regions))
        require_unique("agent address", (region.url for region in self.regions if region.url))
        require_unique("tie id", (tie.id for tie in self.ties))
        known = {region.name for region in self.regions}
        loose = [
            f"{end} (tie {tie.id})"
            for tie in self.ties
            for end in (tie.from_region, tie.to_region)
            if end not in known
        ]
        if loose:
            raise ValueError(f"the register has no such region: {', '.join(loose[:20])}")
        return self

    def ties_of(self, region: str) -> list[Tie]:
        return [tie for tie in self.ties if region in (tie.from_region, tie.to_region)]
