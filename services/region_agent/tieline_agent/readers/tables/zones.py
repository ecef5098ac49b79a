"""Find the time zones that a heading, a title or a cell names, and compare them with others."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from tieline_agent.names import quoted
from tieline_agent.readers.dialect import option

ZONE_OPTION = option("timezone", "Europe/Berlin")
HOUR = timedelta(hours=1)

_FAMILIES = {
    "Europe/Brussels": (1, "CET CEST"),
    "Europe/Berlin": (1, "MEZ MESZ"),
    "Europe/Athens": (2, "EET EEST"),
    "Europe/Lisbon": (0, "WET WEST"),
    "Europe/London": (0, "GMT BST"),
    "Europe/Moscow": (3, "MSK"),
    "America/Halifax": (-4, "AST ADT"),
    "America/New_York": (-5, "EST EDT EPT ET Eastern"),
    "America/Chicago": (-6, "CST CDT CPT CT Central"),
    "America/Denver": (-7, "MST MDT MPT MT Mountain"),
    "America/Los_Angeles": (-8, "PST PDT PPT PT Pacific"),
    "America/Anchorage": (-9, "AKST AKDT"),
    "America/Sao_Paulo": (-3, "BRT"),
    "Pacific/Honolulu": (-10, "HST"),
    "Pacific/Auckland": (12, "NZST NZDT NZT"),
    "Australia/Sydney": (10, "AEST AEDT AET"),
    "Australia/Adelaide": (9.5, "ACST ACDT"),
    "Australia/Perth": (8, "AWST"),
    "Africa/Johannesburg": (2, "SAST"),
    "Asia/Kolkata": (5.5, "IST"),
    "Asia/Hong_Kong": (8, "HKT"),
    "Asia/Singapore": (8, "SGT"),
    "Asia/Seoul": (9, "KST"),
    "Asia/Tokyo": (9, "JST"),
}
"""By zone: its standard offset in hours, and its names for standard, summer and either time."""
_ALSO_HOURS = {"IST": (1, 2), "BST": (6,), "CST": (8,), "AST": (3,), "PST": (8,)}
"""Other parts of the world use the same letters."""
_ALL_YEAR = ("CET", "MEZ", "EET", "WET")
"""People and portals say these in summer too."""


@dataclass(frozen=True)
class NamedZone:
    """With neither `hours` nor `follows`, it could be any zone, as `local time` could."""

    text: str
    hours: tuple[float, ...] = ()
    """The offsets that it may stand for."""
    follows: str | None = None
    """The IANA zone whose clocks it follows."""
    likely: str | None = None
    """The IANA zone that is most often meant."""
    certain: bool = False
    """It can mean nothing but `likely`."""

    @property
    def is_utc(self) -> bool:
        return self.likely == "UTC"

    @property
    def is_vague(self) -> bool:
        return not (self.hours or self.follows)

    @property
    def zone(self) -> tzinfo:
        return ZoneInfo(self.likely) if self.likely else UTC

    def allows(self, time: datetime) -> bool:
        """Whether a clock in this zone could show this time, which has an offset."""
        offset = time.utcoffset() or timedelta(0)
        if self.is_vague or offset / HOUR in self.hours:
            return True
        return bool(self.follows and time.astimezone(ZoneInfo(self.follows)).utcoffset() == offset)

    def advice(self, clock: datetime) -> str:
        """A zone whose clocks would not show this one's at that time is not advised."""
        if (
            self.hours
            and not self.allows(clock.replace(tzinfo=self.zone))
            and self.hours[0] % 1 == 0
        ):
            return option("timezone", f"Etc/GMT{-self.hours[0]:+g}")
        return option("timezone", self.likely) if self.likely else ZONE_OPTION


def _abbreviations() -> dict[str, NamedZone]:
    known = {}
    for zone, (hours, names) in _FAMILIES.items():
        for at, name in enumerate(names.split()):
            fixed = (hours + at, *_ALSO_HOURS.get(name, ())) if at < 2 else ()
            follows = zone if at > 1 or name in _ALL_YEAR else None
            known[name.upper()] = NamedZone(name, fixed, follows, zone)
    return known | {name: NamedZone(name, (0,), None, "UTC", True) for name in ("UTC", "GMT")}


_KNOWN = _abbreviations()
_ALSO_PLACES = ("ET", "CT", "MT", "PT", "EASTERN", "CENTRAL", "MOUNTAIN", "PACIFIC", "WEST")
_PAIRS = "|".join("[/_ -]".join(names.split()) for _, names in list(_FAMILIES.values())[:5])
_ZONE = re.compile(
    r"(?<![^\W_])(?:"
    rf"(?P<pair>{_PAIRS})"
    r"|(?:(?:UTC|GMT) ?|(?<=[(\[]))(?P<sign>[-+\u2212]) ?(?P<h>\d\d?)(?::?(?P<m>[0-5]\d))?"
    r"|(?P<iana>(?:Europe|America|Asia|Africa|Australia|Pacific|Atlantic|Indian|Antarctica|Arctic"
    r"|US|Canada|Brazil|Chile|Mexico|Etc)(?:/[\w+-]+){1,2})"
    r"|(?P<spelled>(?:central|eastern|western) europe(?:an)?)(?: summer| standard)?(?: time)?"
    r"|australian (?P<australian>eastern|central|western)(?P<half> standard| daylight)?"
    rf"|(?P<short>{'|'.join(_KNOWN)})(?: (?P<season>standard|daylight|prevailing))?"
    r"|local(?=.?time|.?date|\W*$)|ortszeit|lokalzeit|lokale zeit"
    r")(?![^\W_])",
    re.IGNORECASE,
)
_AFTER_CLOCK = re.compile(r"\d:\d\d(?: ?[AP]M)?[ (]*$", re.IGNORECASE)
_AFTER_TIME = re.compile(r"(time|hour|zone|zeit)[a-z]*\W+((are|is|in)\W+)*$", re.IGNORECASE)
_SOME_TIME = re.compile(
    r"(?:times?|hours|zeiten|zeitangaben)\W+(?:(?:are|is|sind|in)\W+)+"
    r"((?:\w+ ){1,3}(?:time|zeit))\b",
    re.IGNORECASE,
)
"""As in "all times are UK time"."""
_OF_LOCAL_TIME = re.compile(r"local_time\W+(in\W+)?[\w/+-]*", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NO_ZONE = re.compile(
    r"(?:[\W\d_]|[ymdhjst]|iso|utc|am|pm|min(?:utes?)?|hours?|hourly|period|interval|date|time"
    r"|start|begin(?:ning)?|end(?:ing)?|of|von|bis)*",
    re.IGNORECASE,
)


def in_heading(heading: str) -> list[NamedZone]:
    """Any word in brackets that does not describe the format is taken for a zone."""
    zones = [_named(found) for found in _ZONE.finditer(heading)]
    for words in _BRACKETS.findall(heading) if not zones else ():
        if not _NO_ZONE.fullmatch(words[:24]):
            zones.append(_by_name(words))
    return zones


def without_zones(heading: str) -> str:
    return _BRACKETS.sub(" ", _ZONE.sub(" ", heading))


def in_title(title: str) -> list[NamedZone]:
    """Neither the time at which the file was made counts, nor a place such as `Pacific`."""
    zones, title = [], _OF_LOCAL_TIME.sub("", title[:5000])
    for found in _ZONE.finditer(title):
        before, short = title[: found.start()][-40:], found["short"] or ""
        about_time = _AFTER_TIME.search(before) or re.match(" time", title[found.end() :], re.I)
        is_word = short.upper() in _ALSO_PLACES or short.upper() not in (short, "UTC", "CET")
        if not _AFTER_CLOCK.search(before) and (about_time or not is_word):
            zones.append(_named(found))
    if not zones and (phrase := _SOME_TIME.search(title)):
        zones.append(_by_name(re.sub(" (standard|daylight|summer)", "", phrase[1], flags=re.I)))
    return zones


def alone(text: str) -> NamedZone | None:
    """The zone, if the text is nothing else."""
    found = _ZONE.fullmatch(text.strip("() "))
    return _named(found) if found else None


def conflict(first: NamedZone, second: str, time: datetime) -> str:
    cause = f"it says {quoted(first.text)}, but {second}, and these differ on {time:%Y-%m-%d}"
    if first.hours and not first.follows and not first.is_utc and first.hours[0] % 1 == 0:
        return f"{cause}; correct one of them (Etc/GMT{-first.hours[0]:+g} has no summer time)"
    return f"{cause}; correct one of them"


def _named(found: re.Match[str]) -> NamedZone:
    text = found[0]
    if found["pair"]:
        zone = _KNOWN[re.split("[/_ -]", text)[1].upper()].likely
        return NamedZone(text, (), zone, zone, certain=True)
    if found["sign"]:
        hours = (int(found["h"]) + int(found["m"] or 0) / 60) * (1 if found["sign"] == "+" else -1)
        whole = f"Etc/GMT{-hours:+g}" if hours % 1 == 0 else None  # Its sign is the opposite.
        return NamedZone(text, (hours,), None, whole if hours else "UTC", certain=not hours)
    if found["australian"]:
        letters = f"A{found['australian'][0]}{(found['half'] or ' ')[1:2]}T".upper()
        return replace(_KNOWN.get(letters, NamedZone(text)), text=text)
    if found["iana"]:
        return _by_name(text)
    if short := found["short"] or (found["spelled"] and f"{text[0]}ET"):
        known, season = _KNOWN[short.upper()], (found["season"] or "").lower()
        if known.follows and season in ("standard", "daylight"):
            hours = _FAMILIES[known.follows][0] + (season == "daylight")
            return NamedZone(text, (hours,), None, known.likely)
        return NamedZone(text, known.hours, known.follows, known.likely, known.certain)
    return NamedZone(text)


def _by_name(text: str) -> NamedZone:
    zone = _iana_names().get(text.lower().removesuffix(" time").replace(" ", "_"))
    return NamedZone(text, (), zone, zone)


@cache
def _iana_names() -> dict[str, str]:
    """In lower case, and also by their cities alone."""
    names = sorted(available_timezones() - {"localtime"})
    return {key.lower(): name for name in names for key in (name.rpartition("/")[2], name)}
