"""What left the agent, and what a schedule changes."""

import csv
from datetime import UTC, datetime

import pytest

from tests.support.operation import committed, corridor, hours, operate, pair
from tieline.messages.grid import Forecast


def test_every_answer_on_the_wire_is_kept_byte_for_byte(bare):
    operator = operate(bare, corridor("all"))
    committed(bare, None)
    assert bare.run(hours(30, 32)).failure
    on_wire = {
        (f"{request.method} {request.url.path}", answer.status_code, answer.content or b"null")
        for request, answer in bare.wire.traffic
        if str(request.url).startswith(f"{operator.url}/")
    }
    kept = {
        (one.request, one.status, operator.sent_body(one.number)) for one in operator.sent(1000)
    }
    assert kept == on_wire and len(kept) >= 9
    assert all((one.purpose == "A refusal") == (one.status >= 400) for one in operator.sent(1000))

    bare.desk.regions()
    count = len(operator.sent(1000))
    bare.desk.regions()
    assert len(operator.sent(1000)) == count
    operator.prune(datetime.now(UTC))
    assert operator.sent() == []


def test_changes_are_against_the_means_of_what_was_in_force(bare):
    operate(bare, pair([90] * 6, [10, 30, 50, 70, 20, 20], minutes=30, per_hour=600))
    first = committed(bare, hours(0, 2, 30))
    bare.operators["2"].put_forecast(Forecast(horizon=hours(1, 3), available_mw={"wind": [45, 80]}))
    second = committed(bare, hours(1, 3))
    for changes in (bare.desk.changes(second.id), bare.operators["1"].changes(second.id)):
        (tie,) = changes.ties
        assert changes.earlier == [first.id] and tie.before_mw == [pytest.approx(60), None]
        assert (tie.largest_mw, tie.period) == (pytest.approx(-15), 0)
    assert sum(unit.largest_mw for unit in changes.units) == pytest.approx(15, abs=1e-3)
    assert bare.desk.changes(first.id).ties[0].period is None


def test_a_dispatch_as_csv_and_with_few_branches(bare):
    operator = operate(bare, corridor("all"))
    url = f"{operator.url}/v1/schedules/{committed(bare, None).id}/dispatch"

    def rows(query):
        return list(
            csv.DictReader(bare.http.get(f"{url}?{query}").text.lstrip("\ufeff").splitlines())
        )

    first, _ = rows("format=csv")
    assert (first["start"], first["end"]) == ("2030-03-01T00:00:00Z", "2030-03-01T01:00:00Z")
    assert float(first["curtailment_mw:canary-wind"]) == pytest.approx(60, abs=1e-3)
    assert float(rows("format=csv&table=flow_mw")[0]["canary-line"]) == pytest.approx(30, abs=1e-3)
    assert bare.http.get(f"{url}?table=flow_mw").status_code == 422
    assert len(bare.http.get(f"{url}?branches=1").json()["flow_mw"]) == 1
