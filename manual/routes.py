"""The reference of the routes, from the services' own OpenAPI documents."""

import asyncio
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from fastapi import FastAPI

import tieline_agent.app
import tieline_coordinator.app
from manual.markdown import table
from tieline.tokens import new_token
from tieline_agent.settings import AgentSettings
from tieline_coordinator.settings import CoordinatorSettings


def blocks() -> Iterator[str]:
    yield "# Routes"
    yield (
        "Each service serves its page at `/`. It describes every field of every document at "
        "`/docs`, and for programs at `/openapi.json`. Send a token as `Authorization: Bearer "
        "TOKEN`, and the header `Tieline-Version: 2` to get the newer fields. "
        "[Formats](formats.md) describes errors and versions."
    )
    for title, document in _documents().items():
        yield f"## {title}"
        by_tag = defaultdict(list)
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                by_tag[operation.get("tags", ["service"])[0]].append(_row(method, path, operation))
        for tag, rows in by_tag.items():
            yield f"### {title}: {tag}"
            yield table(["Route", "Roles", "Purpose", "Parameters and form fields"], rows)


def _documents() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        tokens = {"operator_token": new_token(), "coordinator_token": new_token()}
        agent: dict[str, Any] = {"database_url": f"sqlite:///{folder}/a.db", "workers": 1, **tokens}
        desk: dict[str, Any] = {
            "database_url": f"sqlite:///{folder}/c.db",
            "admin_token": new_token(),
        }
        apps = {
            "Agent": tieline_agent.app.create_app(AgentSettings(**agent)),
            "Coordinator": tieline_coordinator.app.create_app(CoordinatorSettings(**desk)),
        }
        return {title: asyncio.run(_described(app)) for title, app in apps.items()}


async def _described(app: FastAPI) -> dict[str, Any]:
    async with app.router.lifespan_context(app):  # Leaving it closes the service's database.
        return app.openapi()


def _row(method: str, path: str, operation: dict[str, Any]) -> list[str]:
    names = [one["name"] for one in operation.get("parameters", []) if one["in"] != "path"]
    form = operation.get("requestBody", {}).get("content", {}).get("multipart/form-data", {})
    names += form.get("schema", {}).get("properties", {})
    return [
        f"`{method.upper()} {path}`",
        ", ".join(operation.get("x-roles", ["anybody"])),
        operation.get("description", ""),
        ", ".join(f"`{name}`" for name in dict.fromkeys(names)),
    ]
