"""What all messages have in common."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from tieline.messages import describe_fields

Name = Annotated[
    str, StringConstraints(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]+$")
]
"""A user's label for a region, tie, unit or branch: any one line of text."""

Number = Annotated[float, Field(ge=-1e12, le=1e12)]
"""A finite quantity, small enough that sums and products of such stay finite."""

Amount = Annotated[float, Field(ge=0, le=1e12)]
"""The same, and not negative. A field's own `ge` would be overridden by that of `Number`."""

Series = Annotated[list[Number], Field(fail_fast=True)]
"""Only its first fault is reported: a fault takes hundreds of times the memory of a bad value."""

Table = Annotated[list[Series], Field(fail_fast=True)]


class Document(BaseModel):
    """Immutable, with no unknown fields and no NaN or infinity."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=describe_fields
    )


class Message(Document):
    """A document that passes between companies, each of which upgrades alone.

    `tieline.versions` says how it may gain a field or a value.
    """

    format_version: Literal[1] = 1


def first_cause(error: ValidationError) -> str:
    """In the validator's own words."""
    return error.errors()[0]["msg"].removeprefix("Value error, ")


def require_unique(what: str, ids: Iterable[Hashable]) -> None:
    """Raise ValueError, for pydantic to report, if an id is used twice."""
    repeated = [str(one) for one, count in Counter(ids).items() if count > 1]
    if repeated:
        raise ValueError(f"{what} used more than once: {', '.join(repeated[:20])}")


def require_shape(what: str, table: Table, rows: int, columns: int) -> None:
    """Raise ValueError, for pydantic to report, unless the table has the given shape."""
    if len(table) != rows or any(len(row) != columns for row in table):
        raise ValueError(f"{what} must have {rows} rows of {columns} numbers")
