"""The agents and the coordinator as this command runs them: plain loopback, its own tokens."""

import socket
from functools import partial
from typing import Any

import tieline_agent.app
import tieline_coordinator.app
from tieline.service.serve import serve
from tieline.tokens import hash_of
from tieline_agent.settings import AgentSettings
from tieline_cli.local.processes import Serve
from tieline_coordinator.settings import CoordinatorSettings
from tieline_study.scheduling.services import IN_MEMORY, AgentTokens, own_settings


def agent(settings: AgentSettings, tokens: AgentTokens, database: str | None = None) -> Serve:
    """`database` is a URL; a path starts at the log's folder. Without it, data stay in memory."""
    return partial(_agent, tokens.accepted_by(settings).model_copy(update=_storage(database)))


def coordinator(admin_token: str, database: str | None = None) -> Serve:
    """With a database it is one that people operate, and may have a gate and a webhook."""
    operated = database is not None
    return partial(
        _coordinator, operated=operated, admin_token=hash_of(admin_token), **_storage(database)
    )


def _storage(database: str | None) -> dict[str, Any]:
    if database is None:
        return dict(IN_MEMORY)
    return {"database_url": database, "log_level": "info"}


def _agent(settings: AgentSettings, sock: socket.socket) -> None:
    serve(tieline_agent.app.create_app(settings), settings, sock)


def _coordinator(sock: socket.socket, operated: bool, **options: object) -> None:
    settings = own_settings(CoordinatorSettings, operated, **options)
    serve(tieline_coordinator.app.create_app(settings), settings, sock)
