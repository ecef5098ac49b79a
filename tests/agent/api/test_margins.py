"""Only a coordinator that will keep margins gets envelopes that need them."""

import pytest

from tests.support import grids
from tieline.messages.publication import PublicationRequest
from tieline.versions import HEADER


def slow_agent(world, name, **settings):
    operator, network = world.start_agent(name, **settings), grids.network("north")
    wind, gas = network.units
    gas = gas.model_copy(update={"ramp_up_mw_per_min": 1.3717, "ramp_down_mw_per_min": 1.3717})
    operator.put_network(network.model_copy(update={"units": [wind, gas]}))
    operator.put_border(grids.border("north"))
    operator.put_forecast(grids.forecast("north"))
    return operator


def ask(world, operator, version, route="publications"):
    ties, zeros = grids.ties_of("north"), [[0, 0]] * 2
    first = PublicationRequest(id="first", region="north", horizon=grids.HORIZON, ties=ties)
    repair = {"id": "second", "publication_id": "first", "round": 1, "matched": False}
    repair |= {"tentative": {"import_mw": zeros, "angle_rad": zeros}}
    repair |= {"prices": {"per_import_mw": zeros, "per_angle_rad": zeros}}
    body = first.model_dump(mode="json") if route == "publications" else repair
    headers = {HEADER: str(version)} if version else {}
    return world.http.post(f"{operator.url}/v1/{route}", json=body, headers=headers)


@pytest.mark.parametrize("route", ["publications", "refinements"])
def test_an_older_caller_gets_what_an_operator_gets_who_switches_them_off(bare, monkeypatch, route):
    monkeypatch.undo()  # Every agent searches afresh.
    agents = {
        "new": (slow_agent(bare, "new"), 2),
        "old": (slow_agent(bare, "old"), None),
        "off": (slow_agent(bare, "off", sliding_envelopes=False), 2),
    }
    answers = {}
    for name, (operator, version) in agents.items():
        ask(bare, operator, version)
        answers[name] = ask(bare, operator, version, route).raise_for_status()
    assert '"margins"' in answers["new"].text and '"coordinates"' in answers["new"].text
    assert not any(word in answers["new"].text for word in (*grids.CANARIES, "1.3717", "82.302"))
    assert "margins" not in answers["off"].text and "coordinates" not in answers["off"].text
    assert answers["old"].json() == answers["off"].json()

    replayed = ask(bare, agents["new"][0], None, route)
    assert replayed.status_code == 409 and "needs a newer version" in replayed.text
