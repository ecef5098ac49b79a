"""The reference of the Python API."""

import inspect
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import tieline
from manual.markdown import prose, table
from tieline.clients.coordinator import CoordinatorClient
from tieline.clients.operator import OperatorClient


def blocks() -> Iterator[str]:
    yield "# Python"
    yield "[Studies](../guides/studies.md) shows these at work."
    yield "## Cases and schedules"
    for name in sorted(
        tieline.__all__, key=lambda name: (name[0].isupper(), name.endswith(("Error", "Fault")))
    ):
        if inspect.ismodule(found := getattr(tieline, name)):
            for own in found.__all__:
                yield from _described(f"tieline.{name}.{own}", getattr(found, own))
        else:
            yield from _described(f"tieline.{name}", found)
    yield "## Clients of the services"
    yield (
        "Each takes the service's address and a token, and is closed by `with`. The documents that "
        "they take and give are in `tieline.messages`; a service describes them at `/docs`."
    )
    for client in (OperatorClient, CoordinatorClient):
        yield from _described(f"{client.__module__}.{client.__name__}", client, is_made=True)


def _described(name: str, thing: Any, is_made: bool = False) -> Iterator[str]:
    yield f"### `{name}`"
    if is_made or not inspect.isclass(thing):
        yield f"```python\n{_call(name.rpartition('.')[2], thing)}\n```"
    yield from prose(thing.__doc__)
    if inspect.isclass(thing) and (rows := list(_members(thing))):
        yield table(["Member", "Meaning"], rows)


def _members(kind: type) -> Iterator[list[str]]:
    own = [one for one in kind.__mro__ if one.__module__.startswith("tieline")]
    names = {name for one in own for name in (*vars(one), *vars(one).get("__annotations__", ()))}
    for name in sorted(one for one in names if not one.startswith("_")):
        member = inspect.getattr_static(kind, name, None)
        if inspect.isfunction(member):
            yield [f"`{_call(name, member)}`", member.__doc__ or ""]
        else:
            is_property = isinstance(member, property | cached_property)
            yield [f"`{name}`", (member.__doc__ or "") if is_property else ""]


def _call(name: str, function: Callable[..., object]) -> str:
    """Without the annotations, which are long and say less than the text."""
    signature = inspect.signature(function)
    bare = [
        one.replace(annotation=one.empty)
        for one in signature.parameters.values()
        if one.name != "self"
    ]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"
