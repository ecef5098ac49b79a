"""Serve an application over HTTP until the process is told to stop."""

import logging
import socket
import ssl
import sys
from ipaddress import ip_address

import uvicorn
from fastapi import FastAPI

from tieline.errors import InputError
from tieline.problems import ServiceError
from tieline.service.logs import log_config
from tieline.service.settings import ServiceSettings
from tieline.tls import server_context

SHUTDOWN_GRACE_S = 5
SWITCH_INTERVAL_S = 0.0005
"""An answer needs the interpreter dozens of times, and beside a search waits this long for each."""

log = logging.getLogger(__name__)


def serve(app: FastAPI, settings: ServiceSettings, sock: socket.socket | None = None) -> None:
    """Block until SIGINT or SIGTERM. A bound `sock` takes the place of the host and port."""
    tls = tls_context(settings)
    config = uvicorn.Config(
        app,
        ssl_context_factory=(lambda *_: tls) if tls else None,
        ws="none",
        lifespan="on",
        server_header=False,
        log_config=log_config(settings),
        log_level=settings.log_level,
        timeout_graceful_shutdown=SHUTDOWN_GRACE_S,
    )
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    server = uvicorn.Server(config)
    with sock or _listen(settings) as listener:
        # Connections inherit this. Without it, a reused one waits 40 ms for each small answer.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        log.info("%s listens on %s, port %s", app.title, *listener.getsockname()[:2])
        if not tls and not ip_address(listener.getsockname()[0]).is_loopback:
            log.warning("without tls_cert, tokens and data reach this address unencrypted")
        server.run([listener])
    if not server.started:
        raise ServiceError("the service did not start; its log has the reason")


def tls_context(settings: ServiceSettings) -> ssl.SSLContext | None:
    """None for plain HTTP. Half a set of TLS settings is an error, never a way to plain HTTP."""
    if settings.tls_cert:
        return server_context(settings.tls_cert, settings.tls_key, settings.tls_client_ca)
    if settings.tls_key or settings.tls_client_ca:
        raise InputError.at("settings.tls_cert", "tls_key and tls_client_ca need it")
    return None


def _listen(settings: ServiceSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        place = f"{settings.host}, port {settings.port}"
        raise InputError.at(place, f"cannot listen there: {error.strerror}") from error
