"""What a network's reader has to say besides faults, and labels made fit to keep."""

import math
from collections.abc import Iterable

from tieline.messages.ties import UNRATED_TIE_MW

_MOST_CHARS = 200
_UNLIMITED_FROM_MW = 1e6
"""Tools write a billion for "no limit"; no plant comes within a factor of ten of this."""


def label(text: object) -> str | None:
    """One short line, or None for an empty cell."""
    if text is None or (isinstance(text, float) and math.isnan(text)):
        return None
    printable = "".join(one if one.isprintable() else " " for one in str(text))
    return printable.strip()[:_MOST_CHARS] or None


class Notes:
    """Each remark is made once, with the parts that it concerns."""

    def __init__(self) -> None:
        self._parts: dict[str, list[str]] = {}

    def add(self, remark: str, *parts: object) -> None:
        if parts:
            self._parts.setdefault(remark, []).extend(map(str, parts))

    def bounded_mw(self, part: str, least: float, most: float) -> tuple[float, float]:
        """The LPs need bounds, so a side with none gets that of an unrated tie."""
        if least <= -_UNLIMITED_FROM_MW or most >= _UNLIMITED_FROM_MW:
            self.add(f"held to {UNRATED_TIE_MW:,.0f} MW, for want of a limit", part)
        return (
            min(-UNRATED_TIE_MW, most) if least <= -_UNLIMITED_FROM_MW else least,
            max(UNRATED_TIE_MW, least) if most >= _UNLIMITED_FROM_MW else most,
        )

    def lines(self) -> list[str]:
        return [label(f"{remark}: {some(parts)}") or "" for remark, parts in self._parts.items()]


def some(parts: Iterable[object], most: int = 4) -> str:
    names = [str(part)[:24] for part in parts]
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
