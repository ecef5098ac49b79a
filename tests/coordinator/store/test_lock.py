"""A coordinator whose PostgreSQL connection, and with it the lock, is taken away."""

import threading
from contextlib import contextmanager

import pytest
from sqlalchemy import create_engine, text

from tests.support import grids, postgres
from tests.support.harness import World, until
from tieline.problems import NotReadyError
from tieline.tokens import new_token
from tieline_coordinator.store.sealing import Sealer

LOCKS = """
SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted = :granted
AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""


@pytest.fixture
def world(postgres_server, tmp_path):
    with postgres.databases(postgres_server) as create, World(tmp_path) as world:
        for name in grids.NAMES:
            world.start_loaded(name)
        world.url = create()
        world.start_coordinator(database_url=world.url)
        world.register()
        world.engine = create_engine(world.url, isolation_level="AUTOCOMMIT")
        world.callback(world.engine.dispose)
        yield world


def holders(world, granted=True):
    with world.engine.connect() as connection:
        return connection.scalars(text(LOCKS), {"granted": granted}).all()


def cut_off(world):
    (holder,) = holders(world)
    with world.engine.connect() as connection:
        connection.execute(text("SELECT pg_terminate_backend(:pid, 10000)"), {"pid": holder})
    return holder


@contextmanager
def lock_taken_by_a_rival(world):
    """The rival queues for the lock first, so that the coordinator cannot slip back in."""
    with world.engine.connect() as rival:
        take = text("SELECT pg_advisory_lock(:key)"), {"key": int.from_bytes(b"tieline")}
        (waiting := threading.Thread(target=rival.execute, args=take)).start()
        until(lambda: holders(world, granted=False))
        cut_off(world)
        waiting.join()
        yield
        rival.execute(text("SELECT pg_advisory_unlock_all()"))


def ready(world):
    return world.anonymous.get(f"{world.desk.url}/readyz").is_success


def test_a_lock_that_lapsed_is_taken_back(world):
    first = cut_off(world)
    until(lambda: holders(world) not in ([], [first]))
    until(lambda: ready(world))
    assert world.run().state == "completed"


def test_without_the_lock_nothing_is_decided(world):
    offered, go_on = threading.Event(), threading.Event()

    def hold_the_last_offer(request):
        if world.is_offer(request, "south"):
            offered.set()
            go_on.wait(60)

    world.wire.on_request = hold_the_last_offer
    run = world.desk.start_run()
    assert offered.wait(60)
    until(lambda: world.desk.run(run.id).regions["north"].stage == "accepted")
    with lock_taken_by_a_rival(world):
        go_on.set()
        until(lambda: not ready(world))
        with pytest.raises(NotReadyError, match="lost its lock"):
            world.desk.start_run()
        with pytest.raises(NotReadyError, match="lost its lock"):
            world.desk.cancel(run.id)
        assert world.desk.run(run.id).decided_at is None
        assert world.states()["north"] == ["offered"]
    assert world.finish(run.id).failure.code == "interrupted"
    until(lambda: world.states()["north"] == ["withdrawn"])
    assert world.run().state == "completed"


def test_a_token_that_a_rival_revoked_is_refused(world):
    world.grant("north", secret := "n" * 40)
    with lock_taken_by_a_rival(world):
        with world.engine.connect() as connection:
            connection.execute(text("DELETE FROM tokens"))
        until(lambda: world.ask("coordinator", secret, "/v1/me").status_code == 401)


def test_a_coordinator_that_cannot_resume_leaves_the_lock_to_others(world, tmp_path, caplog):
    (key_file := tmp_path / "key").write_text(new_token())
    with lock_taken_by_a_rival(world), world.engine.connect() as connection:
        unreadable = Sealer(key_file).seal(new_token())
        connection.execute(text("UPDATE agent_tokens SET token = :t"), {"t": unreadable})
    before = caplog.text.count("cannot resume yet")
    until(lambda: caplog.text.count("cannot resume yet") > before + 1)
    until(lambda: not holders(world) and not ready(world))
    with pytest.raises(NotReadyError, match="lost its lock"):
        world.desk.start_run()
