"""Time series in the layouts of market portals. The values are made up."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tieline.errors import InputError
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.tables.forecast import read_forecast
from tieline_agent.readers.tables.outages import read_outages

BERLIN, CHICAGO = ZoneInfo("Europe/Berlin"), ZoneInfo("America/Chicago")
DAYS = {
    BERLIN: ["2025-05-14", "2025-03-30", "2025-10-26"],
    CHICAGO: ["2025-05-14", "2025-03-09", "2025-11-02"],
}
"""An ordinary one, one of 23 hours and one of 25."""


def read(text, **options):
    return read_forecast((text.encode(), "load.csv"), None, dialect=Dialect(**options))


class Period:
    def __init__(self, start, step, zone, number):
        self.utc, self.utc_end, self.number = start, start + step, number
        self.start, self.end = start.astimezone(zone), self.utc_end.astimezone(zone)
        self.wall_end = self.start.replace(tzinfo=None) + step
        self.hour_ending = self.start.hour + 1
        self.true_ending = max(self.hour_ending, self.end.hour)
        self.flag = "NY"[self.start.fold]
        self.dst, self.x = " DST" * self.start.fold, "X" * self.start.fold


EUROPE = {
    '"MTU (UTC)"': '"{p.utc:%d.%m.%Y %H:%M} - {p.utc_end:%d.%m.%Y %H:%M}"',
    "Time (CET/CEST)": "{p.start:%d.%m.%Y %H:%M} - {p.wall_end:%d.%m.%Y %H:%M}",
    "MTU (CET/CEST),Area": "{p.start:%d/%m/%Y %T (%Z)} - {p.end:%d/%m/%Y %T (%Z)},BZN|DE-LU",
    "MTU": "{p.start:%d.%m.%Y %H:%M} - {p.wall_end:%d.%m.%Y %H:%M} (CET/CEST)",
    "Datum von,Datum bis": "{p.start:%d.%m.%Y %H:%M},{p.end:%d.%m.%Y %H:%M}",
    "Datum,Anfang,Ende": "{p.start:%d.%m.%Y,%H:%M},{p.end:%H:%M}",
    "Datum,von,Zeitzone von,bis,Zeitzone bis": "{p.start:%d.%m.%Y,%H:%M,%Z},{p.end:%H:%M,%Z}",
    "Datum,Zeitzone,von,bis": "{p.start:%d.%m.%Y,%Z,%H:%M},{p.wall_end:%H:%M}",
    "DateTime(UTC),UpdateTime(UTC)": "{p.utc:%Y-%m-%d %T},2025-12-01 10:48:37",
    "Date,Time": "{p.start:%d.%m.%Y,%H:%M}-{p.wall_end:%H:%M}",
    "Period": "{p.start:%Y-%m-%d %H:%M}-{p.wall_end:%H:%M}",
    "Interval": "{p.utc:%Y-%m-%dT%H:%MZ}/{p.utc_end:%Y-%m-%dT%H:%MZ}",
    "Start date,End date": '"{p.start:%b %d, %Y %I:%M %p}","{p.end:%b %d, %Y %I:%M %p}"',
    "utc_timestamp,cet_cest_timestamp": "{p.utc:%Y-%m-%dT%TZ},{p.start:%Y-%m-%dT%T%z}",
    "HourUTC,HourDK": "{p.utc:%Y-%m-%d %H:%M},{p.start:%Y-%m-%d %H:%M}",
    "time,local_time": "{p.utc:%Y-%m-%d %H:%M},{p.start:%Y-%m-%d %H:%M}",
    "Local time,Time (UTC)": "{p.start:%Y-%m-%d %H:%M},{p.utc:%Y-%m-%d %H:%M}",
    "Year,Month,Day,Period": "{p.start.year},{p.start.month},{p.start.day},{p.number}",
    "Jahr,Monat,Tag,Stunde,Minute": "{p.start:%Y,%m,%d,%H,%M}",
    "": "{p.start}",
    ",time": "{p.number},{p.start}",
}
AMERICA = {
    "Delivery Date,Hour Ending,DSTFlag": "{p.start:%m/%d/%Y},{p.hour_ending:02}:00,{p.flag}",
    "Date,HourEnding": "{p.start:%Y-%m-%d},{p.hour_ending:02}{p.x}",
    "Date,Hour ending": "{p.start:%Y-%m-%d},{p.true_ending}",
    "UTC time,Local date,Hour": "{p.utc:%Y-%m-%d %H:%M},{p.start:%Y-%m-%d},{p.start.hour}",
    "Date,HE": "{p.start:%Y-%m-%d},{p.number}",
    "Date,Hour": "{p.start:%Y-%m-%d},{p.start.hour}",
    "Hour Ending": "{p.start:%m/%d/%Y} {p.hour_ending:02}:00{p.dst}",
    "Interval End": "{p.end:%Y-%m-%d %H:%M}",
    "Time Stamp,Time Zone": "{p.start:%m/%d/%Y %T,%Z}",
    "Time,Interval Start,Interval End": "{p.start},{p.start},{p.end}",
    "datetime_beginning_utc,datetime_beginning_cpt": "{p.utc:%m/%d/%Y %r},{p.start:%m/%d/%Y %r}",
    "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR": (
        "{p.utc:%Y-%m-%dT%T}-00:00,{p.utc_end:%Y-%m-%dT%T}-00:00,{p.start:%Y-%m-%d},{p.number}"
    ),
    "Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour": (
        "{p.start:%m/%d/%Y},{p.number},{p.end:%m/%d/%Y %r},{p.utc_end:%m/%d/%Y %r}"
    ),
}


def periods(day, zone, minutes):
    midnight, step = datetime.fromisoformat(day).replace(tzinfo=zone), timedelta(minutes=minutes)
    start, end = midnight.astimezone(UTC), (midnight + timedelta(days=1)).astimezone(UTC)
    return [Period(start + at * step, step, zone, at + 1) for at in range((end - start) // step)]


def export(header, row, day):
    return "\n".join([f"{header},7", *(f"{row.format(p=p)},{p.number}" for p in day)])


@pytest.mark.parametrize("which", range(3), ids=["24 hours", "23 hours", "25 hours"])
@pytest.mark.parametrize(
    ("header", "zone", "minutes"),
    [(one, BERLIN, minutes) for one in EUROPE for minutes in (60, 15)]
    + [(one, CHICAGO, 60) for one in AMERICA],
    ids=str,
)
def test_a_day_as_a_portal_writes_it(header, zone, minutes, which):
    day = periods(DAYS[zone][which], zone, minutes)
    order = "dmy" if zone is BERLIN else "mdy"
    text = export(header, (EUROPE | AMERICA)[header], day)
    forecast = read(text, timezone=zone.key, date_order=order)
    assert forecast.horizon.times == [one.utc for one in day]
    assert forecast.load_mw == {"7": [one.number for one in day]}


@pytest.mark.parametrize("which", range(3))
@pytest.mark.parametrize(
    "header",
    [one for one in EUROPE if any(word in one.lower() for word in ("utc", "mtu", "cet", "zone"))],
)
def test_a_file_that_is_clear_about_its_zone_needs_no_option(header, which):
    day = periods(DAYS[BERLIN][which], BERLIN, 60)
    assert read(export(header, EUROPE[header], day)).horizon.times == [one.utc for one in day]


def test_the_empty_row_for_the_hour_that_is_skipped():
    rows = [f"30.03.2025 0{h}:00 - 30.03.2025 0{h + 1}:00,{mw}" for h, mw in enumerate("56 7")]
    forecast = read("\n".join(["Time (CET/CEST),7", *rows]))
    assert (forecast.load_mw, forecast.horizon.periods) == ({"7": [5, 6, 7]}, 3)
    with pytest.raises(InputError, match=r"row 4: .* does not exist"):
        read("\n".join(["Time (CET/CEST),7", *rows]).replace(", ", ",1"))


@pytest.mark.parametrize(
    ("text", "start", "minutes", "mw"),
    [
        ("SETTLEMENTDATE,7\n2025/05/14 00:05:00,1\n2025/05/14 00:10:00,2", "00:00", 5, [1, 2]),
        (
            "Settlement Date,Settlement Period,7\n2025-05-14,3,1\n2025-05-14,4,2",
            "01:00",
            30,
            [1, 2],
        ),
        ("Year,Month,Day,Period,7\n2025,5,14,1,1\n2025,5,14,2,2", "00:00", 60, [1, 2]),
        ("Date,Time,7\n14.05.2025,08:00-08:15,1\n14.05.2025,08:15-08:30,2", "08:00", 15, [1, 2]),
        ("Date,Hour,7\n14.05.2025,08 - 09,1\n14.05.2025,09 - 10,2", "08:00", 60, [1, 2]),
        ("time,7\n2025-05-14 04:00-05:00,1\n2025-05-14 05:00-05:00,2", "09:00", 60, [1, 2]),
        ("From,To,7\n2025-05-14 08:00,2025-05-14 08:15,1", "08:00", 15, [1]),
        ("Date,From,To,7\n2025-05-14,08:00,08:59,1\n2025-05-14,09:00,09:59,2", "08:00", 60, [1, 2]),
        ("Datum;bis;7\n14.05.2025;23:00;1\n14.05.2025;00:00;2", "22:00", 60, [1, 2]),
        ("time,7 [MWh]\n2025-05-14 08:00,1\n2025-05-14 08:15,2", "08:00", 15, [4, 8]),
        ("Datum von;7 [MWh] Originalauflösungen\n14.05.2025 08:00;1", "08:00", 60, [1]),
        ("All times are hour ending\ntime,7\n2025-05-14 09:00,1", "08:00", 60, [1]),
        ("Date,HE,Interval,7\n2025-05-14,9,3,1\n2025-05-14,9,4,2", "08:30", 15, [1, 2]),
        ("time,7\n,kW\n2025-05-14 08:00,1000", "08:00", 60, [1]),
        ('# {"a": "b", "c": 1}\ntime,7\n# so, far\n2025-05-14 08:00,1\n#end', "08:00", 60, [1]),
        (
            "Made 2025-05-01 10:00 CET for Pacific, 50%\ntime,7\n2025-05-14 08:00,1",
            "08:00",
            60,
            [1],
        ),
        (
            "# Units: time in UTC, local_time in Asia/Tokyo\ntime,local_time,7\n"
            "2025-05-14 08:00,2025-05-14 17:00,1",
            "08:00",
            60,
            [1],
        ),
    ],
)
def test_other_layouts(text, start, minutes, mw):
    forecast = read(text)
    assert forecast.horizon.start == datetime.fromisoformat(f"2025-05-14T{start}Z")
    assert (forecast.horizon.period_minutes, forecast.load_mw) == (minutes, {"7": mw})


@pytest.mark.parametrize(
    ("zone", "name"),
    [
        ("US/Pacific", "US/Pacific"),
        ("Eastern", "America/New_York"),
        ("CT", "America/Chicago"),
        ("Pacific/Auckland", "Pacific/Auckland"),
        ("NZST", "Pacific/Auckland"),
        ("AWST", "Australia/Perth"),
        ("MSK", "Europe/Moscow"),
        ("+01:00", "Etc/GMT-1"),
        ("Berlin", "Europe/Berlin"),
    ],
)
def test_a_zone_in_a_heading_is_neither_ignored_nor_overruled(zone, name):
    text = f"time ({zone}),7\n2025-05-14 08:00,1"
    with pytest.raises(InputError, match=f"--timezone {name} "):
        read(text)
    assert read(text, timezone=name).horizon.start == datetime(
        2025, 5, 14, 8, tzinfo=ZoneInfo(name)
    )
    with pytest.raises(InputError, match=r"it says '.*', but .* Asia/Tokyo, .* on 2025-05-14"):
        read(text, timezone="Asia/Tokyo")


@pytest.mark.parametrize(
    ("text", "zone", "message"),
    [
        ("Times in UTC\ntime,7\n2025-05-14 08:00,1", "Europe/Berlin", "'UTC', .*Europe/Berlin"),
        ("Times in CET\ntime (UTC),7\n2025-05-14 08:00,1", None, "'CET', .*'UTC'"),
        ("time (UTC),7\n2025-05-14 08:00+02:00,1", None, r"'UTC', .*\+02:00"),
        ("time (EST),7\n2025-07-14 08:00,1", "America/New_York", r"'EST', .*Etc/GMT\+5"),
        ("time (EST),7\n2025-07-14 08:00,1", None, r"--timezone Etc/GMT\+5 "),
        ("All times are UK time\ntime,7\n2025-07-14 08:00,1", None, "'UK time', but .*--timezone"),
        (
            "Times in Australian Eastern Standard Time\ntime,7\n2025-07-14 08:00,1",
            None,
            "--timezone Australia/Sydney",
        ),
        ("time (ship's),7\n2025-07-14 08:00,1", None, "--timezone"),
        ("time,Time Zone,7\n2025-05-14 08:00,CEST,1", "Asia/Tokyo", "'CEST', .*Asia/Tokyo"),
        ("Date,Time,7\n15.05.2025,2025-05-14 08:00,1", None, "2025-05-15, .* 2025-05-14 08:00"),
        ("time,7\nMon 14.05.2025 08:00,1", None, "2025-05-14 is a Wednesday"),
        ("UTC,Local time,7\n2025-05-14 08:00,2025-05-15 10:00,1", None, "2025-05-15 10:00.*05-14"),
        ("UTC,Local time,7\n2025-05-14 08:00,2025-05-14 09:00,1", "Europe/Berlin", "09:00 in Eur"),
        ("Date,From,To,7\n2025-05-14,8:00,8:30,1\n2025-05-14,9:00,9:30,2", None, "'To' says"),
        ("Date,Hour,7\n2025-05-14,1,1\n2025-05-14,2,2", None, "from 0 or from 1"),
        ("Date,Period,7\n2025-05-14,30,1\n2025-05-14,31,2", None, "no whole day"),
        ("Date,HE,7\n2025-10-26,24,1\n2025-10-26,25,2", None, "outside that day.*--timezone"),
        ("Date,HE,DSTFlag,7\n2025-01-26,1,Y,1", "Europe/Berlin", "marks neither"),
        ("time,7\n2025-05-14 08:00-09:00,1", None, "a range of times, or a time with an offset"),
        ("time,7 (MW)\n,kW\n2025-05-14 08:00,1", None, "in MW, but the row below says kW"),
        ("when,7\n2025-05-14 08:00,1", None, "'period start' or 'period end'"),
        (",7\n0,1\n1,2", None, "lacks time"),
        *(
            (f"# {title}\ntime,7\n2025-05-14 08:00,0.4", None, "the title says")
            for title in ("capacity factors", "wind [p.u.]", "in %", "Power (W)", "per unit")
        ),
    ],
)
def test_what_disagrees_or_cannot_be_told_is_refused(text, zone, message):
    with pytest.raises(InputError, match=message):
        read(text, timezone=zone)


def test_a_day_of_25_hours_with_24_rows_is_refused():
    rows = [f"2025-10-26,{hour},1" for hour in range(1, 25)]
    with pytest.raises(InputError, match="fill the gap"):
        read("\n".join(["Date,Hour ending,7", *rows]), timezone="Europe/Berlin")


def test_outages_follow_the_zone_in_their_headings():
    text = b",element,start (UTC),end (UTC)\n# planned\n0,#1,2025-05-14 08:00,2025-05-14 09:00"
    (outage,), _ = read_outages(text, "outages.csv", Dialect("Asia/Tokyo"))
    assert (outage.element, outage.start) == ("#1", datetime(2025, 5, 14, 8, tzinfo=UTC))
    with pytest.raises(InputError, match="'CET', but the times have no offset"):
        read_outages(text.replace(b"UTC", b"CET"), "outages.csv")


def test_a_heading_may_give_the_order_of_dates():
    text = "Date (DD/MM/YYYY),7\n01/02/2025,1"
    assert read(text).horizon.start.month == 2
    with pytest.raises(InputError, match="has its dates as dmy, but mdy is given"):
        read(text, date_order="mdy")
