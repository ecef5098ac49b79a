"""How the API grows. This module is the only place that knows which version has what.

A caller names the newest version that it knows in the header `Tieline-Version`, and gets no field
or value that came later. Without the header, it gets version 1. Every answer names the service's
own version in the same header.

To add a field, raise VERSION and write `name: kind = added(VERSION, default)`. To add a value to a
Literal, annotate the Literal with `AddedValue`.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel, Field
from pydantic.fields import FieldInfo

HEADER = "Tieline-Version"
FIRST_VERSION = 1
VERSION = 2

_SINCE, _VALUES_SINCE = "x-since", "x-values-since"
"""Their marks in the OpenAPI document."""
_LEFT_OUT = object()


def added(version: int, default: Any) -> Any:
    """A field that came with this version.

    It is written only when it differs from its default. So an older service accepts every request
    that does not use the field, and refuses by name, and not in silence, one that does.
    """
    return Field(
        default=default,
        exclude_if=lambda value: value == default,
        json_schema_extra={_SINCE: version},
    )


@dataclass(frozen=True)
class AddedValue:
    """A value that came with this version. Older callers get `instead`, or else no item at all."""

    value: str
    version: int
    instead: str | None = None

    def __get_pydantic_json_schema__(self, core: Any, describe: Any) -> Any:
        schema = describe(core)
        return schema | {_VALUES_SINCE: {**schema.get(_VALUES_SINCE, {}), self.value: self.version}}


def has_later_parts(kind: Any, version: int) -> bool:
    """Whether a document of this type can hold anything that a caller of this version lacks."""
    return bool(_later_words(kind, version))


def as_of(version: int, kind: Any, text: bytes) -> bytes:
    """A JSON document of this type, in the shape that it had in this version."""
    if not any(word in text for word in _later_words(kind, version)):
        return text
    older = _without_later_parts(json.loads(text), kind, version)
    return json.dumps(older, separators=(",", ":"), ensure_ascii=False).encode()


def _without_later_parts(data: Any, kind: Any, version: int) -> Any:
    if not has_later_parts(kind, version):
        return data
    origin, arguments = get_origin(kind), get_args(kind)
    if _is_model(kind):
        return _older_fields(data, kind, version) if isinstance(data, dict) else data
    if origin is Annotated:
        for mark in _later_values(arguments, version):
            if data == mark.value:
                data = mark.instead or _LEFT_OUT
        return _without_later_parts(data, arguments[0], version)
    if origin is list and isinstance(data, list):
        items = (_without_later_parts(item, arguments[0], version) for item in data)
        return [item for item in items if item is not _LEFT_OUT]
    if origin is dict and isinstance(data, dict):
        return _kept({key: _without_later_parts(data[key], arguments[1], version) for key in data})
    if origin not in (list, dict):  # A union: each member changes only what is its own.
        for member in arguments:
            data = _without_later_parts(data, member, version)
    return data


def _older_fields(data: dict[str, Any], model: type[BaseModel], version: int) -> dict[str, Any]:
    older = dict(data)
    for name in data.keys() & model.model_fields.keys():
        field = model.model_fields[name]
        if _since(field) > version:
            del older[name]
        else:
            older[name] = _without_later_parts(data[name], field.rebuild_annotation(), version)
    return _kept(older)


def _kept(entries: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value is not _LEFT_OUT}


def _later_words(kind: Any, version: int) -> frozenset[bytes]:
    """The later fields' names and the later values anywhere within a type, as JSON writes them."""
    if _is_model(kind):
        return _later_words_of_model(kind, version)
    arguments = get_args(kind)
    own = {json.dumps(mark.value).encode() for mark in _later_values(arguments, version)}
    return frozenset(own).union(*(_later_words(one, version) for one in arguments))


@cache
def _later_words_of_model(model: type[BaseModel], version: int) -> frozenset[bytes]:
    words: set[bytes] = set()
    for name, field in model.model_fields.items():
        if _since(field) > version:
            words.add(json.dumps(name).encode())
        else:
            words |= _later_words(field.rebuild_annotation(), version)
    return frozenset(words)


def _later_values(marks: tuple[Any, ...], version: int) -> Iterator[AddedValue]:
    return (mark for mark in marks if isinstance(mark, AddedValue) and mark.version > version)


def _since(field: FieldInfo) -> int:
    extra: Any = field.json_schema_extra
    return extra.get(_SINCE, FIRST_VERSION) if isinstance(extra, dict) else FIRST_VERSION


def _is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)
