"""What a time series' header and title say: where the times are, their zone, and the units."""

import re
from dataclasses import replace

from tieline.errors import InputError
from tieline.spreadsheet import from_text
from tieline_agent.names import quoted, tidy
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.tables.dates import ORDERS, read_time
from tieline_agent.readers.tables.table import Table
from tieline_agent.readers.tables.times import ZONE_OPTION
from tieline_agent.readers.text import folded

TIME = "time"
DATE = "\0date"
"""The column of days, where `TIME` has only the time of day. No heading can be spelled so."""

_DAYS = re.compile("date|day|datum|tag|fecha|data|jour|delivery (date|day)")
_TIMES = re.compile(
    "(date ?(and )?)?time( ?stamp| of day)?|snapshots?|hour|period|zeit(stempel|punkt)?|uhrzeit"
    "|datum (uhr)?zeit|(date )?heure|(fecha )?hora|tijd"
    "|((period|interval|hour|time) )?(start|begin(ning)?|end(ing)?)( (date ?)?time)?|"
)
_ZONE = re.compile(
    r"(?<![^\W_])(?:(?:UTC|GMT) ?[-+\u2212] ?(?!0?0(?::?00)?\b)\d[\d:]*"
    r"|(?-i:[CEW]ES?T|MES?Z|[ECMP][SDP]T|[BIJ]ST|AE[SD]T)|cet|local(?=.?time|\W*$)|ortszeit"
    r"|(?:Europe|America|Asia|Africa|Australia)/\w+)(?![^\W_])",
    re.IGNORECASE,
)
_UTC = re.compile(r"(?<![^\W_])(UTC|GMT)(?![^\W_])", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_MEASURE = r"([kMG]?Wh?|[kM]VAr?|p\.?u\.?|%)"
_BRACKETED = re.compile(rf"(.+?) ?[(\[](?:in )?{_MEASURE}[)\]]", re.IGNORECASE)
_SUFFIXED = re.compile(r"(.+?)(?: in | ?/ ?|,? |_)([kMG]Wh?)", re.IGNORECASE)
_RATED = re.compile(r"[ _][\d.,]+$")
"""As in `Solar 500 kW`, which is a name."""
_NOT_MW = re.compile(r"(?<![^\W_])([kG]Wh?|MWh|(kilo|giga)watts?)(?![^\W_])", re.IGNORECASE)
_POWERS = {"w": -6, "kw": -3, "mw": 0, "gw": 3}


def series_columns(header: list[str]) -> list[str]:
    """`TIME`, perhaps `DATE`, and the other headings as they stand."""
    columns = [from_text(cell) for cell in header]
    words = {at: _bare(cell) for at, cell in enumerate(header) if len(cell) < 80}
    days = [at for at, word in words.items() if _DAYS.fullmatch(word)]
    times = [at for at, word in words.items() if word == TIME]
    times += [
        at
        for at, word in words.items()
        if _TIMES.fullmatch(word) and (word or _UTC.fullmatch(header[at]))
    ]
    if days and times:
        columns[days[0]] = DATE
    for at in (times or days)[:1]:
        columns[at] = TIME
    return columns


def _bare(heading: str) -> str:
    return folded(_UTC.sub("", _ZONE.sub("", _BRACKETS.sub("", heading))))


def marks(table: Table) -> str | None:
    """Whether the heading calls the times `start` or `end`."""
    words = set(folded(table.headings[TIME]).split())
    if words & {"start", "begin", "beginning"}:
        return "start"
    return "end" if words & {"end", "ending"} else None


def counts_hours(table: Table) -> bool:
    """Whether a bare number is an hour. A plain `hour` may count from 0 or from 1, and is not."""
    return "hour" in folded(table.headings[TIME]).split() and marks(table) is not None


def with_zone(table: Table, first_time: str, dialect: Dialect) -> Dialect:
    """A heading that says UTC is believed. Any other zone that the file mentions must be named."""
    heading = " ".join(table.headings.get(column, "") for column in (DATE, TIME))
    if _UTC.search(heading) and not _ZONE.search(heading):
        return replace(dialect, timezone="UTC")
    clocks = filter(None, (read_time(first_time, order) for order in ORDERS))
    if not dialect.timezone and any(not clock.tzinfo for clock in clocks):
        for place, cells in ((table.place, [heading]), *table.titles):
            if found := _ZONE.search(" ".join(cells)):
                cause = f"it says {quoted(found[0])}, but the times have no offset"
                raise InputError.at(place, f"{cause}; name their zone, as in {ZONE_OPTION}")
    return dialect


def heading_for(name: str) -> str:
    """A heading that reads back as this name, even if the name ends like a unit."""
    return f"{name} (MW)" if _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name) else name


def measured(heading: str, table: Table) -> tuple[str, int]:
    """The heading without its unit, and the power of ten that turns its values into MW."""
    heading = heading if heading.isascii() else tidy(heading)
    found = _BRACKETED.fullmatch(heading[:400])
    if not found and (found := _SUFFIXED.fullmatch(heading[:400])) and _RATED.search(found[1]):
        found = None
    if not found:
        for place, cells in table.titles:
            if other := _NOT_MW.search(" ".join(cells)):
                cause = f"the title says {other[0]}, but a column with no unit is read as MW"
                raise InputError.at(place, f"{cause}; end each heading with (kW), (MW) or (GW)")
        return heading, 0
    if found[2].lower() not in _POWERS:
        cause = f"column {quoted(heading)} is in {found[2]}; give each period's mean power in MW"
        raise InputError.at(table.place, cause)
    return found[1], _POWERS[found[2].lower()]
