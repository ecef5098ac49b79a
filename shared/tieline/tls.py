"""TLS contexts for both ends of a connection, with errors that name the file at fault."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tieline.errors import InputError

File = str | Path
Certificate = File | tuple[File, File | None]
"""One PEM file with the chain and its key, or a file for each."""

HUNG_UP = "if it requires a client certificate, check that it gets one from an authority it trusts"
"""Some servers, ours among them, just close the connection and send no alert."""

_ADVICE = {
    "alert certificate required": "it requires a client certificate, and was shown none",
    "alert unknown ca": "it does not trust the authority of the client certificate",
    "alert certificate expired": "the client certificate has expired",
    "alert bad certificate": "it does not accept the client certificate",
    "key usage extension": "Python 3.13 and later refuse an authority whose certificate has no key "
    "usage; issue that certificate again with keyUsage = critical, keyCertSign, cRLSign",
    "missing authority key identifier": "Python 3.13 and later refuse a certificate without one; "
    "issue it again with authorityKeyIdentifier = keyid",
}


def advice_on(failure: str) -> str | None:
    """What OpenSSL's account of a failed connection means for the person who set it up."""
    return next((advice for words, advice in _ADVICE.items() if words in failure.lower()), None)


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
