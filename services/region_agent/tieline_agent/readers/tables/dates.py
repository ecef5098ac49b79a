"""Read one date and time, as people and programs spell them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {
    name[:letters]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for letters in (3, 4, len(name))
}
_ISO_OUTLINE = re.compile(r"\d{4}-?\d\d-?\d\d([T ]\d\d(?![.,])(?!:\d\d[.,])[-+\d:.,Z]*)?")
"""`fromisoformat` alone takes any character for the T, and fractions of hours for seconds."""
_SPELLED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<date>\d{8}|(?:\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/. ]{1,2}"
    r"(?:\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]{1,2}\d{1,4})\.?"
    r"(?:(?:t|_|,? (?:at )?)(?P<hour>\d{1,2})(?=[:h]| ?[ap])"
    r"(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?)?",
    re.ASCII,
)


def read_time(text: str, order: str) -> datetime | None:
    """The time to the second, with a zone only if it has an offset. None if it is no time.

    `order` counts only where neither a leading year nor a month's name settles it.
    """
    with suppress(ValueError, OverflowError):
        if found := _iso(text.upper()) or _spelled(text, order):
            return (found + timedelta(seconds=0.5)).replace(microsecond=0)
    return None


def _iso(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text) if _ISO_OUTLINE.fullmatch(text) else None
    except ValueError:
        return None


def _spelled(text: str, order: str) -> datetime | None:
    if not (parts := _SPELLED.fullmatch(" ".join(text.lower().replace("\u2212", "-").split()))):
        return None
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    second = float((parts["second"] or "0").replace(",", "."))
    if parts["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (parts["half"] == "p")
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 60 or clock > timedelta(days=1):
        return None
    found = datetime.combine(_date(parts["date"], order), time()) + clock
    if parts["sign"]:
        offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
        return found.replace(tzinfo=timezone(-offset if parts["sign"] == "-" else offset))
    return found.replace(tzinfo=UTC) if parts["utc"] else found


@lru_cache(maxsize=64)
def _date(text: str, order: str) -> date:
    if text.isdigit():
        return date.fromisoformat(text)
    words = re.findall(r"\d+|(?<![a-z])[a-z]{3,}", re.sub(r"(?<=\d)(st|nd|rd|th)", "", text))
    if words[0].isalpha():
        order = "mdy"
    elif len(words[0]) == 4:
        order = "ymd"
    elif words[1].isalpha() and (len(words[2]) == 4 or order == "mdy"):
        order = "dmy"
    parts = dict(zip(order, words, strict=True))
    if len(parts["y"]) not in (2, 4):
        raise ValueError(text)
    year = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
    return date(year, _MONTH.get(parts["m"]) or int(parts["m"]), int(parts["d"]))
