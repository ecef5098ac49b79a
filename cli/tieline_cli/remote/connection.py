"""Reach the service that a settings file describes."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

from tieline.clients.base import Client
from tieline.errors import UnauthorisedError
from tieline.problems import UnreachableError
from tieline_cli.output.terminal import progress
from tieline_cli.remote.settings_file import Service, SettingsFile, read_token

Kind = TypeVar("Kind", bound=Client)

STARTING_S = 30.0
"""A script may call a service right after starting it."""
TIMEOUT_S = 900.0


@contextmanager
def connect(kind: type[Kind], service: Service, file: SettingsFile) -> Iterator[Kind]:
    url, given = file.command_setting("url"), file.commands
    token = read_token(token_file := Path(file.command_setting("token_file")))
    cert = (given["cert"], given.get("key")) if "cert" in given else None
    _await_start(url, service)
    with kind(url, token=token, ca=given.get("ca"), cert=cert, timeout_s=TIMEOUT_S) as client:
        try:
            yield client
        except UnauthorisedError as error:
            error.add_note(f"The token in {token_file} was sent to {url}. {file.path} names both.")
            raise


def _await_start(url: str, service: Service) -> None:
    """Any other fault is left for the request itself to explain."""
    began, has_told = time.monotonic(), False
    while _is_refused(url):
        if (waited_s := time.monotonic() - began) > STARTING_S:
            advice = f"start it with `tieline {service} serve`"
            raise UnreachableError(f"nothing answers at {url}; {advice}")
        if waited_s > 2 and not has_told:
            progress(f"Waiting for the {service} at {url}. `tieline {service} serve` starts it")
            has_told = True
        time.sleep(0.2)


def _is_refused(url: str) -> bool:
    try:
        parts = urlsplit(url)
        port = parts.port or (443 if parts.scheme == "https" else 80)
        socket.create_connection((parts.hostname or "", port), timeout=5).close()
    except (OSError, ValueError) as error:
        return isinstance(error, ConnectionRefusedError)
    return False
