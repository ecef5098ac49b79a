"""Read one of Tieline's own documents from JSON."""

import json
from typing import Any, TypeVar

from tieline.errors import InputError
from tieline.messages.base import Document, require_unique
from tieline_agent.readers.faults import faults_at
from tieline_agent.readers.text import decode

D = TypeVar("D", bound=Document)


def is_json(data: bytes, name: str) -> bool:
    """Judge by content first, since an upload may come under any name."""
    opening = decode(data, name, lenient=True).lstrip()
    return opening.startswith("{") or name.lower().endswith(".json")


def read_document(kind: type[D], data: bytes, name: str) -> D:
    """The document, or InputError with every field that is wrong."""
    content = parse_json(decode(data, name), name)
    with faults_at(name):
        return kind.model_validate(content)


def parse_json(text: str, name: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise InputError.at(place, f"this is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError.at(name, "the JSON is nested too deeply") from None
    except ValueError as error:
        raise InputError.at(name, str(error)) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON parsers keep the last of a repeated key in silence."""
    content = dict(pairs)
    if len(content) < len(pairs):
        require_unique("key", (key for key, _ in pairs))
    return content
