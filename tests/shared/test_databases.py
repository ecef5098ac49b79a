"""Migrations, ownership and durability, on SQLite and on PostgreSQL."""

from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

import tieline_agent.store.tables as agent_tables
import tieline_coordinator.store.tables as coordinator_tables
from tests.support.harness import World
from tieline.errors import InputError
from tieline.service.database import Database
from tieline_coordinator.store import ownership


@pytest.mark.parametrize("tables", [agent_tables, coordinator_tables])
def test_the_models_match_the_migrations_and_commits_are_durable(new_url, tables):
    database = Database(new_url(), tables.MIGRATIONS, tables.Base.metadata)
    with closing(database), database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.Base.metadata) == []
        if connection.dialect.name == "sqlite":
            assert connection.scalar(text("PRAGMA synchronous")) >= 2, "FULL"


def test_a_second_coordinator_is_refused_until_the_first_has_gone(new_url, tmp_path, monkeypatch):
    url = new_url()
    with World(tmp_path) as world:
        world.start_coordinator(database_url=url)
        with monkeypatch.context() as patch, pytest.raises(InputError, match="another coordinator"):
            patch.setattr(ownership, "PATIENCE_S", 0.01)
            world.start_coordinator(database_url=url)
        world.servers["coordinator"].stop()
        assert world.start_coordinator(database_url=url).runs() == []


def test_a_reader_sees_one_state_while_another_commits(new_url):
    database = Database(new_url(), agent_tables.MIGRATIONS, agent_tables.Base.metadata)
    count = text("SELECT count(*) FROM refusals")
    with closing(database):
        with database.reading() as reader:
            before = reader.scalar(count)
            with database.writing() as writer:
                writer.add(agent_tables.RefusalRow(document="{}"))
            assert (before, reader.scalar(count)) == (0, 0)
        with database.reading() as reader:
            assert reader.scalar(count) == 1


def test_a_second_coordinator_migrates_nothing(new_url, tmp_path, monkeypatch):
    url, migrated = new_url(), []
    with World(tmp_path) as world:
        world.start_coordinator(database_url=url)
        monkeypatch.setattr(ownership, "PATIENCE_S", 0.01)
        monkeypatch.setattr("tieline.service.database._upgrade", lambda *_: migrated.append(True))
        with pytest.raises(InputError, match="another coordinator"):
            world.start_coordinator(database_url=url)
    assert not migrated
