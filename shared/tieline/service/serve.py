"""Serve an application over HTTP until the process is told to stop."""

import logging
import socket
from copy import deepcopy
from typing import Any

import uvicorn
from fastapi import FastAPI
from uvicorn.config import LOGGING_CONFIG

from tieline.errors import InputError
from tieline.problems import ServiceError
from tieline.service.settings import ServiceSettings

SHUTDOWN_GRACE_S = 5

log = logging.getLogger(__name__)


def serve(app: FastAPI, settings: ServiceSettings, sock: socket.socket | None = None) -> None:
    """Block until SIGINT or SIGTERM. A bound `sock` takes the place of the host and port."""
    config = uvicorn.Config(
        app,
        ws="none",
        lifespan="on",
        server_header=False,
        log_config=_log_config(settings),
        log_level=settings.log_level,
        timeout_graceful_shutdown=SHUTDOWN_GRACE_S,
    )
    server = uvicorn.Server(config)
    with sock or _listen(settings) as listener:
        # Connections inherit this. Without it, a reused one waits 40 ms for each small answer.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        log.info("%s listens on %s, port %s", app.title, *listener.getsockname()[:2])
        server.run([listener])
    if not server.started:
        raise ServiceError("the service did not start; its log has the reason")


def _listen(settings: ServiceSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        place = f"{settings.host}, port {settings.port}"
        raise InputError.at(place, f"cannot listen there: {error.strerror}") from error


def _log_config(settings: ServiceSettings) -> dict[str, Any]:
    """Uvicorn's own, with both services' loggers on the same handler."""
    config = deepcopy(LOGGING_CONFIG)
    for name in ("tieline", "tieline_agent", "tieline_coordinator"):
        config["loggers"][name] = {"handlers": ["default"], "level": settings.log_level.upper()}
    return config
