"""A region agent's settings."""

from pydantic import Field
from pydantic_settings import SettingsConfigDict

from tieline.service.settings import ServiceSettings


class AgentSettings(ServiceSettings):
    """Read from variables that start with TIELINE_AGENT_."""

    model_config = SettingsConfigDict(env_prefix="TIELINE_AGENT_")

    port: int = Field(default=8101, ge=0, le=65535)
    database_url: str = Field(default="sqlite:///tieline-agent.db", repr=False)
