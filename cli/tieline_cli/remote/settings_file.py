"""A service's settings file. `serve` reads its settings, and other commands its last table."""

import json
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from tieline.errors import InputError

if TYPE_CHECKING:
    from tieline.service.settings import ServiceSettings

Service = Literal["agent", "coordinator"]

COMMANDS = "commands"
OF_COMMANDS = {
    "url": "Where these commands reach the service.",
    "token_file": "The token that they present.",
    "ca": "The only authorities to trust for the service's certificate.",
    "cert": "A certificate to show to the service, if it asks for one.",
    "key": "Its private key.",
    "region": "An agent's only: the region's name in the register.",
    "public_url": "An agent's only: where the coordinator reaches it.",
}
"""The keys of the table `[commands]`."""
_FILE_ENDINGS = ("_file", "cert", "key", "ca")
_SQLITE = "sqlite:///"


def usual_name(service: Service) -> str:
    return f"tieline-{service}.toml"


@dataclass(frozen=True)
class SettingsFile:
    """Paths in it start from its own folder."""

    path: Path
    settings: dict[str, Any]
    commands: dict[str, str]

    @classmethod
    def find(cls, service: Service, given: Path | None) -> "SettingsFile | None":
        """The one given, or else the one in the current folder."""
        path = given or Path(usual_name(service))
        if given is None and not path.exists():
            return None
        path = path / usual_name(service) if path.is_dir() else path
        try:
            content = tomllib.loads(path.read_text("utf-8-sig"))
        except OSError as error:
            raise InputError.at(str(path), f"it cannot be read: {error.strerror}") from None
        except (tomllib.TOMLDecodeError, UnicodeError) as error:
            raise InputError.at(str(path), f"this is not valid TOML in UTF-8: {error}") from None
        commands = content.pop(COMMANDS, {})
        for key, value in commands.items() if isinstance(commands, dict) else [(COMMANDS, None)]:
            if key not in OF_COMMANDS or not isinstance(value, str):
                cause = f"[{COMMANDS}] takes a text for each of {', '.join(OF_COMMANDS)}"
                raise InputError.at(
                    f"{path}, {key}", f"{cause}; put the service's settings above it"
                )
        return cls(path, _placed(content, path.parent), _placed(commands, path.parent))

    @classmethod
    def required(cls, service: Service, given: Path | None) -> "SettingsFile":
        if found := cls.find(service, given):
            return found
        advice = f"run `tieline {service} setup` first, go to its folder, or give --settings FILE"
        raise InputError.at(usual_name(service), f"it is not in this folder; {advice}")

    def command_setting(self, key: str) -> str:
        if key not in self.commands:
            raise InputError.at(str(self.path), f"[{COMMANDS}] lacks {key}. {OF_COMMANDS[key]}")
        return self.commands[key]

    def beneath_variables(self, kind: "type[ServiceSettings]") -> dict[str, Any]:
        """The service's settings, without those that a variable overrides."""
        if unknown := [key for key in self.settings if key not in kind.model_fields]:
            raise InputError.at(f"{self.path}, {unknown[0]}", "there is no such setting")
        prefix = kind.model_config.get("env_prefix", "")
        given = {name.upper() for name, value in os.environ.items() if value}
        return {
            key: one for key, one in self.settings.items() if f"{prefix}{key}".upper() not in given
        }


def _placed(entries: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    placed = dict(entries)
    for key, value in entries.items():
        if isinstance(value, str) and key.endswith(_FILE_ENDINGS):
            placed[key] = str(folder / value)
        elif key == "database_url" and str(value).startswith(_SQLITE) and ":memory:" not in value:
            placed[key] = _SQLITE + str(folder / value.removeprefix(_SQLITE))
    return placed


def as_toml(heading: str, settings: Mapping[str, object], commands: Mapping[str, object]) -> str:
    """Those that are None are left out. TOML writes texts, numbers and flags as JSON does."""

    def lines(entries: Mapping[str, object]) -> list[str]:
        given = {key: value for key, value in entries.items() if value is not None}
        return [
            f"{key} = {json.dumps(one, ensure_ascii=False, default=str)}"
            for key, one in given.items()
        ]

    return "\n".join([f"# {heading}", *lines(settings), "", f"[{COMMANDS}]", *lines(commands), ""])


def write_secret(path: Path, text: str, replace: bool = False) -> None:
    """To a file that only its owner can read."""
    if replace:
        path.unlink(missing_ok=True)
    try:
        with open(
            path, "x", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)
        ) as file:
            print(text, file=file)
    except FileExistsError:
        raise InputError.at(str(path), "it exists already, and is left as it is") from None


def read_token(path: Path) -> str:
    """The first that the file lists."""
    from tieline.service.keyring import listed
    from tieline.tokens import require_token

    try:
        return require_token(next((text for _, text in listed(path.read_text("utf-8-sig"))), ""))
    except OSError as error:
        raise InputError.at(str(path), f"it cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise InputError.at(str(path), str(error)) from None
