from datetime import UTC, datetime

import pytest

from tieline.errors import InputError
from tieline.messages.grid import Border, TieEnd
from tieline.messages.horizon import Horizon
from tieline_agent.readers.tables.border import read_border
from tieline_agent.readers.tables.forecast import read_forecast

LOAD = (
    "time,area:1,7\n2020-03-11T00:00Z,100,-2.5\n2020-03-11T00:15Z,1e2,3\n2020-03-11T00:30Z,90,4\n"
)
MIDNIGHT = datetime(2020, 3, 11, tzinfo=UTC)


def read(load=None, renewables=None):
    files = (load, "load.csv"), (renewables, "renewables.csv")
    return read_forecast(*((text.encode(), name) if text else None for text, name in files))


def test_both_files_make_one_forecast():
    wind = "time,G2\n2020-03-11T01:00+01:00,1\n2020-03-11 00:15,2\n2020-03-10T19:30:00-05:00,0\n"
    forecast = read(LOAD, wind)
    assert forecast.horizon == Horizon(start=MIDNIGHT, period_minutes=15, periods=3)
    assert forecast.load_mw == {"area:1": [100, 100, 90], "7": [-2.5, 3, 4]}
    assert forecast.available_mw == {"G2": [1, 2, 0]}


def test_a_lone_time_is_an_hour_in_utc():
    forecast = read(renewables="time\n2020-03-11T00:00\n")
    assert forecast.horizon == Horizon(start=MIDNIGHT, period_minutes=60, periods=1)
    assert forecast.load_mw == forecast.available_mw == {}


def test_a_change_of_clocks_leaves_no_gap():
    times = "time\n2020-10-25T02:00+02:00\n2020-10-25T02:00+01:00\n2020-10-25T03:00+01:00\n"
    assert read(times).horizon.end == datetime(2020, 10, 25, 3, tzinfo=UTC)


@pytest.mark.parametrize(
    "data",
    [
        LOAD.encode("utf-8-sig"),
        LOAD.encode("utf-16"),
        LOAD.replace("\n", "\r\n,,\r\n").encode(),
        LOAD.replace("\n", ",\n").replace("time", "Time").encode(),
        LOAD.replace(",", " , ").encode(),
    ],
)
def test_ordinary_untidiness_changes_nothing(data):
    assert read_forecast((data, "load.csv"), None) == read(LOAD)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("time,", "when,", "row 1: .*lacks time"),
        (",7", ",area:1", "'area:1' appears 2 times"),
        ("area:1", "", "column 2 has no name"),
        (",90,", ",,", "row 4, column 'area:1': the cell is empty"),
        (",90,", ",9,0,", "row 4: it has 4 cells, but the header has 3"),
        (",90,", ',"1,234",', "'1,234' could be 1.234 or 1234"),
        (",90,", ",nan,", "'nan' is not a number"),
        (",90,", ",9_0,", "'9_0' is not a number"),
        (",90,", ",1e999,", "too large"),
        (",90,", ',"90,', "quotation marks"),
        ("00:30", "00:45", "row 4: .*30 minutes after the row above, but periods last 15"),
        ("00:30", "00:15", "row 4: .*repeated"),
        ("00:30", "00:00", "row 4: .*earlier"),
        ("2020-03-11T00:30Z", "2020-02-30T00:30Z", "row 4: .*not a date and time"),
        ("T00:30Z", "+00:30", "row 4: .*not a date and time"),
        ("2020", "0020", "year"),
    ],
)
def test_a_doubtful_series_is_refused_by_row(old, new, message):
    with pytest.raises(InputError, match=f"load.csv.*{message}"):
        read(LOAD.replace(old, new))


def test_the_faults_of_both_files_come_at_once():
    with pytest.raises(InputError) as caught:
        read(LOAD.replace("90", "x").replace("00:15", "25:00"), "time,G1\n2020-03-11,-1\n")
    assert [fault.place for fault in caught.value.faults] == [
        "load.csv, row 4, column 'area:1'",
        "load.csv, row 3",
        "renewables.csv, row 2, column 'G1'",
    ]


def test_a_file_that_is_wrong_throughout_gives_a_short_list():
    with pytest.raises(InputError, match="400 more faults") as caught:
        read("time\n" + "never\n" * 500)
    assert len(caught.value.faults) == 101


def test_a_forecast_needs_one_horizon():
    with pytest.raises(
        InputError, match=r"renewables\.csv, row 2: it has 1 .* load\.csv has 3 periods"
    ):
        read(LOAD, "time\n2020-03-11\n")
    with pytest.raises(InputError, match="no periods"):
        read("time,7\n")
    with pytest.raises(InputError, match="is needed"):
        read()


def test_ties_from_csv_or_json():
    border = Border(
        ties=[TieEnd(id="L1", bus=7, neighbour="Süd, Ost"), TieEnd(id="=x", bus=8, neighbour="02")]
    )
    text = 'Neighbour,ID,bus\n"Süd, Ost",L1,7\n02,\'=x,8.0\n'
    assert read_border(text.encode(), "ties.csv") == border
    assert read_border(border.model_dump_json().encode(), "ties") == border
    assert read_border(b"id,bus,neighbour\n", "ties.csv") == Border(ties=[])


def test_all_faults_of_the_ties_come_at_once():
    with pytest.raises(InputError) as caught:
        read_border(b"id,bus,neighbour,rating\nL1,7,B,1\nL1,8,B,1\nL2,7.5,B,1\nL3,7,,1\n", "t.csv")
    assert list(map(str, caught.value.faults)) == [
        "t.csv, row 1: column 'rating' is none of id, bus, neighbour, group, kind, direction, "
        "reactance_pu, shift_rad, rating_mw, emergency_mw, min_flow_mw, max_flow_mw, loss_mw, "
        "loss_share, ramp_mw_per_min",
        "t.csv, row 3: tie 'L1' is listed more than once",
        "t.csv, row 4: bus '7.5' is not a whole number; for a name, upload the network first",
        "t.csv, row 5: no neighbour is given",
    ]


def test_a_code_page_is_not_guessed():
    with pytest.raises(InputError, match=r"row 2: .*save the file as UTF-8"):
        read_border("id,bus,neighbour\nL1,7,Süd\n".encode("cp1252"), "ties.csv")


def test_a_name_is_one_line():
    with pytest.raises(InputError, match="row 2, id: a name cannot hold a line break, a tab"):
        read_border(b"id,bus,neighbour\nL\t1,7,B\n", "ties.csv")
