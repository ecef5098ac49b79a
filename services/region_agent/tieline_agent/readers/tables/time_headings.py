"""What a heading says about a column of times. Portals name these in many ways."""

import re
from dataclasses import dataclass
from typing import Literal

from tieline.spreadsheet import from_text
from tieline_agent.readers.tables import zones
from tieline_agent.readers.tables.zones import NamedZone
from tieline_agent.readers.text import folded

TIME = "time"
"""The name of the column by which a series' header is found. Its heading may be another."""

Edge = Literal["start", "end"]

_WORDS = {
    "repeat": "dstflag dst repeatedhourflag repeatedhour",
    "zone": "timezone zone zeitzone tz",
    "hour": "hour hr he hb stunde",
    "period": "period periode interval intervall",
    "time": "time stamp snapshot snapshots zeit zeitstempel zeitpunkt zeitraum uhrzeit heure hora "
    "tijd mtu",
    "date": "date day dt datum tag fecha data jour",
    "year": "year jahr",
    "month": "month monat",
    "minute": "minute",
    "start": "start starting begin beginning beginn from von anfang",
    "end": "end ending ende to bis until",
    "": "at of and the delivery settlement opr oper operating trading market unit number local "
    "liefer valid forecast short",
}
"""By meaning. The first that a heading has says what its column holds."""
_MEANING = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_WORD = re.compile("|".join(sorted(_MEANING, key=len, reverse=True)))
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_CLOCK = re.compile(r"(\d.*)?\d:\d\d")
"""A row with a time of day is no header, even if one of its cells says UTC."""
_AUSTRALIAN_ENDS = ("SETTLEMENTDATE", "INTERVAL_DATETIME")
_FORMAT = re.compile(r"\b(?:(d)d?\W(m)m?\W(y)+|(m)m?\W(d)d?\W(y)+)\b", re.IGNORECASE)
_ENDS = re.compile(
    r"\b(hour|period|interval)s?.ending\b|\b(times?|time ?stamps?)\b.{0,30}\bends? of (the|each) ",
    re.I,
)
_STARTS = re.compile(r"\b(hour|period|interval)s?.(beginning|starting)\b", re.IGNORECASE)
_UNNAMED = re.compile(r"|Unnamed: 0|index")


@dataclass(frozen=True)
class TimeHeading:
    text: str
    holds: str
    """A key of `_WORDS`, or `time` if the heading has nothing but an edge or a zone."""
    edge: Edge | None = None
    zones: tuple[NamedZone, ...] = ()
    words: frozenset[str] = frozenset()


def time_heading(heading: str) -> TimeHeading | None:
    """None if it has any word that is not about time."""
    if len(heading) >= 80 or not heading:
        return None
    spaced = _HUMP.sub(" ", heading) if "/" not in heading else heading
    words = _words(zones.without_zones(spaced))
    if words is None:
        return None
    named, meanings = tuple(zones.in_heading(spaced)), {_MEANING[word] for word in words}
    if not meanings - {""} and not (
        named and zones.alone(heading) and (named[0].is_utc or named[0].is_vague)
    ):
        return None
    if "local" in words and not named:
        named = (NamedZone("local"),)
    holds = next((one for one in _WORDS if one in meanings and one), TIME)
    said = {*words, *folded(heading).split()}
    edge: Edge | None = None
    if said & {*_WORDS["start"].split(), "hb"}:
        edge = "start"
    elif said & {*_WORDS["end"].split(), "he"} or heading.upper() in _AUSTRALIAN_ENDS:
        edge = "end"
    return TimeHeading(heading, TIME if holds == edge else holds, edge, named, frozenset(words))


def edge_in_title(title: str) -> Edge | None:
    return "end" if _ENDS.search(title) else "start" if _STARTS.search(title) else None


def order_in(heading: str) -> str | None:
    """Of a date's parts, as in `Date (DD/MM/YYYY)`."""
    return (
        "".join(filter(None, found.groups())).lower()
        if (found := _FORMAT.search(heading))
        else None
    )


def _words(heading: str) -> list[str] | None:
    """Some portals leave out the spaces, as in INTERVALSTARTTIME."""
    words = []
    for part in folded(heading).split():
        words += (found := _WORD.findall(part))
        if "".join(found) != part:
            return None
    return words


def series_columns(header: list[str]) -> list[str]:
    """The headings as they stand, with `TIME` for one of those that give the times."""
    columns = [from_text(cell) for cell in header]
    timed = [
        at
        for at, heading in enumerate(map(time_heading, header))
        if heading and heading.holds in (TIME, "date", "hour", "period")
    ]
    if timed and TIME not in columns and not any(map(_CLOCK.match, header)):
        columns[timed[0]] = TIME
    return columns


def with_unnamed_index(header: list[str]) -> list[str]:
    """pandas leaves the heading of a table's times empty, unless the index has a name."""
    columns = [from_text(cell) for cell in header]
    return [TIME, *columns[1:]] if _UNNAMED.fullmatch(header[0]) and any(header[1:]) else columns
