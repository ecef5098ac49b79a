"""A study's agents and coordinator, wherever they run: their tokens, settings and clients."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

from pydantic import SecretStr

from tieline.clients.coordinator import CoordinatorClient
from tieline.clients.operator import OperatorClient
from tieline.messages.register import RegionEntry
from tieline.options import read_settings
from tieline.service.settings import ServiceSettings
from tieline.tokens import hash_of, new_token
from tieline_agent.settings import AgentSettings, usable_cores
from tieline_study.case.split import Split

IN_MEMORY: dict[str, Any] = {"database_url": "sqlite://", "log_level": "warning"}

WORTH_WORKERS = 100
"""Units and ties. A smaller region's search is over before workers have started."""

_ACCESS = ("token", "tls_", "agent_ca", "agent_client_")
"""Parts of the names of the settings that decide who gets in."""
_OF_OPERATION = (
    "approval",
    "gate_closure_minutes",
    "webhook_url",
    "webhook_secret",
    "webhook_secret_file",
)
"""The settings that only services which people operate can use."""


@dataclass(frozen=True)
class AgentTokens:
    operator: str = field(default_factory=new_token, repr=False)
    coordinator: str = field(default_factory=new_token, repr=False)

    def accepted_by(self, settings: AgentSettings) -> AgentSettings:
        """The settings of an agent that accepts these two."""
        hashes = {
            "operator_token": SecretStr(hash_of(self.operator)),
            "coordinator_token": SecretStr(hash_of(self.coordinator)),
        }
        return settings.model_copy(update=hashes)


@dataclass(frozen=True)
class Tokens:
    agents: dict[str, AgentTokens]
    """By region."""
    admin: str = field(default_factory=new_token, repr=False)

    @classmethod
    def new(cls, regions: Iterable[str]) -> Self:
        return cls({name: AgentTokens() for name in regions})


def own_settings(kind: type[ServiceSettings], operated: bool = False, **options: object) -> Any:
    """Variables may tune a service, but not move it, open it or lock us out. Raises InputError."""
    fixed: dict[str, Any] = {
        name: None for name in kind.model_fields if any(part in name for part in _ACCESS)
    }
    if not operated:
        fields = kind.model_fields
        fixed |= {name: fields[name].default for name in _OF_OPERATION if name in fields}
    return read_settings(partial(kind, **fixed, host="127.0.0.1", port=0, **IN_MEMORY), **options)


def agent_settings(
    regions: int,
    effort: float | None,
    workers: int | None,
    report_open_ties: bool = False,
    operated: bool = False,
) -> AgentSettings:
    """Unless told otherwise, agents share the cores. Raises InputError for a bad value."""
    settings = own_settings(
        AgentSettings,
        operated,
        effort=effort,
        workers=workers,
        report_open_ties=report_open_ties or None,
    )
    if "workers" in settings.model_fields_set:
        return settings
    return settings.model_copy(update={"workers": max(1, usable_cores() // regions)})


def by_size(settings: AgentSettings, parts: Split, workers: int | None) -> dict[str, AgentSettings]:
    """By region. Unless `workers` or a variable is given, each gets the share of the cores that it
    has of the work, which grows with its units and its ties."""
    if workers or "workers" in own_settings(AgentSettings).model_fields_set:
        return dict.fromkeys(parts.regions, settings)
    sizes = {
        name: len(own.network.units) + len(own.network.storage) + len(own.border.ties)
        for name, own in parts.regions.items()
    }
    cores_per_size = usable_cores() / max(1, sum(sizes.values()))
    shares = {
        name: round(size * cores_per_size) * (size > WORTH_WORKERS) for name, size in sizes.items()
    }
    return {
        name: settings.model_copy(update={"workers": max(1, one)}) for name, one in shares.items()
    }


@dataclass(frozen=True)
class Interconnection:
    """Running services. They can serve any number of runs."""

    coordinator: CoordinatorClient
    operators: dict[str, OperatorClient]
    """By region."""
    tokens: Tokens

    def watch(self, seconds: float) -> None:
        """Wait that long. Where a service can end by itself, raise ServiceError if one does."""
        time.sleep(seconds)

    def entry(self, region: str) -> RegionEntry:
        """What the coordinator's register needs to reach a region's agent."""
        token = SecretStr(self.tokens.agents[region].coordinator)
        return RegionEntry(name=region, url=self.operators[region].url, token=token)
