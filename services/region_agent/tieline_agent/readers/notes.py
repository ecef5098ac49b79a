"""What a network's reader has to say besides faults, and labels made fit to keep."""

import math
import textwrap
from collections.abc import Iterable

from tieline.messages.ties import UNRATED_TIE_MW
from tieline_agent.names import some

_MOST_CHARS = 200
_MOST_NOTES = 80
_UNLIMITED_FROM_MW = 1e6
"""Tools write a billion for "no limit"; no plant comes within a factor of ten of this."""


NO_EFFECT = "ignored, as they have no effect on a DC schedule"
UNKNOWN = "ignored, as their meaning is not known"


def label(text: object) -> str | None:
    """One short line, or None for an empty cell."""
    if text is None or (isinstance(text, float) and math.isnan(text)):
        return None
    printable = "".join(one if one.isprintable() else " " for one in str(text))
    return printable.strip()[:_MOST_CHARS] or None


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


class Notes:
    """Each remark is made once, with the parts that it concerns."""

    def __init__(self) -> None:
        self._parts: dict[str, list[str]] = {}

    def add(self, remark: str, *parts: object) -> None:
        if parts:
            self._parts.setdefault(remark, []).extend(map(str, parts))

    def say(self, remark: str) -> None:
        self._parts.setdefault(remark, [])

    def bounded_mw(self, part: str, least: float, most: float) -> tuple[float, float]:
        """The LPs need bounds, so a side with none gets that of an unrated tie."""
        if least <= -_UNLIMITED_FROM_MW or most >= _UNLIMITED_FROM_MW:
            self.add(f"held to {UNRATED_TIE_MW:,.0f} MW, for want of a limit", part)
        return (
            min(-UNRATED_TIE_MW, most) if least <= -_UNLIMITED_FROM_MW else least,
            max(UNRATED_TIE_MW, least) if most >= _UNLIMITED_FROM_MW else most,
        )

    def lines(self) -> list[str]:
        lines = [_line(remark, parts) for remark, parts in self._parts.items()]
        rest = len(lines) - _MOST_NOTES
        return lines if rest <= 0 else [*lines[:_MOST_NOTES], f"and {rest} more notes"]

    def add_all(self, remark: str, parts: Iterable[str]) -> None:
        """Every part is named, in as many notes as that takes."""
        words = ", ".join(part.replace(" ", "\xa0") for part in parts)
        for at, line in enumerate(textwrap.wrap(words, _MOST_CHARS - len(remark) - 12)):
            self._parts[f"{remark}{f' ({at + 1})' * bool(at)}"] = [line.rstrip(",")]


def _line(remark: str, parts: list[str]) -> str:
    if len(parts) <= 1:
        return label(": ".join([remark, *parts])) or ""
    lines = [f"{remark}: {some(dict.fromkeys(parts), most)}" for most in (4, 3, 2, 1)]
    return label(next((one for one in lines if len(one) <= _MOST_CHARS), lines[-1])) or ""
