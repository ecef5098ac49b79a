"""One agent, as the coordinator sees it."""

import pytest

import tieline_agent.agent
from tests.support import grids
from tieline.messages.publication import PublicationRequest

REQUEST = PublicationRequest(
    id="p", region="north", horizon=grids.HORIZON, ties=grids.ties_of("north")
)


class North:
    def __init__(self, world):
        self.http, self.operator = world.http, world.start_loaded("north")
        self.url = f"{self.operator.url}/v1"
        self.publication = self.publish(REQUEST).raise_for_status()

    def publish(self, request):
        return self.http.post(f"{self.url}/publications", json=request.model_dump(mode="json"))

    def offer(self, name="s", import_mw=(-40, -20), angle_rad=(0, 0), **changes):
        schedule = {
            "id": name,
            "publication_id": "p",
            "horizon": grids.HORIZON.model_dump(mode="json"),
            "ties": ["ns-1", "ns-2"],
            "border": {"import_mw": [import_mw] * 2, "angle_rad": [angle_rad] * 2},
        }
        return self.http.put(f"{self.url}/schedules/{name}", json=schedule | changes)

    def decide(self, name, action):
        url = f"{self.url}/schedules/{name}/decision"
        return self.http.put(url, json={"action": action}).status_code

    def states(self):
        return {schedule.id: schedule.state for schedule in self.operator.schedules()}


@pytest.fixture
def north(bare):
    return North(bare)


def test_a_refinement_is_kept_and_needs_the_same_data(north):
    def refine(**changes):
        zeros = [[0, 0]] * 2
        request = {
            "id": "r",
            "publication_id": "p",
            "round": 1,
            "matched": True,
            "tentative": {"import_mw": [[-40, -20]] * 2, "angle_rad": zeros},
            "prices": {"per_import_mw": zeros, "per_angle_rad": zeros},
        }
        return north.http.post(f"{north.url}/refinements", json=request | changes)

    first = refine().raise_for_status()
    assert "priced_optimum" in first.json()
    assert "null" not in first.text + north.publication.text
    assert north.offer(publication_id="r").is_success
    narrow = {"per_import_mw": [[0]] * 2, "per_angle_rad": [[0]] * 2}
    for changes, code in [
        ({"round": 2}, "conflict"),
        ({"id": "p"}, "conflict"),
        ({"id": "other", "publication_id": "none"}, "not-found"),
        ({"id": "other", "prices": narrow}, "mismatch"),
    ]:
        assert refine(**changes).json()["code"] == code
    north.operator.put_network(grids.network("north", gas_mw=400))
    assert refine().content == first.content
    assert "have changed" in refine(id="other").json()["detail"]
    assert north.operator.status().refusals[0].step == "refinement"


def test_a_tampered_schedule_is_refused(north):
    for changes, code in [
        ({"import_mw": (-41, -20)}, "refused"),
        ({"angle_rad": (0, 0.01)}, "refused"),
        ({"ties": ["ns-1", "other"]}, "mismatch"),
        ({"horizon": grids.LATER.model_dump(mode="json")}, "mismatch"),
        ({"id": "other"}, "mismatch"),
        ({"publication_id": "other"}, "not-found"),
        ({"import_mw": (-40,)}, "bad-input"),
        ({"format_version": 2}, "bad-input"),
    ]:
        assert north.offer(**changes).json()["code"] == code, changes
    assert north.states() == {}
    assert north.operator.status().refusals[-1].code == "infeasible"
    achieved_mwh = north.offer().json()["curtailment_mwh"]
    assert achieved_mwh == pytest.approx(grids.CURTAILMENT_MWH["north"], abs=1e-3)


def test_only_a_real_change_of_data_voids_a_publication(north):
    north.operator.put_network(grids.network("north"))
    north.operator.put_forecast(grids.forecast("north", grids.LATER))
    assert north.offer("before").is_success
    north.operator.put_network(grids.network("north", gas_mw=400))
    assert "changed" in north.offer("after").json()["detail"]
    assert north.decide("before", "commit") == 204
    assert north.states() == {"before": "committed"}


def test_a_change_during_the_redispatch_voids_it(north, monkeypatch):
    real = tieline_agent.agent.redispatch

    def overtaken(*arguments):
        north.operator.put_forecast(grids.forecast("north", load_mw=[1, 2]))
        return real(*arguments)

    monkeypatch.setattr(tieline_agent.agent, "redispatch", overtaken)
    assert north.offer().json()["code"] == "conflict"
    assert north.states() == {}


def test_a_repeat_is_harmless_but_an_id_cannot_be_reused(north):
    assert north.publish(REQUEST).content == north.publication.content
    assert north.publish(REQUEST.model_copy(update={"horizon": grids.LATER})).status_code == 409
    assert north.offer().raise_for_status().json() == north.offer().json()
    assert north.offer(import_mw=(0, 0)).json()["code"] == "conflict"
    assert north.operator.schedule("s").schedule.border.import_mw == [[-40, -20]] * 2


def test_decisions_are_final_and_a_later_commit_supersedes(north):
    for name in "abc":
        north.offer(name).raise_for_status()
    assert set(north.states().values()) == {"offered"}
    for name, action, status in [
        ("a", "commit", 204),
        ("b", "commit", 204),
        ("c", "withdraw", 204),
        ("c", "withdraw", 204),
        ("a", "commit", 204),
        ("b", "withdraw", 409),
        ("c", "commit", 409),
        ("d", "commit", 404),
    ]:
        assert north.decide(name, action) == status, (name, action)
    assert north.states() == {"a": "superseded", "b": "committed", "c": "withdrawn"}
    assert north.offer("c").status_code == 409


def test_an_offer_from_before_the_committed_one_is_refused(north):
    north.offer("new", sequence=9).raise_for_status()
    assert north.decide("new", "commit") == 204
    assert "later sequence" in north.offer("old", sequence=8).json()["detail"]
    north.offer("plain").raise_for_status()
    assert north.decide("plain", "commit") == 204
    assert north.states() == {"new": "superseded", "plain": "committed"}
    actions = [one.action for one in north.operator.audit(5)]
    assert actions == ["superseded", "committed", "offered", "refused", "committed"]
