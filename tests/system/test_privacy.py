"""Nothing of a region's network, units, loads or forecasts reaches the coordinator."""

import json
import logging
from dataclasses import replace

import numpy as np
import pytest

import tieline_agent.agent
from tests.support import grids
from tests.support.harness import with_json
from tests.support.operation import corridor, operate, pair, with_battery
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
    *("look_ahead_minutes", "ready", "forecast_minutes", "wanted_minutes", "has_sequel"),
    *("tie_outages", "element", "end", "max_mw", "island_changes", "period", "asks_for_run"),
    *("replaces", "ahead", "border_ahead", "decide_by", "awaits_approval"),
    *("has_contingencies", "lists_all_ties", "listed_ties", "emergency_mw", "mark", "topologies"),
    *("of_period", "outside", "layouts", "import_response", "joined_outside", "shifts", "number"),
    *("tie", "coverage", "covered", "not_covered", "foreign", "watched", "excess", "terms", "own"),
    *("carried", "others", "most_guards", "exposure", "loadings", "guards", "column", "limit"),
    *("factors", "capped", "least", "per_loading", "sums", "changes", "per_change"),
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
        posts = [sent.content for sent, _ in world.wire.traffic if world.is_search(sent, name)]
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


def numbers(value):
    if isinstance(value, dict | list):
        return [
            one
            for part in (value.values() if isinstance(value, dict) else value)
            for one in numbers(part)
        ]
    return [abs(value)] if isinstance(value, float) else []


@pytest.mark.parametrize("gas_mw", [200, 70], ids=["a schedule", "an impasse"])
def test_contingencies_give_away_no_branch_and_none_of_its_figures(bare, caplog, gas_mw):
    """Each branch is in series with a tie, so its loss moves that tie by just what it carried."""
    caplog.set_level(logging.DEBUG)
    case = corridor(
        "canary-line", "canary-twin", "canary-spur", "b", emergency_mw=61.3719, gas_mw=gas_mw
    )
    branches = [
        one.model_copy(update={"rating_mw": 300}) if one.id in "ab" else one
        for one in case.network.branches
    ]
    operate(bare, replace(case, network=case.network.model_copy(update={"branches": branches})))
    run = bare.run(rounds=1, gap=0, repair_rounds=1)
    assert (run.state == "completed", run.exchanges) == (gas_mw == 200, 2)
    paths = {sent.url.path for sent, _ in bare.wire.traffic}
    assert paths >= {"/v1/impedances", "/v1/shifts", "/v1/contests", "/v1/refinements"}
    assert ("/v1/impasses" in paths) == (gas_mw == 70)
    assert leaks(bare, caplog) == set()
    before_vertices = [
        json.loads(message.content)
        for sent, answer in bare.wire.traffic
        for message in (sent, answer)
        if sent.url.path in ("/v1/impedances", "/v1/shifts", "/v1/contests")
    ]
    sent_mw = np.array(numbers(before_vertices))
    assert abs(sent_mw[:, None] - [213.7719, 61.3719]).min() > 1
    assert abs(sent_mw / 213.7719 - 1.06).min() <= 0.04


def test_storage_gives_away_no_unit_and_none_of_its_figures(bare, caplog):
    caplog.set_level(logging.DEBUG)
    figures = {
        "charge_mw": 43.1739,
        "discharge_mw": 47.9173,
        "energy_mwh": 97.7193,
        "initial_mwh": 31.3791,
    }
    operate(bare, with_battery(pair([0, 0, 50, 50], [80, 80, 0, 0]), **figures))
    assert bare.run(rounds=1, gap=0).exchanges == 2
    assert leaks(bare, caplog) == set()
    published = [
        json.loads(answer.content)
        for sent, answer in bare.wire.traffic
        if bare.is_search(sent, "1")
    ]
    changes = [
        one["changes"]
        for each in published
        for envelope in each["envelopes"]
        for one in envelope["periods"]
    ]
    sent = np.array(numbers([changes, [one["sums"] for one in published]]))
    assert sent.max() < 10 < min(figures.values())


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
