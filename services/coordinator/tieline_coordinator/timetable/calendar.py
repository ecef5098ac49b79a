"""When an entry of the timetable is due, and which periods it then covers."""

from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta
from itertools import takewhile
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

from tieline.errors import InputError
from tieline.messages.horizon import Horizon
from tieline.messages.timetable import Entry


def require_cron(entry: Entry, place: str) -> None:
    try:
        if len(entry.cron.split()) == 5 and next_time(entry, "UTC", datetime.now(UTC)):
            return
        cause = "it needs five fields that can come true"
    except CronSimError as error:
        cause = str(error).lower()
    fields = "minute, hour, day, month and weekday, as in '0 14 * * *'"
    raise InputError.at(place, f"{cause}; give {fields}")


def next_time(entry: Entry, zone: str, after: datetime) -> datetime | None:
    return next(_times(entry, zone, after), None)


def latest_time(entry: Entry, zone: str, after: datetime, now: datetime) -> datetime:
    """Of times that were missed, only the last matters."""
    return max(takewhile(lambda one: one <= now, _times(entry, zone, after)), default=after)


def open_periods(entry: Entry, zone: str, due_at: datetime, earliest: datetime) -> Horizon | None:
    """The periods of its day that start no earlier than this. A day may have 23 or 25 hours."""
    local = ZoneInfo(zone)
    day = due_at.astimezone(local).date() + timedelta(days=entry.covers == "tomorrow")
    start, end = (
        datetime.combine(one, time(), local).astimezone(UTC) for one in (day, day + timedelta(1))
    )
    step = timedelta(minutes=entry.period_minutes)
    first, stop = max(0, -((start - earliest) // step)), -((start - end) // step)
    if first >= stop:
        return None
    return Horizon(
        start=start + first * step, period_minutes=entry.period_minutes, periods=stop - first
    )


def _times(entry: Entry, zone: str, after: datetime) -> Iterator[datetime]:
    """As with cron, a fixed time that the clocks skip comes at once, and none comes twice."""
    times = (one.astimezone(UTC) for one in CronSim(entry.cron, after.astimezone(ZoneInfo(zone))))
    return (one for one in times if one > after)
