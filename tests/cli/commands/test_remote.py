"""The commands for running services, against real services."""

import csv
import json
from pathlib import Path

import pytest

from tests.support.harness import token, until
from tests.support.operation import hour, pair
from tieline_agent.settings import AgentSettings
from tieline_cli.remote.settings_file import SettingsFile
from tieline_study.case.split import split, write_split


@pytest.fixture
def world(bare, call):
    """Each service has a folder of its name, whose settings file points to it."""
    write_split(split(pair([50, 60, 70], [40, 40, 40])), Path("parts"), tie_data=True)
    for name in ("1", "2", "coordinator"):
        if name == "coordinator":
            url, roles, setup = bare.start_coordinator().url, ["admin"], ["coordinator", "setup"]
        else:
            url, roles = (
                bare.start_agent(name, approval=name == "1").url,
                ["operator", "coordinator"],
            )
            setup = ["agent", "setup", "--region", name]
        assert call(*setup, "--dir", name, "--port", url.rpartition(":")[2]).status == 0
        for role in roles:
            Path(name, f"{role}.token").write_text(token(name, role))
    bare.agent = lambda name, *words: call("agent", *words, "--settings", name)
    bare.at_desk = lambda *words: call("coordinator", *words, "--settings", "coordinator")
    return bare


def join(world, name):
    assert world.agent(name, "upload", f"parts/{name}").status == 0
    assert world.agent(name, "handover", "--out", f"{name}.json").status == 0
    return world.at_desk("add-region", f"{name}.json")


def test_a_day_with_approval_and_an_update(world):
    assert "Waiting: tie tie: 1 has it to 2, which is not in" in join(world, "1").out
    assert "The register has 2 regions and 1 tie." in join(world, "2").out

    def run(*options, verdict=()):
        id = json.loads(world.at_desk("run", "--no-wait", "--json", *options).out)["id"]
        until(lambda: "awaits your approval until 20" in world.agent("1", "status").out)
        offer = world.agent("1", "schedule").out
        assert world.agent("1", "approve", *verdict).status == 0
        return id, offer, world.at_desk("watch")

    first, _, watched = run()
    assert f"Run {first} is committed" in watched.out and "Collecting vertices" in watched.err

    Path("wind.csv").write_text(f"time,wind\n{hour(1)},25\n{hour(2)},40")
    assert "--as" in world.agent("2", "upload", "wind.csv").err
    assert "cannot be followed" in world.agent("2", "upload", "wind.csv", "--as", "renewables").out
    later = "--start", "2030-03-01 02:00", "--timezone", "Europe/Berlin", "--periods", 2
    _, offer, watched = run(*later, verdict=["--decline"])
    assert "import on tie tie changes by up to -15.00 MW, at 2030-03-01 01:00 UTC" in offer
    assert "awaits your approval until 20" in offer
    assert watched.status == 1 and "nothing was posted" in watched.err
    assert "asks for a new run" in world.at_desk("status").out

    _, _, watched = run(*later)
    assert "from-to flow on tie tie changes by up to -15.00 MW" in watched.out
    assert [row["flow_mw"] for row in json.loads(world.at_desk("export", "--json").out)] == [25, 40]
    assert world.agent("2", "schedule", "--out", "own.csv").status == 0
    header, row, _ = Path("own.csv").read_text("utf-8-sig").splitlines()
    assert float(
        dict(zip(header.split(","), row.split(","), strict=True))["output_mw:wind"]
    ) == pytest.approx(25)

    whole = "--start", "2030-03-01 01:00", "--timezone", "Europe/Berlin"
    flows = list(csv.DictReader(world.at_desk("timeline", *whole).out.splitlines()))
    assert [row["schedule_id"] == first for row in flows[:3]] == [True, False, False]
    assert [float(row["flow_mw"]) for row in flows[1:3]] == pytest.approx([25, 40])
    own = world.agent("2", "timeline", *whole, "--json")
    assert len(json.loads(own.out)["periods"]) == len(flows) and "No schedule is in" in own.err

    assert "no run is unfinished" in world.at_desk("cancel").err
    world.at_desk("run", "--no-wait", *later)
    until(lambda: "the operator of region 1 to approve" in world.at_desk("status").out)
    assert "is cancelled" in world.at_desk("cancel").out
    assert "(cancelled)" in world.at_desk("watch").err

    for words in (["status"], ["schedule"], ["sent"], ["sent", 1], ["handover"]):
        assert json.loads(world.agent("1", *words, "--json").out)
    assert token("1", "coordinator") not in world.agent("1", "handover", "--json").out
    for words in (
        ["status"],
        ["watch", first],
        ["timetable", "--daily", "14:05"],
        ["add-region", "1.json"],
    ):
        assert json.loads(world.at_desk(*words, "--json").out)
    assert world.desk.timetable().entries[0].cron == "5 14 * * *"


def test_neighbours_that_disagree_are_named_and_a_stale_register_is_refused(world):
    ties = Path("parts/2/ties.csv")
    ties.write_text((right := ties.read_text()).replace("100.0", "80"))
    join(world, "1")
    added = join(world, "2")
    assert added.status == 1 and "tie tie: rating_mw is 100 for region 1 and 80 for" in added.out
    refused = world.at_desk("run")
    assert "has failed (mismatch)" in refused.err and "Disagreement on tie tie" in refused.out

    assert world.at_desk("add-ties", "parts/register.json").status == 0
    assert "differs from the operator's own data for tie" in world.at_desk("run").err
    ties.write_text(right)
    assert join(world, "2").status == 0


def test_a_bad_file_stops_the_upload_and_says_what_is_stored(world):
    Path("parts/1/load.csv").write_text("time,1\n2030-03-01 00:00,lots")
    done = world.agent("1", "upload", "parts/1")
    assert done.status == 2 and "load.csv, row 2, column '1': 'lots' is not a number" in done.err
    assert "Only this was stored: network.json, ties.csv" in done.err
    assert world.operators["1"].status().missing == ["forecasts"]


def test_a_refused_token_names_its_file_and_the_address(world):
    Path("1/operator.token").write_text(wrong := token("2", "operator"))
    said = world.agent("1", "status").err
    assert "1/operator.token" in said and world.operators["1"].url in said and wrong not in said


def test_outages_are_added_or_said_to_be_removed(world):
    join(world, "2")
    for at, element in enumerate(("wind", "tie")):
        Path(f"outages-{at}.csv").write_text(f"element,start,end\n{element},{hour(0)},{hour(1)}")
        assert "removed" not in world.agent("2", "upload", f"outages-{at}.csv", "--add").err
    assert len(world.operators["2"].outages()) == 2
    said = world.agent("2", "upload", "outages-0.csv").err
    assert "outage of tie from 2030-03-01 00:00" in said and "of wind" not in said
    assert world.agent("2", "upload", "parts/2/ties.csv", "--add").status == 2


def test_the_settings_file(call, monkeypatch):
    assert "run `tieline agent setup` first" in call("agent", "status").err
    assert "--url" in call("agent", "setup", "--region", "N", "--host", "0.0.0.0").err
    assert call("agent", "setup", "--region", 'a "b" \\ Süd', "--dir", "own").status == 0
    before = Path("own/operator.token").read_text()
    assert "exists already" in call("agent", "setup", "--region", "N", "--dir", "own").err
    assert Path("own/operator.token").read_text() == before

    file = SettingsFile.find("agent", Path("own"))
    assert file.commands["region"] == 'a "b" \\ Süd'
    monkeypatch.setenv("TIELINE_AGENT_PORT", "9000")
    settings = AgentSettings(**file.beneath_variables(AgentSettings))
    assert (settings.port, settings.database_url) == (9000, "sqlite:///own/tieline-agent.db")
    for text, cause in (
        ("aproval = true", "no such setting"),
        ("[commands]\nport = 1", "above it"),
    ):
        file.path.write_text(text)
        assert cause in call("agent", "serve", "--settings", "own").err


def test_the_shell_completes_commands(call, monkeypatch):
    words = {
        "_TIELINE_COMPLETE": "complete_bash",
        "COMP_WORDS": "tieline agent ap",
        "COMP_CWORD": "2",
    }
    for name, value in words.items():
        monkeypatch.setenv(name, value)
    assert call().out.split() == ["approve"]
