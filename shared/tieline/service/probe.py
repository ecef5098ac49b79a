"""A container's health check: `python -m tieline.service.probe SERVICE DEFAULT_PORT`.

It runs every few seconds, so it imports nothing but the standard library.
"""

import os
import socket
import ssl
import sys
from http.client import HTTPConnection, HTTPException, HTTPSConnection

TIMEOUT_S = 10


def is_ready(service: str, default_port: str) -> bool:
    """Asks the service on this host, as its variables describe it."""

    def setting(name: str) -> str | None:
        return os.environ.get(f"TIELINE_{service}_{name}".upper())

    address = "127.0.0.1", int(setting("port") or default_port)
    try:
        if setting("tls_client_ca"):  # We have no certificate to show, so no request can be made.
            socket.create_connection(address, TIMEOUT_S).close()
            return True
        connection = HTTPConnection(*address, timeout=TIMEOUT_S)
        if setting("tls_cert"):  # It names the public host, not loopback, and we send no secret.
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
            connection = HTTPSConnection(*address, timeout=TIMEOUT_S, context=context)
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False


if __name__ == "__main__":
    sys.exit(0 if is_ready(*sys.argv[1:]) else 1)
