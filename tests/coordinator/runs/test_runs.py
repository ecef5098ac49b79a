"""Whole runs, through a coordinator and three agents."""

import json
import threading

import httpx
import pytest

import tieline_agent.agent
from tests.support import grids
from tests.support.harness import PATIENCE_S, until
from tieline.errors import ConflictError, NotFoundError
from tieline_coordinator.method.coordination import Coordination


def everywhere(*states):
    return {name: list(states) for name in grids.NAMES}


def test_a_run_commits_the_hand_worked_schedule(world):
    answer = world.http.post(f"{world.desk.url}/v1/runs", json={})
    assert answer.status_code == 202
    run = world.finish(answer.json()["id"])
    assert world.http.get(world.desk.url + answer.headers["location"]).json()["id"] == run.id

    assert (run.state, run.failure, run.exchanges) == ("completed", None, 1)
    assert run.horizon == grids.HORIZON
    assert set(run.timings_s) == {"preparing", "collecting", "solving", "offering", "committing"}
    assert run.schedule.ties == grids.TIES
    for tie, flow_mw in {"ns-1": 40, "ns-2": 20, "es": 30}.items():
        assert run.schedule.flow_mw[tie] == pytest.approx([flow_mw] * 2, abs=1e-3)
    total = pytest.approx(sum(grids.CURTAILMENT_MWH.values()), abs=1e-2)
    assert run.curtailment_mwh == total
    assert run.promised_curtailment_mwh == total
    for name, operator in world.operators.items():
        result, dispatch = run.regions[name], operator.dispatch(run.schedule.id)
        assert result.stage == "committed"
        assert result.curtailment_mwh == dispatch.curtailment_mwh
        assert result.curtailment_mwh == pytest.approx(grids.CURTAILMENT_MWH[name], abs=1e-2)
        assert operator.schedule(run.schedule.id).schedule.border == run.schedule.borders[name]
        (sent,) = (got for asked, got in world.wire.traffic if world.is_search(asked, name))
        assert result.bytes_sent == len(sent.content)
        assert result.vertices >= 2 * grids.HORIZON.periods
    assert world.states() == everywhere("committed")


def test_queued_runs_agree_and_the_later_supersedes(world, monkeypatch):
    monkeypatch.undo()  # Both runs search afresh.
    ids = [world.desk.start_run().id for _ in range(2)]
    first, second = map(world.finish, ids)
    assert first.schedule.borders == second.schedule.borders
    assert world.states() == everywhere("committed", "superseded")
    assert [run.id for run in world.desk.runs()] == ids[::-1]


def test_the_latest_shared_horizon_is_taken(world):
    for name in ("north", "south"):
        world.operators[name].put_forecast(grids.forecast(name, grids.LATER))
    assert world.run().horizon == grids.HORIZON
    assert world.run(grids.LATER).failure.regions == ["east"]
    world.operators["east"].put_forecast(grids.forecast("east", grids.LATER))
    assert world.run().horizon == grids.LATER
    assert world.states() == everywhere("committed", "committed")


def test_no_shared_horizon_says_who_has_what(bare):
    bare.start_loaded("north")
    bare.start_agent("south").put_forecast(grids.forecast("south", grids.LATER))
    bare.start_agent("east")
    bare.start_coordinator()
    bare.register()
    failure = bare.run().failure
    assert (failure.code, failure.regions) == ("no-common-horizon", ["east"])
    for words in (f"north has {grids.HORIZON}", f"south has {grids.LATER}", "east has no forecast"):
        assert words in failure.message


def test_hulls_apart_are_named_and_nothing_is_posted(world):
    # In the second period east must import 25 MW, and so must south; north has nothing to spare.
    for name, short_mw in {"east": 25, "south": 25, "north": 0}.items():
        most_mw = grids.GAS_MW + grids.WIND_MW[name][1]
        world.operators[name].put_forecast(grids.forecast(name, load_mw=[100, most_mw + short_mw]))
    assert world.run(repair_rounds=0).exchanges == 1
    assert world.run(repair_rounds=1).exchanges == 2
    run = world.run()
    assert (run.state, run.failure.code, run.schedule) == ("failed", "unmatched", None)
    assert 4 <= run.exchanges < 9, "a hopeless repair is given up early"
    assert [one.promised for one in run.history] == [None] * run.exchanges
    assert {gap.period for gap in run.failure.unmatched} == {1}
    assert sum(gap.mismatch_mw for gap in run.failure.unmatched) >= 50 - 1e-3
    for gap in run.failure.unmatched:
        assert f"tie {gap.tie}: apart in 1 of 2 periods" in run.failure.message
    assert "MW at 2030-06-01 13:00 UTC" in run.failure.message
    assert not any(request.method == "PUT" for request, _ in world.wire.traffic)


def test_one_refusal_commits_nowhere_and_the_last_schedule_stands(world):
    world.run()

    def change_east(request):
        if world.is_offer(request, "east"):
            world.operators["east"].put_network(grids.network("east", gas_mw=400))

    world.wire.on_request = change_east
    run = world.run()
    assert (run.failure.regions, run.stage, run.schedule) == (["east"], "offering", None)
    assert [run.regions[name].stage for name in grids.NAMES] == ["withdrawn", "withdrawn", "failed"]
    assert world.states() == everywhere("withdrawn", "committed") | {"east": ["committed"]}


def test_a_lost_acceptance_is_withdrawn_too(world):
    def lose(request, _):
        if world.is_offer(request, "east"):
            raise httpx.ReadError("lost")

    world.wire.on_response = lose
    assert world.run().failure.code == "unreachable"
    assert world.states() == everywhere("withdrawn")


def test_a_region_that_is_down_or_answers_nonsense_is_named(world):
    def changed(response, **fields):
        return httpx.Response(200, json=json.loads(response.content) | fields)

    elsewhere = {"Location": f"{world.servers['north'].url}/v1/publications"}
    for spoil, code in [
        (lambda _: httpx.Response(200, text="<html>"), "service-failed"),
        (lambda _: httpx.Response(307, headers=elsewhere), "service-failed"),
        (lambda response: changed(response, region="north"), "mismatch"),
        (lambda response: changed(response, islands=[["es"]]), "mismatch"),
    ]:
        world.wire.on_response = lambda request, response, spoil=spoil: (
            spoil(response) if world.is_search(request, "east") else None
        )
        failure = world.run().failure
        assert (failure.code, failure.regions) == (code, ["east"])
    world.servers["south"].stop()
    failure = world.run().failure
    assert (failure.code, failure.regions) == ("unreachable", ["south"])


class Hold:
    """Keeps every call of a function waiting until it is released."""

    def __init__(self, monkeypatch, owner, name):
        self.calls, self.released = [], threading.Event()
        real = getattr(owner, name)

        def held(*arguments, **options):
            self.calls.append(name)
            assert self.released.wait(PATIENCE_S)
            return real(*arguments, **options)

        monkeypatch.setattr(owner, name, held)


def test_services_answer_while_all_regions_compute_at_once(world, monkeypatch):
    holds = [
        (Hold(monkeypatch, tieline_agent.agent, "publish"), 3, "collecting", "publishing"),
        (Hold(monkeypatch, Coordination, "solve"), 1, "solving", "published"),
        (Hold(monkeypatch, tieline_agent.agent, "redispatch"), 3, "offering", "redispatching"),
    ]
    run_id = world.desk.start_run().id
    for hold, calls, stage, region_stage in holds:
        until(lambda hold=hold, calls=calls: len(hold.calls) == calls)
        assert all(client.healthy() for client in (world.desk, *world.operators.values()))
        world.operators["north"].put_forecast(grids.forecast("north", grids.LATER))
        run = world.desk.run(run_id)
        assert (run.state, run.stage, run.schedule) == ("running", stage, None)
        assert {result.stage for result in run.regions.values()} == {region_stage}
        hold.released.set()
    assert world.finish(run_id).state == "completed"


def test_a_restart_keeps_finished_runs_fails_the_running_and_resumes_the_queued(world, monkeypatch):
    finished = world.run()
    hold = Hold(monkeypatch, tieline_agent.agent, "publish")
    cut_short = [world.desk.start_run().id for _ in range(2)]
    until(lambda: len(hold.calls) == 3)
    world.servers["coordinator"].stop()
    hold.released.set()

    desk = world.start_coordinator()
    assert desk.run(finished.id).model_copy(update={"superseded_by": None}) == finished
    assert desk.run(cut_short[0]).failure.code == "interrupted"
    assert world.finish(cut_short[1]).state == "completed"


def test_the_register_is_checked_and_needed(bare):
    desk = bare.start_coordinator()
    with pytest.raises(ConflictError, match="register"):
        desk.start_run()
    with pytest.raises(NotFoundError):
        desk.run("none")
    north, tie = {"name": "north", "url": desk.url}, grids.TIES[0].model_dump()
    for regions, ties, words in [
        ([north, north], [], "region name used more than once"),
        ([north, north | {"name": "south"}], [], "agent address used more than once"),
        ([north], [tie], "no such region: south (tie ns-1)"),
        ([north | {"url": "north:8101"}], [], "regions[0].url: give an http"),
        ([north | {"url": f"{desk.url}?a"}], [], "query"),
    ]:
        answer = bare.http.put(f"{desk.url}/v1/register", json={"regions": regions, "ties": ties})
        assert words in answer.json()["detail"]
    with pytest.raises(NotFoundError):
        desk.register()
    assert "Content-Type" in bare.http.post(f"{desk.url}/v1/runs", content="{}").json()["detail"]
