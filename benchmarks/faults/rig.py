"""Four services on SQLite or PostgreSQL, with a proxy in front of each agent."""

import secrets
from contextlib import ExitStack, closing
from pathlib import Path
from random import Random

from pydantic import SecretStr
from sqlalchemy import NullPool, create_engine, make_url

from benchmarks.faults.evidence import Holdings
from benchmarks.faults.nursery import Nursery
from benchmarks.faults.proxy import Carry, Proxy, Request
from benchmarks.faults.system import REGIONS, draw, horizon_of
from tieline.clients.coordinator import CoordinatorClient
from tieline.clients.operator import OperatorClient
from tieline.messages.horizon import Horizon
from tieline.messages.register import RegionEntry, Register
from tieline_cli.local import parties
from tieline_cli.local.processes import Serve, url_of
from tieline_study.scheduling.services import Tokens, agent_settings

COORDINATOR = "coordinator"
EFFORT = 0.1
TIMEOUT_S = 60
ALL = 1000


class Rig(ExitStack):
    """Serves several trials in a row, each on a later horizon."""

    def __init__(self, nursery: Nursery, folder: Path, postgres: str | None = None) -> None:
        """`postgres` is the URL of a server on which databases may be created."""
        super().__init__()
        self.keep_databases, self._postgres = False, postgres
        self.carry: Carry = Request.deliver
        self.operators: dict[str, OperatorClient] = {}
        self._nursery, self._folder, self._down = nursery, folder, list[str]()

    def start(self) -> None:
        self._folder.mkdir(parents=True)
        tokens, entries = Tokens.new(REGIONS), []
        settings = agent_settings(len(REGIONS), EFFORT, workers=1)
        for name, own in tokens.agents.items():
            port = self._start(name, parties.agent(settings, own, self._database(name)))
            client = OperatorClient(url_of(port), token=own.operator, timeout_s=TIMEOUT_S)
            self.operators[name] = self.enter_context(client)
            proxy = self.enter_context(closing(Proxy(name, port, lambda one: self.carry(one))))
            entries.append(RegionEntry(name=name, url=proxy.url, token=SecretStr(own.coordinator)))
        port = self._start(
            COORDINATOR, parties.coordinator(tokens.admin, self._database(COORDINATOR))
        )
        desk = CoordinatorClient(url_of(port), token=tokens.admin, timeout_s=TIMEOUT_S)
        self.desk = self.enter_context(desk)
        parts = draw(horizon_of(0), Random(0))
        for name, inputs in parts.regions.items():
            self.operators[name].put_network(inputs.network)
            self.operators[name].put_border(inputs.border)
        self.desk.put_register(Register(regions=entries, ties=parts.ties))

    def kill(self, name: str) -> None:
        self._nursery.kill(name)
        self._down.append(name)

    def revive(self) -> None:
        while self._down:
            self._nursery.restart(self._down.pop())

    def holdings(self, horizon: Horizon, earlier_runs: set[str]) -> Holdings:
        ids = [run.id for run in reversed(self.desk.runs(ALL)) if run.id not in earlier_runs]
        times = horizon.start, horizon.end
        held = Holdings([*map(self.desk.run, ids)], {}, {}, {}, self.desk.timeline(*times).periods)
        for name, operator in self.operators.items():
            forecasts = {one.horizon: one for one in operator.forecasts(ALL)}
            held.forecasts[name] = forecasts.get(horizon)
            held.timelines[name] = operator.timeline(*times).periods
            for one in operator.schedules(ALL):
                if horizon.span.overlaps(one.horizon):
                    held.schedules[name, one.id] = operator.schedule(one.id)
        return held

    def _database(self, name: str) -> str:
        """The URL of a new one."""
        if self._postgres is None:
            return f"sqlite:///{name}.db"
        server = make_url(self._postgres).set(drivername="postgresql+psycopg")
        database = f"tieline_faults_{name}_{secrets.token_hex(4)}"

        def execute(statement: str) -> None:
            engine = create_engine(server, isolation_level="AUTOCOMMIT", poolclass=NullPool)
            with engine.connect() as connection:
                connection.exec_driver_sql(statement)

        def drop() -> None:
            if not self.keep_databases:
                execute(f"DROP DATABASE {database} WITH (FORCE)")

        execute(f"CREATE DATABASE {database}")
        self.callback(drop)
        return server.set(database=database).render_as_string(hide_password=False)

    def _start(self, name: str, run: Serve) -> int:
        port = self._nursery.start(name, run, self._folder / f"{name}.log")
        self.callback(self._nursery.kill, name)
        return port
