"""The coordinator's settings."""

from pydantic import Field
from pydantic_settings import SettingsConfigDict

from tieline.service.settings import ServiceSettings


class CoordinatorSettings(ServiceSettings):
    """Read from variables that start with TIELINE_COORDINATOR_."""

    model_config = SettingsConfigDict(env_prefix="TIELINE_COORDINATOR_")

    port: int = Field(default=8100, ge=0, le=65535)
    database_url: str = Field(default="sqlite:///tieline-coordinator.db", repr=False)
    agent_timeout_s: float = Field(default=3600.0, gt=0)
    """How long an agent may stay silent on one request. A hung agent must not stall all runs."""
