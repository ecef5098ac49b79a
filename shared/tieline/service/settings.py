"""The settings that every service has."""

from pathlib import Path
from typing import Literal

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class ServiceSettings(BaseSettings):
    """Each may be given as an argument or as an environment variable."""

    model_config = SettingsConfigDict(frozen=True, hide_input_in_errors=True, env_ignore_empty=True)

    host: str = "127.0.0.1"
    port: int = Field(default=0, ge=0, le=65535)
    database_url: str = Field(default="sqlite://", repr=False)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["json", "text"] = "json"
    tls_cert: Path | None = None
    """A PEM certificate chain. With it, the service speaks only https."""
    tls_key: Path | None = None
    """Its private key, unless that is in the same file."""
    tls_client_ca: Path | None = None
    """With it, every caller must also show a certificate from one of these authorities."""
