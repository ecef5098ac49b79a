"""The coordinator's settings."""

from pathlib import Path

from pydantic import Field, SecretStr
from pydantic_settings import SettingsConfigDict

from tieline.service.settings import ServiceSettings


class CoordinatorSettings(ServiceSettings):
    """Read from variables that start with TIELINE_COORDINATOR_."""

    model_config = SettingsConfigDict(env_prefix="TIELINE_COORDINATOR_")

    port: int = Field(default=8100, ge=0, le=65535)
    database_url: str = Field(default="sqlite:///tieline-coordinator.db", repr=False)
    agent_timeout_s: float = Field(default=3600.0, gt=0)
    """How long an agent may take over one request. A hung agent must not stall all runs."""
    gate_closure_minutes: float | None = Field(default=None, ge=0, le=10_080)
    """With it, no run changes a period that starts within so many minutes."""
    admin_token: SecretStr | None = None
    """May do everything. Tokens or their hashes, separated by commas."""
    admin_token_file: Path | None = None
    """A file of such tokens or hashes, one on each line."""
    viewer_token: SecretStr | None = None
    """May read, and change nothing. Optional."""
    viewer_token_file: Path | None = None
    """A file of such tokens or hashes, one on each line."""
    token_key_file: Path | None = None
    """Keys with which the agents' tokens are encrypted in the database. The first is in use."""
    agent_ca: Path | None = None
    """The only authorities to trust for agents' certificates; by default, the public ones."""
    agent_client_cert: Path | None = None
    """The certificate to show to agents that ask for one."""
    agent_client_key: Path | None = None
    """Its private key."""
