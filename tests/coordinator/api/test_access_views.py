"""A region's token on the coordinator sees its own ties and results, and nothing of the others."""

import pytest

from tests.support import grids
from tests.support.harness import World, token
from tieline.messages.publication import Publication

EAST, VIEWER = token("coordinator", "east"), token("coordinator", "viewer")
# Written out: whatever else a run holds must be empty for a region.
SHOWN = {
    "id",
    "request",
    "state",
    "stage",
    "horizon",
    "created_at",
    "finished_at",
    "exchanges",
    "regions",
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A completed run of two exchanges, then one that north fails."""
    with World(tmp_path_factory.mktemp("views")) as world:
        for name in grids.NAMES:
            world.start_loaded(name)
        world.start_coordinator()
        world.register()
        world.grant("east", EAST)
        done = world.run(rounds=1, objective={"kind": "cost"}, methods={"north": "grouped"})
        world.operators["north"].put_forecast(grids.forecast("north", load_mw=[9000, 9000]))
        yield world, done, world.run()


def get(world, presented, path, **query):
    return world.ask("coordinator", presented, path, params=query).raise_for_status().json()


def filled(document):
    return {name for name, value in document.items() if value}


def test_a_region_sees_its_own_part_of_a_run(runs):
    world, done, _ = runs
    whole, own = (get(world, one, f"/v1/runs/{done.id}") for one in (VIEWER, EAST))
    assert filled(whole) >= SHOWN | {"cost", "curtailment_mwh", "history", "lower_bound_cost"}
    assert filled(own) == SHOWN | {"schedule", "decided_at"}
    assert own["regions"] == {"east": whole["regions"]["east"]}
    assert [tie["id"] for tie in own["schedule"]["ties"]] == ["es"]
    assert own["schedule"]["flow_mw"] == {"es": whole["schedule"]["flow_mw"]["es"]}
    assert own["schedule"]["borders"] == {"east": whole["schedule"]["borders"]["east"]}
    assert "north" not in str(own)


def test_a_region_is_not_told_who_failed_or_why(runs):
    world, _, failed = runs
    assert (failed.failure.code, failed.failure.regions) == ("refused", ["north"])
    listed = get(world, EAST, "/v1/runs")["items"]
    assert [filled(one) for one in listed] == [SHOWN | {"failure"}, SHOWN | {"decided_at"}]
    for seen in (listed, get(world, EAST, f"/v1/runs/{failed.id}")):
        assert not any(word in str(seen) for word in ("north", "south", "refused"))


def test_a_region_sees_no_other_address_or_tie_in_the_register(runs):
    world = runs[0]
    seen = get(world, EAST, "/v1/register")
    assert {one["name"]: one["url"] for one in seen["regions"]} == {
        "east": world.servers["east"].url,
        "south": "",
    }
    assert [tie["id"] for tie in seen["ties"]] == ["es"]


def test_a_region_gets_only_its_own_publications(runs):
    world, done, _ = runs
    path = f"/v1/runs/{done.id}/publications"
    own = get(world, EAST, path)
    assert [(one["region"], one["exchange"]) for one in own["items"]] == [("east", 1), ("east", 2)]
    assert own == get(world, VIEWER, path, region="east")
    assert (own["total"], get(world, VIEWER, path)["total"]) == (2, 6)
    for other in ("south", "nowhere"):
        assert world.ask("coordinator", EAST, f"{path}?region={other}").status_code == 403


def test_a_region_outside_a_run_sees_nothing_of_it(runs):
    world, done, _ = runs
    world.grant("west", west := token("coordinator", "west"))
    assert filled(get(world, west, f"/v1/runs/{done.id}")) == SHOWN - {"regions"} | {"decided_at"}
    assert get(world, west, f"/v1/runs/{done.id}/publications")["items"] == []
    assert get(world, west, "/v1/register") == {"regions": [], "ties": []}


def test_one_period_of_a_publication_is_that_period_as_it_was_sent(runs):
    world, done, _ = runs
    path = f"/v1/runs/{done.id}/publications"
    sent = next(got for one, got in world.wire.traffic if world.is_search(one, "north")).json()
    part = get(world, VIEWER, path, region="north", period=1, limit=1)["items"][0]["publication"]
    assert Publication(**part).horizon.times == grids.HORIZON.times[1:]
    assert [one["periods"] for one in part["envelopes"]] == [
        one["periods"][1:] for one in sent["envelopes"]
    ]
    assert part["grouping"]["most_import_mw"] == sent["grouping"]["most_import_mw"][1:]
    beyond = world.ask("coordinator", VIEWER, f"{path}?period=2")
    assert (beyond.status_code, "0 to 1" in beyond.text) == (422, True)
