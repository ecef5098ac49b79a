"""A user's program, written against the released clients. Either version's Python can run it.

program.py ENDPOINTS fill PARTS    load the services, and make runs of every kind
program.py ENDPOINTS run           make one more run
program.py ENDPOINTS overlap       load a horizon's first half, then the whole; run the half
program.py ENDPOINTS dump          print all that the services hold
"""

import json
import sys
from pathlib import Path

from pydantic_core import to_json

from tieline.clients.coordinator import CoordinatorClient
from tieline.clients.operator import OperatorClient
from tieline.messages.access import Grant
from tieline.messages.grid import Forecast
from tieline.messages.objective import Objective
from tieline.messages.register import Register
from tieline.messages.runs import RunRequest
from tieline.messages.security import ExchangeQuestion

endpoints = json.loads(Path(sys.argv[1]).read_text())
desk = CoordinatorClient(endpoints["coordinator"]["url"], token=endpoints["coordinator"]["token"])
operators = {
    name: OperatorClient(own["url"], token=own["operator_token"])
    for name, own in endpoints["regions"].items()
}


def run(**options):
    return desk.wait(desk.start_run(RunRequest(**options)).id, timeout_s=120)


def fill(parts):
    def file(region, name):
        return (Path(parts) / region / name).read_bytes(), name

    for name, operator in operators.items():
        operator.upload_network(*file(name, "network.json"))
        operator.upload_border(*file(name, "ties.csv"))
        operator.upload_forecast(file(name, "load.csv"), file(name, "renewables.csv"))
    register = json.loads((Path(parts) / "register.json").read_text())
    for entry in register["regions"]:
        own = endpoints["regions"][entry["name"]]
        entry.update(url=own["url"], token=own["coordinator_token"])
    desk.put_register(Register.model_validate(register))
    desk.put_token("watcher", Grant(role="region", region="1", token="w" * 32))
    first = run(rounds=1, gap=0, methods={"2": "grouped"})
    unloaded = first.horizon.model_copy(update={"periods": first.horizon.periods + 1})
    return [first, run(horizon=unloaded), run(objective=Objective(kind="cost"))]


def overlap():
    for operator in operators.values():
        whole = operator.forecasts()[0]
        half = whole.horizon.model_copy(update={"periods": whole.horizon.periods // 2})
        series = {
            field: {name: [0.9 * one for one in mw[: half.periods]] for name, mw in table.items()}
            for field, table in (("load_mw", whole.load_mw), ("available_mw", whole.available_mw))
        }
        operator.put_forecast(Forecast(horizon=half, **series))
        operator.put_forecast(whole)
    return run(horizon=half)


def dump():
    runs = [desk.run(one.id) for one in desk.runs()]
    held = {
        "runs": runs,
        "publications": [desk.publications(one.id, limit=100) for one in runs],
        "register": desk.register(),
        "regions": desk.regions(),
        "tokens": desk.tokens(),
        "audit": desk.audit(1000),
    }
    for name, operator in operators.items():
        ids, forecasts = [one.id for one in operator.schedules()], operator.forecasts()
        held[f"region {name}"] = {
            "inputs": [operator.network(), operator.border(), forecasts],
            "schedules": [operator.schedule(one) for one in ids],
            "dispatches": [operator.dispatch(one) for one in ids],
            "in force": operator.in_force(forecasts[0].horizon.start),
            "in force at the end": operator.in_force(forecasts[0].horizon.times[-1]),
            "status": operator.status(),
            "audit": operator.audit(1000),
            "can be asked": operator.least_curtailment(ExchangeQuestion(import_mw={})).dispatchable,
        }
    return held


print(
    to_json(
        {"fill": fill, "run": run, "overlap": overlap, "dump": dump}[sys.argv[2]](*sys.argv[3:])
    ).decode()
)
