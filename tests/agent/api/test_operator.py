"""An operator's uploads, and what the agent says about them."""

import pytest

from tests.support import grids
from tieline.errors import InputError, NotFoundError
from tieline.messages.grid import Border, Branch, Bus, Forecast, Network, TieEnd, Unit

CASE = b"""function mpc = north
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 40 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 0 0 1 100 1 120 0;
];
mpc.branch = [
1 2 0 0.1 0 100 0 0 0 0 1 -360 360;
];
"""
TIES = b"id,bus,neighbour\nns,2,south\n"


def series(column, first, second):
    rows = f"2030-06-01T14:00:00+02:00,{first}\n2030-06-01T15:00:00+02:00,{second}\n"
    return f"time,{column}\n{rows}".encode()


def held(operator):
    return operator.network(), operator.border(), operator.forecasts()


def test_files_and_json_give_the_same_inputs(bare):
    by_file, by_json = bare.start_agent("files"), bare.start_agent("json")
    by_file.upload_network(CASE, "north.m")
    unit, line = by_file.network().units[0].id, by_file.network().branches[0].id
    by_file.upload_border(TIES, "ties.csv")
    by_file.upload_forecast((series(2, 40, 50), "load.csv"), (series(unit, 100, 70), "wind.csv"))

    by_json.put_network(
        Network(
            buses=[Bus(id=1), Bus(id=2, load_mw=40)],
            units=[Unit(id=unit, bus=1, max_mw=120)],
            branches=[Branch(id=line, from_bus=1, to_bus=2, reactance_pu=0.1, rating_mw=100)],
        )
    )
    by_json.put_border(Border(ties=[TieEnd(id="ns", bus=2, neighbour="south")]))
    by_json.put_forecast(
        Forecast(horizon=grids.HORIZON, load_mw={"2": [40, 50]}, available_mw={unit: [100, 70]})
    )
    assert held(by_file) == held(by_json)
    assert by_file.status().ready


def test_a_bad_upload_is_explained_and_changes_nothing(bare):
    operator = bare.start_loaded("north")
    before = held(operator)
    twice = [("file", ("a.csv", TIES)), ("file", ("b.csv", TIES))]
    for path, request, words in [
        ("network", {"content": b"{"}, "line 1"),
        ("network", {"content": b""}, "empty"),
        ("network", {"json": {"buses": [{"id": "one"}]}}, "buses"),
        ("network", {"content": b'{"buses": [{"id": 1, "load_mw": NaN}]}'}, "load_mw"),
        ("network", {"files": {"file": ("north.m", b"\xff\x00")}}, "north.m"),
        ("ties", {"files": {"file": ("ties.csv", b"id,bus,neighbour\nns,two,south")}}, "two"),
        ("ties", {"files": {"ties": ("ties.csv", TIES)}}, "send a file as file"),
        ("ties", {"files": {"file": (None, b"ties.csv")}}, "-F file=@PATH"),
        ("ties", {"files": twice}, "twice"),
        ("forecasts", {"files": {"load": ("load.csv", series(2, 40, "much"))}}, "load.csv"),
    ]:
        answer = bare.http.put(f"{operator.url}/v1/{path}", **request)
        assert answer.status_code == 422, answer.text
        assert answer.headers["content-type"] == "application/problem+json"
        assert words in answer.json()["detail"]
    with pytest.raises(InputError) as caught:
        operator.upload_border(b"id,bus,neighbour\na,x,south\nb,y,south", "ties.csv")
    assert len(caught.value.faults) == 2
    assert held(operator) == before


def test_status_follows_uploads_in_any_order(bare):
    operator = bare.start_agent("north")
    assert operator.status().missing == ["network", "ties", "forecasts"]
    with pytest.raises(NotFoundError):
        operator.network()
    operator.put_forecast(grids.forecast("north"))
    operator.put_border(grids.border("east"))
    assert operator.status().missing == ["network"]

    operator.put_network(grids.network("north"))
    status = operator.status()
    assert not status.ready
    assert str(grids.BORDER_BUS["east"]) in status.horizons[0].faults[0].cause

    operator.put_border(grids.border("north"))
    assert operator.status().ready


def test_one_forecast_is_kept_per_horizon_across_a_restart(bare):
    operator = bare.start_loaded("north")
    later, revised = grids.forecast("north", grids.LATER), grids.forecast("north", load_mw=[1, 2])
    operator.put_forecast(later)
    operator.put_forecast(revised)
    bare.servers["north"].stop()
    assert not operator.healthy()

    operator = bare.start_agent("north")
    assert operator.forecasts() == [later, revised]
    assert operator.forecasts(limit=1, offset=1) == [revised]


def test_ids_stay_text_in_paths(bare):
    operator = bare.start_loaded("north")
    for schedule_id in ("../network", "..", "?limit=1", "#", "Süd 1"):
        with pytest.raises(NotFoundError):
            operator.schedule(schedule_id)
