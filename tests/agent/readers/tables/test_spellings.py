"""Time series as people, Windows and spreadsheets save them."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tieline.errors import InputError
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.tables.forecast import read_forecast, read_placed_forecast

CLEAN = "time,Süd,7\n2020-03-14 13:00,1234.5,-2\n2020-03-14 14:00,0.25,3\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
START = datetime(2020, 3, 14, 13, tzinfo=UTC)


def read(data, **options):
    data = data.encode() if isinstance(data, str) else data
    return read_forecast((data, "load.csv"), None, dialect=Dialect(**options))


def horizon(*times, header="time", **options):
    return read("\n".join([header, *(f'"{time}"' for time in times)]), **options).horizon


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        "Prévision\n".encode("cp1252") + CLEAN.encode(),
        GERMAN,
        GERMAN.replace(";", "\t"),
        "sep=;\n" + GERMAN,
        GERMAN.replace("1234", "1.234"),
        GERMAN.replace("1234", "1\u202f234"),
        GERMAN.encode().replace(b"1234", b"1\xa0234"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("1234", "1\u2019234"),
        "Load, 2020; in MW\nDate,2020-03-13\n\n" + CLEAN,
        CLEAN.replace(",", ",,").replace("\n", "\n,").replace("time", ",time"),
        CLEAN.replace(",", "\xa0, ").replace("-2", "\u22122").replace("ü", "u\u0308"),
        CLEAN.replace(",7", ",7.0").replace(",3", ",\uff13"),
        CLEAN.replace("time", "Timestamp (UTC)"),
        CLEAN.replace("time", "Date,Time").replace(" ", ","),
        CLEAN.replace("time", "Period end").replace("14:00", "15:00").replace("13:", "14:"),
        CLEAN.replace("Süd,7", "Süd (MW),7_mw"),
        CLEAN.replace("Süd", "Süd [kW]").replace("1234.5", "1234500").replace("0.25", "250"),
        CLEAN.replace(",7", ",7 GW").replace("-2", "-0.002").replace(",3", ",0.003"),
    ],
)
def test_the_same_table_gives_the_same_values(data):
    forecast = read(data)
    assert forecast.load_mw == {"Süd": [1234.5, 0.25], "7": [-2, 3]}
    assert forecast.horizon.times == [START, START + timedelta(hours=1)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.encode("cp1252"), r"row 1: 'S\?d'.*--encoding cp1252.*\?encoding=cp1252"),
        ("time;7\n2020-03-14;1.234", "row 2, column '7': .*1.234 or 1234.*--decimal point"),
        ('time,7\n2020-03-14,"1,234"', r"row 2, column '7': .*\?decimal="),
        (GERMAN.replace("0,25", "1.250"), "row 3, .*1.25 or 1250"),
        (GERMAN.replace("0,25", "0.25"), "row 2, .*write all numbers alike"),
        (CLEAN + "Total,1234.75,1", "row 4: .*totals"),
        (CLEAN + ",1234.75,1", "row 4: the time is empty"),
        (CLEAN.replace("-2", "ok").replace(",3", ","), "row 1: column '7' holds no numbers"),
        (CLEAN + CLEAN, "row 4"),
        ("2020-03-14 12:00,1,2\n" + CLEAN, "row 1: .*one header, above all data"),
        ("Load in kW\n" + CLEAN, "row 1: the title says kW"),
        ("All times CET\n" + CLEAN, "row 1: .*--timezone"),
        (CLEAN.replace("time", "time (UTC+1)"), "row 1: .*--timezone"),
        (CLEAN.replace("Süd", "Süd (MVA)"), "row 1: .*mean power in MW"),
        (CLEAN.replace("Süd", "7 (MW)"), "row 1: column '7' appears twice"),
        (
            CLEAN.replace("2020-03-14", "03/04/2020"),
            "row 2: .*2020-04-03.* 2020-03-04.*--date-order dmy",
        ),
        (CLEAN.replace("2020-03-14", "14/03/20"), "row 2: .*--date-order dmy or --date-order ymd"),
        ("time\n43904.5", "row 2: .*format the column as dates"),
    ],
)
def test_what_cannot_be_told_is_refused_with_its_fix(data, message):
    with pytest.raises(InputError, match=rf"load\.csv, {message}"):
        read(data)


def test_options_settle_it():
    assert list(read(CLEAN.encode("cp1252"), encoding="cp1252").load_mw) == ["Süd", "7"]
    assert read(CLEAN, encoding="cp1252", decimal="comma") == read(CLEAN)
    assert read("time;7\n2020-03-14;1.234", decimal="comma").load_mw == {"7": [1234]}
    assert read("time;7\n2020-03-14;1.234", decimal="point").load_mw == {"7": [1.234]}
    assert read("time,7\n2020-03-14,1.234").load_mw == {"7": [1.234]}
    assert horizon("03/04/2020 00:00", date_order="dmy").start.month == 4
    assert horizon("03/04/2020 00:00", date_order="MDY").start.month == 3
    assert horizon("2020-03-14 14:00", timezone="europe/berlin").start == START
    assert horizon("2020-03-14 13:00", header="time (UTC)", timezone="Asia/Tokyo").start == START


@pytest.mark.parametrize("name", ["timezone", "date_order", "encoding", "decimal"])
@pytest.mark.parametrize("value", ["", "Europe", "hex"])
def test_a_bad_option_is_named(name, value):
    with pytest.raises(InputError, match=f"{name}: '{value}' is not"):
        Dialect(**{name: value})


@pytest.mark.parametrize(
    "text",
    [
        "14.03.2020 13:00",
        "14/03/2020 13:00:00",
        "3/14/2020 1:00 PM",
        "2020/3/14 13:00 UTC",
        "14-Mar-2020 1 pm",
        "Saturday, March 14th, 2020 13:00",
        "2020-03-14 18:30 +0530",
        "2020-03-14T12:59:59.997",
        "2020-03-13 24:00-13:00",
    ],
)
def test_date_spellings(text):
    assert horizon(text).start == START


def test_midnight():
    assert horizon("03/04/2020 11:00 PM", "03/05/2020 12:00 AM").start.month == 3
    assert horizon("03/04/2020 23:00", "04/04/2020 00:00").start.month == 4
    assert horizon("2020-03-14 23:00", "2020-03-14 24:00", "2020-03-15 01:00").periods == 3
    ends = [f"2020-03-14 {hour:02}:00" for hour in range(1, 25)]
    assert horizon(*ends, header="Hour ending").start == START.replace(hour=0)
    with pytest.raises(InputError, match=r"row 25: .*'period end'"):
        horizon(*ends)


@pytest.mark.parametrize("minutes", [5, 15, 60])
@pytest.mark.parametrize(("start", "hours"), [("2020-03-28T23:00Z", 23), ("2020-10-24T22:00Z", 25)])
def test_days_on_which_the_clocks_change(start, hours, minutes):
    first, step = datetime.fromisoformat(start), timedelta(minutes=minutes)
    times = [first + period * step for period in range(hours * 60 // minutes)]
    local = [time.astimezone(ZoneInfo("Europe/Berlin")) for time in times]
    bare = [f"{time:%d.%m.%Y %H:%M}" for time in local]
    assert horizon(*local).times == horizon(*bare, timezone="Europe/Berlin").times == times
    with pytest.raises(InputError, match=r"row \d+: .*--timezone .*\?timezone="):
        horizon(*bare)


@pytest.mark.parametrize(
    ("day", "hours", "message"),
    [("03-29", "123", "does not exist"), ("10-25", "01234", "gap"), ("10-25", "2", "occurs twice")],
)
def test_a_change_of_clocks_that_the_file_ignores(day, hours, message):
    with pytest.raises(InputError, match=message):
        horizon(*(f"2020-{day} 0{hour}:00" for hour in hours), timezone="Europe/Berlin")


def test_steps_of_two_hours_and_the_place_of_the_header():
    text = "Load\ntime,Area: 1,Solar 500 kW\n2020-03-14 00:00,1,2\n2020-03-14 02:00,3,4\n"
    forecast, headers = read_placed_forecast((text.encode(), "load.csv"), None)
    assert forecast.horizon.period_minutes == 120
    assert forecast.load_mw == {"area:1": [1, 3], "Solar 500 kW": [2, 4]}
    assert headers == {"load": "load.csv, row 2"}
