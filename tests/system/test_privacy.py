"""Nothing of a region's network, units, loads or forecasts reaches the coordinator."""

import json
import logging

import pytest

import tieline_agent.agent
from tests.support import grids
from tests.support.harness import with_json
from tieline.errors import InfeasibleError, TielineError
from tieline.messages.grid import Forecast
from tieline_agent.api import discretion
from tieline_study.scheduling.failures import private_warnings

# Written out, not drawn from the models: a new field must be added here on purpose.
ALLOWED_KEYS = {
    *("format_version", "horizons", "horizon", "start", "period_minutes", "periods"),
    *("id", "region", "ties", "from_region", "to_region", "kind", "reactance_pu", "shift_rad"),
    *("rating_mw", "min_flow_mw", "max_flow_mw", "loss_mw", "loss_share"),
    *("islands", "envelopes", "import_mw", "angle_rad", "z"),
    *("publication_id", "border", "schedule_id", "curtailment_mwh", "action", "sequence"),
    *("objective", "curtailment_price_per_mwh", "cost", "curtailment_mw", "priced_optimum"),
    *("round", "matched", "tentative", "prices", "per_import_mw", "per_angle_rad"),
    *("method", "levels", "notes", "grouping", "groups", "angle_response"),
    *("least_import_mw", "most_import_mw"),
    *("coordinates", "margins", "now", "before", "constant", "most", "carry"),
    *("type", "title", "status", "detail", "code", "faults"),
}
ALLOWED_HEADERS = {
    *("host", "accept", "accept-encoding", "connection", "user-agent"),
    *("date", "server", "content-length", "content-type", "authorization"),
    *("tieline-version", "vary"),
}
SECRET = " ".join(grids.CANARIES)


def keys(value):
    if isinstance(value, dict):
        return set(value) | keys(list(value.values()))
    return set().union(*map(keys, value)) if isinstance(value, list) else set()


def leaks(world, caplog):
    """Every (where, what) that should not be there."""
    messages = [message for exchange in world.wire.traffic for message in exchange]
    found = {("headers", name) for m in messages for name in set(m.headers) - ALLOWED_HEADERS}
    bodies = [json.loads(message.content) for message in messages if message.content]
    found |= {("keys", key) for key in keys(bodies) - ALLOWED_KEYS}
    # The services share this process, so take every log but the agents' own.
    records = [record for record in caplog.records if not record.name.startswith("tieline_agent")]
    assert any(record.name.startswith("tieline_coordinator") for record in records)
    stored = b"".join(path.read_bytes() for path in world.folder.glob("coordinator.db*"))
    assert b"envelopes" in stored
    places = {
        "traffic": "".join(f"{m!r} {m.headers.raw} {m.content.decode()}" for m in messages),
        "log": "".join(map(logging.Formatter().format, records)),
        "database": stored.decode("latin-1"),
    }
    return found | {(at, c) for at, text in places.items() for c in grids.CANARIES if c in text}


def raising(error):
    def fail(*_):
        raise error

    return fail


def misname_a_unit(world):
    forecast = Forecast(horizon=grids.HORIZON, available_mw={"canary-typo": grids.WIND_MW["east"]})
    world.operators["east"].put_forecast(forecast)


def test_only_the_published_fields_ever_leave_an_agent(world, caplog, monkeypatch):
    caplog.set_level(logging.DEBUG)
    east = world.operators["east"]

    def refused(code):
        """The run fails, and the operator alone is told why."""
        run = world.run()
        refusal = east.status().refusals[0]
        assert "east" in run.failure.regions
        assert refusal.id.startswith(run.id)
        assert refusal.code == code
        return refusal.detail

    assert world.run().state == "completed"

    east.put_forecast(grids.forecast("east", load_mw=[9000, grids.LOAD_MW["east"][1]]))
    refused("infeasible")
    misname_a_unit(world)
    assert "canary-typo" in refused("bad-input")
    east.put_forecast(grids.forecast("east"))

    east.put_border(grids.border("east").model_copy(update={"ties": []}))
    refused("mismatch")
    east.put_border(grids.border("east"))

    def overload(request):
        if world.is_offer(request, "east"):
            border = {"import_mw": [[500], [500]], "angle_rad": [[0], [0]]}
            return with_json(request, json.loads(request.content) | {"border": border})

    world.wire.on_request = overload
    refused("infeasible")
    world.wire.on_request = lambda _: None

    monkeypatch.setattr(tieline_agent.agent, "refine", raising(InfeasibleError(SECRET)))
    assert world.run(rounds=1).warnings
    assert SECRET in east.status().refusals[0].detail

    for step in ("redispatch", "publish"):
        for error, code in [(InfeasibleError, "infeasible"), (KeyError, "service-failed")]:
            monkeypatch.setattr(tieline_agent.agent, step, raising(error(SECRET)))
            assert SECRET in refused(code)

    assert leaks(world, caplog) == set()


@pytest.mark.parametrize("kind", ["curtailment", "cost"])
def test_refinement_and_costs_give_nothing_more_away(world, caplog, kind):
    caplog.set_level(logging.DEBUG)
    run = world.run(rounds=1, objective={"kind": kind})
    assert (run.state, run.exchanges, run.warnings) == ("completed", 2, [])
    assert leaks(world, caplog) == set()
    assert world.operators["south"].dispatch(run.id).cost > 0
    answers = [json.loads(answer.content) for _, answer in world.wire.traffic if answer.content]
    assert ("cost" in keys(answers)) == (kind == "cost")
    for name in grids.NAMES:
        own = grids.ties_of(name)
        posts = [sent.content for sent, _ in world.wire.traffic if world.is_for(sent, name, "POST")]
        _, refinement = map(json.loads, posts)
        tables = [*refinement["prices"].values(), *refinement["tentative"].values()]
        assert {len(row) for table in tables for row in table} == {len(own)}
        assert not any(f'"{tie.id}"'.encode() in b"".join(posts) for tie in {*grids.TIES} - {*own})
        if kind == "curtailment" and name == "east":
            assert refinement["tentative"]["import_mw"] == [[pytest.approx(-30, abs=1e-3)]] * 2


def test_grouping_gives_away_neither_group_names_nor_warnings(world, caplog, monkeypatch):
    caplog.set_level(logging.DEBUG)
    real = tieline_agent.agent.publish

    def warning(*arguments):
        publication, workings = real(*arguments)
        noted = publication.model_copy(update={"notes": ["group-split"]})
        return noted, workings.model_copy(update={"warnings": [SECRET]})

    monkeypatch.setattr(tieline_agent.agent, "publish", warning)
    north, border = world.operators["north"], grids.border("north")
    ends = [end.model_copy(update={"group": "canary-group"}) for end in border.ties]
    north.put_border(border.model_copy(update={"ties": ends}))
    run = world.run(method="grouped", rounds=1)
    assert (run.state, run.exchanges) == ("completed", 2)
    assert [one.partition(",")[0] for one in run.warnings] == [
        f"region {name} split a group of ties" for name in sorted(grids.NAMES)
    ]
    assert [one.detail for one in north.status().warnings] == [SECRET]
    assert f"region north tells its own operator: {SECRET}" in private_warnings(
        run, world.operators
    )
    assert any(b"angle_response" in answer.content for _, answer in world.wire.traffic)
    assert leaks(world, caplog) == set()


def test_missing_costs_are_explained_to_the_operator_alone(world, caplog):
    world.operators["east"].put_network(grids.network("east", cost=None))
    failure = world.run(objective={"kind": "cost"}).failure
    assert (failure.code, failure.regions) == ("refused", ["east"])
    assert "canary-gas" in world.operators["east"].status().refusals[0].detail
    assert leaks(world, caplog) == set()


def test_the_check_finds_a_leak_through_an_error(world, caplog, monkeypatch):
    monkeypatch.setattr(discretion, "PUBLIC_ERRORS", TielineError)
    misname_a_unit(world)
    world.run()
    places = {place for place, _ in leaks(world, caplog)}
    assert places == {"traffic", "keys", "log", "database"}


def test_the_check_finds_a_leak_through_a_new_field(world, caplog, monkeypatch):
    real = tieline_agent.agent.Agent.publish

    def talkative(agent, request, margins):
        answer = json.loads(real(agent, request, margins))
        if request.region == "east":
            answer["envelopes"][0]["peak"] = grids.LOAD_MW["east"][1]
        return json.dumps(answer)

    monkeypatch.setattr(tieline_agent.agent.Agent, "publish", talkative)
    world.run()
    assert leaks(world, caplog) == {("keys", "peak"), ("traffic", str(grids.LOAD_MW["east"][1]))}


@pytest.mark.parametrize("route", ["horizons", "network"])
def test_an_unexpected_failure_is_a_problem_document_without_its_text(bare, monkeypatch, route):
    operator = bare.start_agent("east")
    monkeypatch.setattr(f"tieline_agent.store.inputs.InputStore.{route}", raising(OSError(SECRET)))
    answer = bare.http.get(f"{operator.url}/v1/{route}")
    assert answer.is_error
    assert answer.headers["content-type"] == "application/problem+json"
    assert "canary" not in answer.text


def test_only_the_operator_learns_which_limits_conflict(world, caplog):
    caplog.set_level(logging.DEBUG)
    most_mw = grids.GAS_MW + grids.WIND_MW["east"][1] + grids.EXPORT_MW["east"]
    world.operators["east"].put_forecast(grids.forecast("east", load_mw=[70, most_mw + 42]))
    failure = world.run().failure
    assert (failure.code, failure.message) == ("refused", f"region east: {discretion.REFUSAL}")
    assert (
        "period 1 (2030-06-01 13:00 UTC): in the region, load exceeds maximum output plus import "
        "capacity by 42.00 MW" in world.operators["east"].status().refusals[0].detail
    )
    assert leaks(world, caplog) == set()


def test_only_the_operator_learns_why_an_offer_cannot_be_followed(world, caplog):
    caplog.set_level(logging.DEBUG)
    world.operators["east"].put_forecast(grids.forecast("east", load_mw=[70, 20]))

    def flood(request):
        if world.is_offer(request, "east"):
            body = json.loads(request.content)
            body["border"]["import_mw"][1] = [27]
            return with_json(request, body)

    world.wire.on_request = flood
    assert world.run().failure.message == f"region east: {discretion.REFUSAL}"
    told = world.operators["east"].status().refusals[0].detail
    assert "minimum output exceeds load plus the scheduled net export by 7.00 MW" in told
    assert leaks(world, caplog) == set()
