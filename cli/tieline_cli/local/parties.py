"""The agents and the coordinator as this command runs them: plain loopback, its own tokens."""

import socket
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

from pydantic import SecretStr

import tieline_agent.app
import tieline_coordinator.app
from tieline.service.serve import serve
from tieline.service.settings import ServiceSettings
from tieline.tokens import hash_of, new_token
from tieline_agent.settings import AgentSettings
from tieline_cli.local.processes import HOST, Serve
from tieline.options import read_settings
from tieline_coordinator.settings import CoordinatorSettings

_ACCESS = ("token", "tls_", "agent_ca", "agent_client_")
"""Parts of the names of the settings that decide who gets in."""


@dataclass(frozen=True)
class AgentTokens:
    operator: str = field(default_factory=new_token, repr=False)
    coordinator: str = field(default_factory=new_token, repr=False)


@dataclass(frozen=True)
class Tokens:
    agents: dict[str, AgentTokens]
    """By region."""
    admin: str = field(default_factory=new_token, repr=False)

    @classmethod
    def new(cls, regions: Iterable[str]) -> Self:
        return cls({name: AgentTokens() for name in regions})


def own_settings(kind: type[ServiceSettings], **options: object) -> Any:
    """Variables may tune a service, but not move it, open it or lock us out. Raises InputError."""
    fixed: dict[str, Any] = {
        name: None for name in kind.model_fields if any(part in name for part in _ACCESS)
    }
    return read_settings(partial(kind, **fixed, host=HOST, port=0, **_storage(None)), **options)


def agent(settings: AgentSettings, tokens: AgentTokens, database: str | None = None) -> Serve:
    """`database` is a URL; a path starts at the log's folder. Without it, data stay in memory."""
    hashes = {
        "operator_token": SecretStr(hash_of(tokens.operator)),
        "coordinator_token": SecretStr(hash_of(tokens.coordinator)),
    }
    return partial(_agent, settings.model_copy(update=hashes | _storage(database)))


def coordinator(admin_token: str, database: str | None = None) -> Serve:
    return partial(_coordinator, admin_token=hash_of(admin_token), **_storage(database))


def _storage(database: str | None) -> dict[str, Any]:
    if database is None:
        return {"database_url": "sqlite://", "log_level": "warning"}
    return {"database_url": database, "log_level": "info"}


def _agent(settings: AgentSettings, sock: socket.socket) -> None:
    serve(tieline_agent.app.create_app(settings), settings, sock)


def _coordinator(sock: socket.socket, **options: object) -> None:
    settings = own_settings(CoordinatorSettings, **options)
    serve(tieline_coordinator.app.create_app(settings), settings, sock)
