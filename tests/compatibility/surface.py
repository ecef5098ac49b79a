"""List what the installed Tieline offers to programs. It runs on every released version too.

A line holds an owner and its parts. A part that callers must give ends with `!`. Fields and values
that a caller of the API's first version never meets are left out.
"""

import inspect
import pkgutil
from enum import Enum
from importlib import import_module

from pydantic import BaseModel
from typer.main import get_command

import tieline.messages
import tieline_agent.app
import tieline_coordinator.app
from tieline_agent.settings import AgentSettings
from tieline_cli.main import app
from tieline_coordinator.settings import CoordinatorSettings

WHOLE_MODULES = [
    "tieline.errors",
    *(f"tieline.messages.{one.name}" for one in pkgutil.iter_modules(tieline.messages.__path__)),
]
"""All their classes are public: they are what the documented functions take, give and raise."""

NAMES = {
    "tieline.clients.coordinator": "CoordinatorClient StillRunningError",
    "tieline.clients.operator": "OperatorClient",
    "tieline.problems": "NotReadyError RefusedError ServiceError UnreachableError",
    "tieline.lp": "LinearProgram",
    "tieline.simplex": "minimise",
    "tieline_agent.readers.dialect": "Dialect",
    "tieline_agent.security": "SecurityRegion",
    "tieline_agent.security.verify": "Checker Failure Verdict verify",
}
PLUMBING = {"unused", "later_fields", "model_config"}


def surface():
    found = dict(commands(get_command(app), "tieline"))
    tokens = {"operator_token": "o" * 32, "coordinator_token": "c" * 32}
    agent = AgentSettings(database_url="sqlite://", workers=1, **tokens)
    desk = CoordinatorSettings(database_url="sqlite://", admin_token="a" * 32)
    for service, settings, module in (
        ("agent", agent, tieline_agent.app),
        ("coordinator", desk, tieline_coordinator.app),
    ):
        found[f"variables of {service}"] = [name.upper() for name in type(settings).model_fields]
        document = module.create_app(settings).openapi()
        found.update(routes(service, document))
        found.update(schemas(document))
    found.update(python_names())
    return found


def commands(command, name):
    parts, arguments = [], 0
    for parameter in command.params:
        spellings = [*parameter.opts, *parameter.secondary_opts]
        if not spellings[0].startswith("-"):
            spellings = [f"argument-{(arguments := arguments + 1)}"]
        parts += [one + "!" * parameter.required for one in spellings]
        if isinstance(parameter.default, Enum):
            parts += [f"{spellings[0]}={one.value}" for one in type(parameter.default)]
    yield f"command {name}", parts
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def routes(service, document):
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            parts = [
                f"{one['in']}:{one['name']}" + "!" * one.get("required", False)
                for one in operation.get("parameters", [])
            ]
            parts += [f"role:{role}" for role in operation.get("x-roles", [])]
            parts += [f"status:{one}" for one in operation["responses"] if one.startswith("2")]
            for kind, body in operation.get("requestBody", {}).get("content", {}).items():
                parts += [kind, *(f"form:{one}" for one in body["schema"].get("properties", []))]
            yield f"route {service} {method.upper()} {path}", parts


def schemas(document):
    for name, schema in document["components"]["schemas"].items():
        parts = []
        for field, own in schema.get("properties", {}).items():
            if "x-since" not in own:
                parts.append(field + "!" * (field in schema.get("required", [])))
                parts += [f"{field}={value}" for value in values(own)]
        yield f"fields {name}", parts


def values(schema):
    """Those of every enumeration within a field's schema."""
    if isinstance(schema, dict):
        later = schema.get("x-values-since", {})
        yield from (one for one in schema.get("enum", []) if one not in later)
        schema = list(schema.values())
    for part in schema if isinstance(schema, list) else ():
        yield from values(part)


def python_names():
    named = [(module, name) for module, names in NAMES.items() for name in names.split()]
    for module in WHOLE_MODULES:
        classes = inspect.getmembers(import_module(module), inspect.isclass)
        named += [(module, name) for name, one in classes if one.__module__ == module]
    for module, name in named:
        if name.isidentifier():
            yield from _described(f"python {module}.{name}", getattr(import_module(module), name))


def _described(owner, thing):
    if not inspect.isclass(thing):
        yield owner, _parameters(thing)
        return
    ours = [base for base in thing.__mro__ if base.__module__.startswith("tieline")]
    members = {name for base in ours for name in vars(base) if name[0] != "_"} - PLUMBING
    parts = [f"is:{base.__name__}" for base in ours[1:] if issubclass(base, Exception)]
    parts += [f"code={thing.code}"] if issubclass(thing, Exception) else []
    if issubclass(thing, BaseModel):
        parts += [name + "!" * one.is_required() for name, one in thing.model_fields.items()]
    elif any("__init__" in vars(base) for base in ours):
        parts += _parameters(thing)
    yield owner, parts + [f".{name}" for name in sorted(members)]
    for name in sorted(members):
        if inspect.isroutine(member := getattr(thing, name)):
            yield f"{owner}.{name}", _parameters(member)


def _parameters(function):
    """With their positions, where a caller may rely on those."""
    given = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    return [
        (f"{at}:" if one.kind is one.POSITIONAL_OR_KEYWORD else "")
        + one.name
        + "!" * (one.default is one.empty and one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL))
        for at, one in enumerate(given, start=1)
    ]


def as_text(found):
    return "".join(f"{owner} | {' '.join(found[owner])}".rstrip() + "\n" for owner in sorted(found))


def from_text(text):
    lines = (line.partition(" |") for line in text.splitlines())
    return {owner: parts.split() for owner, _, parts in lines}


if __name__ == "__main__":
    print(as_text(surface()), end="")
