"""Read a column of times as a horizon."""

import re
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from tieline.errors import InputError
from tieline.messages.horizon import Horizon
from tieline_agent.readers.faults import Faults, faults_at, quoted

_MINUTE = timedelta(minutes=1)
_LONE_PERIOD = timedelta(hours=1)
_ISO_OUTLINE = re.compile(r"\d{4}-?\d\d-?\d\d([T ]\d\d(?![.,])(?!:\d\d[.,]).*)?")
"""`fromisoformat` alone takes any character for the T, and fractions of hours for seconds."""


def read_horizon(cells: list[tuple[str, str]], name: str) -> Horizon:
    """The horizon whose periods start at the given (place, text) times."""
    faults = Faults()
    times = []
    for place, text in cells:
        with faults.gathering(place):
            times.append(_instant(place, text))
    faults.raise_any()
    if not times:
        raise InputError.at(name, "there are no periods below the header")
    step = _step(times, [place for place, _ in cells])
    if step % _MINUTE:
        raise InputError.at(name, f"periods of {step} are not a whole number of minutes")
    with faults_at(f"{name}, time"):
        return Horizon(start=times[0], period_minutes=step // _MINUTE, periods=len(times))


def _instant(place: str, text: str) -> datetime:
    try:
        if _ISO_OUTLINE.fullmatch(text.upper()):
            time = datetime.fromisoformat(text.upper())
            return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        pass
    raise InputError.at(place, f"{quoted(text)} is not an ISO 8601 time, such as 2020-03-11T14:00Z")


def _step(times: list[datetime], places: list[str]) -> timedelta:
    """The usual distance between rows. Every row that keeps another is a fault."""
    steps = [later - earlier for earlier, later in pairwise(times)]
    counts = Counter(step for step in steps if step > timedelta(0))
    usual = min(counts, key=lambda step: (-counts[step], step), default=_LONE_PERIOD)
    faults = Faults()
    for place, time, step in zip(places[1:], times[1:], steps, strict=True):
        when = f"{time:%Y-%m-%d %H:%M} UTC"
        if not step:
            faults.add(place, f"{when} is repeated")
        elif step < timedelta(0):
            faults.add(place, f"{when} is earlier than the row above; sort the rows by time")
        elif step != usual:
            cause = f"{when} is {step / _MINUTE:g} minutes after the row above"
            faults.add(place, f"{cause}, but periods last {usual / _MINUTE:g} minutes")
    faults.raise_any()
    return usual
