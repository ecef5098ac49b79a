"""TLS contexts for both ends of a connection, with errors that name the file at fault."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tieline.errors import InputError

File = str | Path
Certificate = File | tuple[File, File | None]
"""One PEM file with the chain and its key, or a file for each."""


def client_context(ca: File | None, cert: Certificate | None) -> ssl.SSLContext:
    """Checks the server's name and chain: against `ca` alone, or else the public authorities."""
    import httpx

    with _loading(ca):
        context = (
            ssl.create_default_context(cafile=ca)
            if ca
            else httpx.create_ssl_context(trust_env=False)
        )
    if cert:
        _show(context, *(cert if isinstance(cert, tuple) else (cert, None)))
    return context


def server_context(cert: File, key: File | None, client_ca: File | None) -> ssl.SSLContext:
    """With `client_ca`, a caller without a certificate from it fails the handshake."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    _show(context, cert, key)
    if client_ca:
        context.verify_mode = ssl.CERT_REQUIRED
        with _loading(client_ca):
            context.load_verify_locations(client_ca)
    return context


def _show(context: ssl.SSLContext, cert: File, key: File | None) -> None:
    with _loading(cert, key):
        # Without a password, OpenSSL would ask for one on the terminal and wait.
        context.load_cert_chain(cert, key, password="")


@contextmanager
def _loading(*files: File | None) -> Iterator[None]:
    place = " and ".join(str(file) for file in files if file)
    try:
        yield
    except ssl.SSLError as error:
        cause = "expected certificates in PEM, and for one's own a matching, unencrypted key"
        raise InputError.at(place, f"{cause} ({error.reason or 'unreadable'})") from None
    except OSError as error:
        raise InputError.at(place, f"cannot be read: {error.strerror}") from None
