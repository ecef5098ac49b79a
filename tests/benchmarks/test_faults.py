"""A few trials of the fault test, and proof that its checker sees each kind of damage."""

import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import pytest

from benchmarks.faults.checker import violations
from benchmarks.faults.evidence import Holdings, Ledger
from benchmarks.faults.mischief import KILLS, kill_of
from tests.support import grids
from tests.support.command import PATIENCE_S
from tests.support.harness import World

pytestmark = pytest.mark.slow
TIMES = grids.HORIZON.start, grids.HORIZON.end
RAMP_MW = {"canary-gas": 200}


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_few_trials_pass(database, request):
    command = [sys.executable, "-m", "benchmarks.faults", "--trials", "3"]
    if database == "postgresql":
        server = request.getfixturevalue("postgres_server")
        command += ["--postgres", server.render_as_string(hide_password=False)]
    root = Path(__file__).parents[2]
    ended = subprocess.run(
        command, cwd=root, capture_output=True, text=True, timeout=3 * PATIENCE_S
    )
    assert ended.returncode == 0, ended.stderr
    assert "3 of 3 trials passed" in ended.stdout


def test_the_seeds_reach_every_kill():
    assert {kill_of(seed) for seed in range(len(KILLS))} == set(KILLS)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Two real runs with different flows, of which the second has superseded the first."""
    with World(tmp_path_factory.mktemp("sound")) as world:
        world.start_coordinator()
        for name in grids.NAMES:
            world.start_loaded(name)
        world.register()
        runs = [world.run()]
        world.operators["north"].put_forecast(grids.forecast("north", load_mw=[220, 230]))
        held = Holdings([*runs, world.run()], {}, {}, {}, world.desk.timeline(*TIMES).periods)
        for name, operator in world.operators.items():
            held.forecasts[name] = operator.forecasts()[0]
            held.timelines[name] = operator.timeline(*TIMES).periods
            for run in held.runs:
                held.schedules[name, run.id] = operator.schedule(run.id)
    ledger = Ledger(
        uploads={name: [one] for name, one in held.forecasts.items()},
        runs={run.id: run for run in held.runs},
        acceptances={key: one.schedule for key, one in held.schedules.items()},
        commits=set(held.schedules),
        decisions={(run.id, "commit") for run in held.runs},
    )
    assert violations(ledger, held, RAMP_MW) == []
    return ledger, held


def change(held, run, **fields):
    key = "north", held.runs[run].id
    held.schedules[key] = held.schedules[key].model_copy(update=fields)


def change_period(held, **fields):
    held.timelines["north"][1] = held.timelines["north"][1].model_copy(update=fields)


def stay_on_the_first(held):
    change_period(held, schedule_id=held.runs[0].id)


def carry_nothing(held):
    change_period(held, import_mw={"ns-1": 0, "ns-2": 0})


def forget_the_decision(held):
    held.runs[1] = held.runs[1].model_copy(update={"state": "failed", "schedule": None})


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (stay_on_the_first, "hold different timelines"),
        (carry_nothing, "have different flows"),
        (carry_nothing, "and the coordinator, on tie"),
        (lambda held: change_period(held, output_mw={"canary-gas": 300}), "canary-gas of region"),
        (lambda held: held.flows.pop(), "not that of its runs"),
        (lambda held: change(held, 0, state="committed"), "as committed"),
        (lambda held: change(held, 0, state="offered"), "as an offer"),
        (lambda held: change(held, 0, state="withdrawn"), "lost: the commit"),
        (lambda held: held.schedules.pop(("east", held.runs[0].id)), "lost: the acceptance"),
        (lambda held: held.forecasts.update(north=grids.forecast("north")), "lost: the upload"),
        (lambda held: held.runs.pop(0), "lost: run"),
        (forget_the_decision, "not on the coordinator's latest schedule"),
        (forget_the_decision, "lost: the decision to commit"),
        (forget_the_decision, "lost: the outcome"),
    ],
)
def test_the_checker_sees_damage(sound, damage, words):
    ledger, held = deepcopy(sound)
    damage(held)
    assert words in "\n".join(violations(ledger, held, RAMP_MW))
