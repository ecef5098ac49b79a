"""Migrations, ownership and durability, on SQLite and on PostgreSQL."""

import json
from contextlib import closing
from pathlib import Path

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from sqlalchemy import MetaData, create_engine, select, text

import tieline.service.migrator
import tieline_agent.store.tables as agent_tables
import tieline_coordinator.store.tables as coordinator_tables
from tests.services import grids
from tests.services.harness import World, until
from tieline.errors import InputError
from tieline.service.database import Database
from tieline_coordinator.store import ownership

SINCE_V1 = {"sequence", "deadline_s", "decided_at", "unconfirmed", "superseded_by"}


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


def as_v1(source, url, migrations, revision):
    """Copy a database into one that only the first migration has built, less what came since."""
    config, old, new = Config(), create_engine(url), create_engine(source)
    config.set_main_option("path_separator", "newline")
    config.set_main_option("script_location", str(Path(tieline.service.migrator.__file__).parent))
    config.set_main_option("version_locations", str(migrations))
    with old.begin() as connection, new.connect() as origin:
        config.attributes["connection"] = connection
        command.upgrade(config, revision)
        (tables := MetaData()).reflect(connection)
        for table in tables.sorted_tables:
            if table.name != "alembic_version":
                for row in origin.execute(select(table)).mappings():
                    connection.execute(table.insert().values(_v1_row(table.name, dict(row))))
    old.dispose()
    new.dispose()
    return url


def _v1_row(table, row):
    """As if the coordinator had given up on the commit, which north never heard."""
    if column := {"runs": "summary", "schedules": "document"}.get(table):
        document = json.loads(
            row[column], object_hook=lambda one: {k: v for k, v in one.items() if k not in SINCE_V1}
        )
        if table == "runs":
            row["state"] = document["state"] = "failed"
            document["failure"] = {"code": "undelivered", "message": "", "regions": ["north"]}
            document["regions"]["north"]["stage"] = "accepted"
        else:
            row |= {"state": "offered", "decided_at": None}
        row[column] = json.dumps(document)
    return {name: value for name, value in row.items() if name != "number"}


def test_a_first_version_database_opens_whole_and_works_on(new_url, tmp_path):
    desk_url, north_url = new_url(), new_url()
    with World(tmp_path) as world:
        for name in grids.NAMES[1:]:
            world.start_loaded(name)
        north = world.start_agent("north", database_url=north_url)
        north.put_network(grids.network("north"))
        north.put_border(grids.border("north"))
        north.put_forecast(grids.forecast("north"))
        desk = world.start_coordinator(database_url=desk_url)
        world.register()
        first = world.run()
        dispatch, publications = north.dispatch(first.id), desk.publications(first.id)
        for name in "coordinator", "north":
            world.servers[name].stop()

        north_url = as_v1(north_url, new_url(), agent_tables.MIGRATIONS, "agent_1")
        desk_url = as_v1(desk_url, new_url(), coordinator_tables.MIGRATIONS, "coordinator_1")
        north = world.start_agent("north", database_url=north_url)
        desk = world.start_coordinator(database_url=desk_url)
        assert (north.network(), north.dispatch(first.id)) == (grids.network("north"), dispatch)
        assert desk.publications(first.id) == publications
        assert desk.run(first.id).schedule == first.schedule
        world.register()
        second = desk.wait(desk.start_run(idempotency_key="k").id, 60)
        until(lambda: desk.run(first.id).state == "completed")
        assert desk.run(first.id).superseded_by == second.id
        assert world.states()["north"] == ["committed", "superseded"]

        assert desk.prune().removed == {"runs": 1}
        assert north.prune().removed == {
            "schedules": 1,
            "publications": 1,
            "forecasts": 0,
            "refusals": 0,
        }
        assert desk.start_run(idempotency_key="k") == second
        assert north.in_force(grids.HORIZON.start).schedule.id == second.id
        assert (desk.audit(1)[0].who, north.audit(1)[0].who) == ("admin", "operator")
