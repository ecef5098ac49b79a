"""A region agent's settings."""

import os
from contextlib import suppress
from math import ceil
from pathlib import Path

from pydantic import Field, SecretStr
from pydantic_settings import SettingsConfigDict

from tieline.limits import MAX_MARGINS, MAX_UPLOAD_BYTES, MIB, STEERED_STORES
from tieline.service.settings import ServiceSettings

CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def usable_cores() -> int:
    """Those that this process may run on, or fewer if its container has a quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):
        quota, period = map(int, CPU_QUOTA.read_text().split())
        cores = min(cores or 1, ceil(quota / period))
    return cores or 1


class AgentSettings(ServiceSettings):
    """Read from variables that start with TIELINE_AGENT_."""

    model_config = SettingsConfigDict(env_prefix="TIELINE_AGENT_")

    port: int = Field(default=8101, ge=0, le=65535)
    database_url: str = Field(default="sqlite:///tieline-agent.db", repr=False)
    effort: float = Field(default=1.0, gt=0, le=100)
    """Scales the number of directions in which the region searches for vertices."""
    workers: int = Field(default_factory=usable_cores, ge=1, le=1024)
    """Processes that share the search; by default, one a core. The result is always the same."""
    max_upload_mib: int = Field(default=MAX_UPLOAD_BYTES // MIB, ge=1, le=MAX_UPLOAD_BYTES // MIB)
    """Lower it on a host with little memory."""
    report_open_ties: bool = False
    """Tell the coordinator what the region would curtail with its ties open."""
    sliding_envelopes: bool = True
    """Publish envelopes whose bands slide. They curtail less, and tell how hard slow units run."""
    steered_stores: int = Field(default=STEERED_STORES, ge=0, le=MAX_MARGINS // 3)
    """How many storage units the coordinator may steer, largest first. Vertices tell of those."""
    approval: bool = False
    """Let each offer wait for the operator to accept or decline it, until the run's deadline."""
    join_schedules: bool = True
    """Keep the ramps from and into the schedules in force. Only a study may do without."""
    dask_scheduler: str | None = None
    """The address of the operator's own Dask cluster, which then takes the workers' place."""
    operator_token: SecretStr | None = None
    """Reaches the private data. Tokens or their hashes, separated by commas."""
    operator_token_file: Path | None = None
    """A file of such tokens or hashes, one on each line."""
    coordinator_token: SecretStr | None = None
    """Reaches only horizons, preparation, publication, refinement and offers."""
    coordinator_token_file: Path | None = None
    """A file of such tokens or hashes, one on each line."""
