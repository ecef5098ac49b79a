"""The settings that every service has."""

from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


class ServiceSettings(BaseSettings):
    """Each may be given as an argument or as an environment variable."""

    model_config = SettingsConfigDict(
        frozen=True, hide_input_in_errors=True, env_ignore_empty=True, use_attribute_docstrings=True
    )

    host: str = "127.0.0.1"
    """The address to listen on."""
    port: int = Field(default=0, ge=0, le=65535)
    """The port to listen on. Zero picks a free one."""
    database_url: str = Field(default="sqlite://", repr=False)
    """A SQLAlchemy URL of SQLite or PostgreSQL."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """debug, info, warning or error."""
    log_format: Literal["json", "text"] = "json"
    """json or text."""
    tls_cert: Path | None = None
    """A PEM certificate chain. With it, the service speaks only https."""
    tls_key: Path | None = None
    """Its private key, unless that is in the same file."""
    tls_client_ca: Path | None = None
    """With it, every caller must also show a certificate from one of these authorities."""
    webhook_url: SecretStr | None = None
    """Is called when a schedule is committed, a run fails or approval is awaited."""
    webhook_secret: SecretStr | None = None
    """Signs those calls. It is written like a token."""
    webhook_secret_file: Path | None = None
    """A file that holds that secret."""
