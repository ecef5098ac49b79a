"""Make a service's tokens and its settings file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from tieline.errors import InputError
from tieline.tokens import new_token
from tieline_cli.remote.settings_file import Service, as_toml, usual_name, write_secret

_EVERYWHERE = ("0.0.0.0", "::")


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    tls_cert: Path | None
    tls_key: Path | None
    ca: Path | None

    @property
    def url(self) -> str:
        host = "127.0.0.1" if self.host in _EVERYWHERE else self.host
        return (
            f"http{'s' * bool(self.tls_cert)}://{f'[{host}]' if ':' in host else host}:{self.port}"
        )

    def reached_at(self, public_url: str | None) -> str:
        """Where others reach it, which its certificate must name."""
        if public_url is None and self.host in _EVERYWHERE:
            raise InputError.at("--url", "it listens on every address; say where others reach it")
        return public_url or self.url


def set_up(
    service: Service,
    folder: Path,
    address: Address,
    public_url: str,
    secrets: Mapping[str, str],
    settings: Mapping[str, object],
    commands: Mapping[str, object],
) -> list[Path]:
    """The files made. `secrets` has a file's name by setting, and commands present the first."""
    from tieline.tls import server_context

    files = [folder / name for name in (usual_name(service), *secrets.values())]
    if taken := next((one for one in files if one.exists()), None):
        raise InputError.at(
            str(taken), "it exists already, so nothing was changed; use another folder"
        )
    if address.tls_cert:
        server_context(address.tls_cert, address.tls_key, None)
    elif address.tls_key or address.ca:
        raise InputError.at("--tls-cert", "--tls-key and --ca need it")
    folder.mkdir(parents=True, exist_ok=True)
    for name in secrets.values():
        write_secret(folder / name, new_token())
    cert, key, ca = (
        one and one.resolve() for one in (address.tls_cert, address.tls_key, address.ca)
    )
    listening = {"host": address.host, "port": address.port, "tls_cert": cert, "tls_key": key}
    database = {"database_url": f"sqlite:///tieline-{service}.db"}
    reaching = {"url": public_url if cert else address.url, "token_file": files[1].name, "ca": ca}
    heading = f"The settings of `tieline {service} serve`. Paths start from this file's folder."
    text = as_toml(
        heading, {**listening, **database, **secrets, **settings}, {**reaching, **commands}
    )
    files[0].write_text(text, encoding="utf-8")
    return files
