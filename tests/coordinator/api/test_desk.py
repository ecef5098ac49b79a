"""The routes behind the dashboard."""

import pytest

from tests.support import grids
from tests.support.harness import token
from tieline.clients.coordinator import CoordinatorClient
from tieline.errors import InputError
from tieline.messages.desk import ScheduledFlow
from tieline.messages.runs import RunSchedule
from tieline.messages.ties import Tie
from tieline_coordinator.export import csv_of, rows_of


def test_open_ties_are_reported_only_by_choice(world):
    assert {one.isolated_curtailment_mwh for one in world.run().regions.values()} == {None}
    assert not any(b"isolated" in answer.content for _, answer in world.wire.traffic)


def test_a_region_gets_only_its_own_health_flows_and_promise(world):
    world.grant("east", secret := token("coordinator", "region"))
    run = world.run()
    health = world.ask("coordinator", secret, "/v1/regions").json()["items"]
    assert [(one["name"], one["state"]) for one in health] == [("east", "ready")]
    flows = world.ask("coordinator", secret, f"/v1/runs/{run.id}/schedule").json()
    assert [ScheduledFlow(**one).tie for one in flows] == ["es", "es"]
    seen = world.ask("coordinator", secret, f"/v1/runs/{run.id}").json()["schedule"]
    assert (list(seen["promised_z"]), seen["worth_per_mw"]) == (["east"], None)


def test_health_tells_a_wrong_token_from_a_missing_forecast(world):
    world.start_agent("west")
    world.register()
    world.desk.put_agent_token("north", "x" * 40)
    states = {one.name: one.state for one in world.desk.regions()}
    assert states == {"north": "failing", "south": "ready", "east": "ready", "west": "no-forecast"}
    run = world.run()
    assert world.http.get(f"{world.desk.url}/v1/runs/{run.id}/schedule").status_code == 409


def test_an_interface_nets_its_ties_and_names_stay_text():
    ties = [
        Tie(id="=1+1", from_region="Süd", to_region="@a", kind="hvdc"),
        Tie(id="b", from_region="@a", to_region="Süd", kind="hvdc"),
    ]
    schedule = RunSchedule(id="1", ties=ties, flow_mw={"=1+1": [5, 0], "b": [2, 1]}, borders={})
    times = "2030-06-01T12:00:00Z,2030-06-01T13:00:00Z"
    for by_interface, header, first in (
        (False, "tie,", "'=1+1,Süd,'@a,5.0"),
        (True, "", "'@a,Süd,-3.0"),
    ):
        text = csv_of(rows_of(schedule, grids.HORIZON, by_interface), by_interface).decode()
        head = f"\ufeffstart,end,{header}from_region,to_region,flow_mw"
        assert text.splitlines()[:2] == [head, f"{times},{first}"]


def test_a_region_with_two_neighbours_reads_its_register(world):
    world.grant("south", secret := token("coordinator", "region"))
    with CoordinatorClient(world.desk.url, token=secret) as client:
        seen = client.register()
    assert [one.url for one in seen.regions] == ["", world.operators["south"].url, ""]
    with pytest.raises(InputError, match=r"regions\[0\]\.url"):
        world.desk.put_register(seen)
