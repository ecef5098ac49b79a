"""An agent's schedules end the same whatever order the decisions arrive in."""

from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import permutations
from random import Random

import pytest
from sqlalchemy import delete

from tieline.errors import ConflictError
from tieline.messages.exchange import Decision
from tieline.service.database import Database
from tieline_agent.store.records import RecordStore
from tieline_agent.store.schedules import ScheduleStore
from tieline_agent.store.tables import MIGRATIONS, Base, PublicationRow, ScheduleRow

NOW = datetime.now(UTC)
COMMIT, WITHDRAW = Decision(action="commit"), Decision(action="withdraw")
CHAIN = {"d": (4, 7, 9), "c": (3, 4, 7), "b": (2, 2, 5), "a": (1, 0, 3)}
"""Sequence, first hour and last. Each of a, b and c overlaps only the next; d only touches c."""


def hour(number):
    return NOW + timedelta(hours=number + 1)


@pytest.fixture
def database(new_url):
    with closing(Database(new_url(), MIGRATIONS, Base.metadata)) as database:
        yield database


def offered(database, schedules, rules=None):
    texts = dict.fromkeys(("fingerprint", "request", "workings", "document"), "")
    with database.writing() as session:
        session.execute(delete(ScheduleRow))
        span = {"start": NOW, "period_minutes": 60, "periods": 1}
        session.merge(PublicationRow(id="p", published_at=NOW, **span, **texts))
        session.flush()
        for name, (sequence, first, last) in schedules.items():
            span |= {"start": hour(first), "periods": last - first}
            fixed = {"publication_id": "p", "state": "offered", "document": "", "dispatch": ""}
            fixed["replaces"] = (rules or {}).get(name, "whole")
            session.add(
                ScheduleRow(
                    id=name, sequence=sequence, offered_at=NOW, curtailment_mwh=0, **span, **fixed
                )
            )
    return ScheduleStore(database)


def states(store):
    return {one.id: one.state for one in store.page(10, 0).items}


def test_every_order_of_commits_ends_alike(database):
    for order in permutations("abc"):
        store = offered(database, CHAIN)
        for name in ["d", *order, *order]:
            store.decide(name, COMMIT)
        assert states(store) == {
            "a": "superseded",
            "b": "superseded",
            "c": "committed",
            "d": "committed",
        }
        assert store.in_force(hour(0)).schedule is None


def test_an_undecided_offer_puts_the_whole_of_a_schedule_in_doubt(database):
    store = offered(database, {name: CHAIN[name] for name in "ab"})
    store.decide("a", COMMIT)
    for at, held in (hour(0), "a"), (hour(4), None):
        answer = store.in_force(at)
        assert (answer.schedule and answer.schedule.id, answer.in_doubt) == (held, True)
        assert [one.id for one in answer.undecided] == ["b"]
    assert store.in_force(hour(0)).schedule.in_doubt
    assert not store.in_force(hour(5)).in_doubt
    store.decide("b", WITHDRAW)
    assert not store.in_force(hour(0)).in_doubt


def test_pruning_does_not_change_what_a_late_decision_does(database):
    store, records = offered(database, CHAIN | {"past": (5, -9, -8)}), RecordStore(database)
    for name in "b", "c", "past":
        store.decide(name, COMMIT)
    assert records.prune(NOW, "operator").removed["schedules"] == 0
    records.prune(hour(99), "operator")
    assert states(store) == {"a": "offered", "b": "superseded", "c": "committed", "d": "offered"}
    store.decide("a", COMMIT)
    records.prune(hour(99), "operator")
    store.decide("a", COMMIT)
    assert states(store) == {"c": "committed", "d": "offered"}
    with pytest.raises(ConflictError):
        store.decide("b", WITHDRAW)


def test_every_order_of_commits_gives_one_timeline_whatever_the_rules(database):
    """Against a table of hours that is painted over in the order of the sequence."""
    random = Random(0)
    for _ in range(12):
        spans = {name: sorted(random.sample(range(9), 2)) for name in "abcde"}
        rules = {name: random.choice(["periods", "periods", "whole"]) for name in spans}
        painted = [None] * 8
        for name, (first, last) in spans.items():
            if rules[name] == "whole":
                gone = {one for one, (a, b) in spans.items() if a < last and first < b}
                painted = [None if one in gone else one for one in painted]
            painted[first:last] = name * (last - first)
        store = offered(database, {one: (ord(one), *span) for one, span in spans.items()}, rules)
        for name in random.sample(list(spans), len(spans)):
            store.decide(name, COMMIT)
        held = [store.in_force(hour(number)).schedule for number in range(8)]
        assert [one and one.id for one in held] == painted


def test_an_offer_for_some_periods_puts_only_those_in_doubt(database):
    store = offered(database, {name: CHAIN[name] for name in "ab"}, {"b": "periods"})
    store.decide("a", COMMIT)
    assert [store.in_force(hour(at)).in_doubt for at in (1, 2, 4, 5)] == [False, True, True, False]
