"""The options that settle what a table itself leaves open."""

import codecs
from dataclasses import dataclass
from datetime import tzinfo

from tieline.errors import Fault, InputError
from tieline_agent.names import quoted

_DECIMALS = {"point": ".", ".": ".", "comma": ",", ",": ","}
_ORDERS = ("dmy", "mdy", "ymd")
_NOT_FOR_FILES = ("idna", "punycode", "undefined", "unicode-escape", "raw-unicode-escape")


@dataclass(frozen=True)
class Dialect:
    """Each field is as the user typed it, or None. A bad value raises InputError."""

    timezone: str | None = None
    """The IANA name of the zone of times that have no offset; UTC without it."""
    date_order: str | None = None
    """`dmy`, `mdy` or `ymd`, for dates that do not start with a year of four digits."""
    encoding: str | None = None
    """For text that is not Unicode, such as `cp1252`."""
    decimal: str | None = None
    """`point` or `comma`."""

    def __post_init__(self) -> None:
        faults = []
        for name, valid, what in (
            ("timezone", _zone, "an IANA time zone, such as Europe/Berlin"),
            ("date_order", lambda order: order.lower() in _ORDERS, "dmy, mdy or ymd"),
            ("encoding", _is_encoding, "an encoding, such as cp1252"),
            ("decimal", lambda mark: mark.lower() in _DECIMALS, "point or comma"),
        ):
            if (value := getattr(self, name)) is not None and not valid(value):
                faults.append(Fault(name, f"{quoted(value)} is not {what}"))
        if faults:
            raise InputError(faults)

    @property
    def zone(self) -> tzinfo | None:
        return _zone(self.timezone) if self.timezone else None

    @property
    def decimal_mark(self) -> str | None:
        return _DECIMALS[self.decimal.lower()] if self.decimal else None


def option(name: str, *values: str) -> str:
    """How to set an option to one of the values, on the command line and in an upload."""
    flag = f"--{name.replace('_', '-')}"
    return (
        f"{' or '.join(f'{flag} {value}' for value in values)} (in an upload, ?{name}={values[0]})"
    )


def _zone(name: str) -> tzinfo | None:
    from zoneinfo import ZoneInfo, available_timezones

    if name.lower() == "localtime":
        return None
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        alike = [known for known in available_timezones() if known.lower() == name.lower()]
        return ZoneInfo(alike[0]) if alike else None


def _is_encoding(name: str) -> bool:
    try:
        "".encode(name)
        return codecs.lookup(name).name not in _NOT_FOR_FILES
    except (LookupError, ValueError):
        return False


PLAIN = Dialect()
"""No option is given."""
