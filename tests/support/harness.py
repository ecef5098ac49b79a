"""Real servers on loopback, and a tap on the wire between the coordinator and its agents."""

import asyncio
import hashlib
import socket
import threading
import time
from contextlib import ExitStack

import httpx
import uvicorn

import tieline_agent.app
import tieline_coordinator.app
from tests.support import grids
from tieline.clients.base import http_options
from tieline.clients.coordinator import CoordinatorClient
from tieline.clients.operator import OperatorClient
from tieline.messages.register import RegionEntry, Register
from tieline.messages.runs import RunRequest
from tieline_agent.settings import AgentSettings
from tieline_coordinator.settings import CoordinatorSettings

PATIENCE_S = 60


def token(service, role):
    """The token that a World's service of this name accepts for a role."""
    return hashlib.sha256(f"{service} {role}".encode()).hexdigest()[:40]


def until(probe):
    """The first true value of probe(). The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := probe()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


class Server:
    def __init__(self, app, **options):
        self.app = app
        self._socket = socket.create_server(("127.0.0.1", 0))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.url = f"http://127.0.0.1:{self._socket.getsockname()[1]}"
        self._server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none", **options))
        self._thread = threading.Thread(target=self._server.run, args=[[self._socket]], daemon=True)
        self._thread.start()

    def signal(self):
        self._server.should_exit = True

    def stop(self):
        self.signal()
        self._thread.join(PATIENCE_S)
        self._socket.close()


class Wire(httpx.AsyncHTTPTransport):
    """Records every exchange. A test may alter requests and answers on their way."""

    def __init__(self):
        super().__init__(verify=http_options([], PATIENCE_S)["verify"])
        self.traffic = []
        self.on_request = lambda request: None
        self.on_response = lambda request, response: None
        self._users = 0

    async def __aenter__(self):
        self._users += 1
        return self

    async def __aexit__(self, *error):
        """A run and the dashboard use it at once, so only the last to leave closes it."""
        self._users -= 1
        if not self._users:
            await self.aclose()

    async def handle_async_request(self, request):
        request = await asyncio.to_thread(self.on_request, request) or request
        response = await super().handle_async_request(request)
        await response.aread()
        self.traffic.append((request, response))
        return self.on_response(request, response) or response


class World(ExitStack):
    """Starts services that keep their data in one folder, and stops them all on leaving."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.wire = folder, Wire()
        self.servers, self.operators = {}, {}
        options = http_options([], PATIENCE_S)
        self.http = self.enter_context(httpx.Client(auth=self._fitting_token, **options))
        self.anonymous = self.enter_context(httpx.Client(**options))

    def __exit__(self, *error):
        for server in self.servers.values():
            server.signal()
        return super().__exit__(*error)

    def start_agent(self, name, **options):
        defaults = {f"{role}_token": token(name, role) for role in ("operator", "coordinator")}
        defaults |= {"database_url": f"sqlite:///{self.folder}/{name}.db", "workers": 1}
        settings = AgentSettings(**defaults | options)
        url = self._serve(name, tieline_agent.app.create_app(settings))
        self.operators[name] = self.enter_context(
            OperatorClient(url, token=token(name, "operator"))
        )
        return self.operators[name]

    def start_coordinator(self, **options):
        defaults = {f"{role}_token": token("coordinator", role) for role in ("admin", "viewer")}
        defaults["database_url"] = f"sqlite:///{self.folder}/coordinator.db"
        settings = CoordinatorSettings(**defaults | options)
        url = self._serve("coordinator", tieline_coordinator.app.create_app(settings, self.wire))
        self.desk = self.enter_context(CoordinatorClient(url, token=token("coordinator", "admin")))
        return self.desk

    def stop(self, name):
        self.servers.pop(name).stop()

    def start_loaded(self, name, **options):
        operator = self.start_agent(name, **options)
        operator.put_forecast(grids.forecast(name))
        operator.put_border(grids.border(name))
        operator.put_network(grids.network(name))
        return operator

    def register(self, ties=grids.TIES):
        regions = [
            RegionEntry(name=name, url=one.url, token=token(name, "coordinator"))
            for name, one in self.operators.items()
        ]
        self.desk.put_register(Register(regions=regions, ties=ties))

    def grant(self, region, secret, name=None):
        """Make the coordinator accept a region's token."""
        body = {"role": "region", "region": region, "token": secret}
        self.http.put(f"{self.desk.url}/v1/tokens/{name or region}", json=body).raise_for_status()

    def ask(self, service, secret, path, method="GET", **options):
        """A request with just this token, or with none."""
        url = self.servers[service].url + path
        headers = {"Authorization": f"Bearer {secret}"} if secret else {}
        return self.anonymous.request(method, url, headers=headers, **options)

    def run(self, horizon=None, **options):
        return self.finish(self.desk.start_run(RunRequest(horizon=horizon, **options)).id)

    def finish(self, run_id):
        return until(lambda: (run := self.desk.run(run_id)).finished and run)

    def states(self):
        """Each region's schedules, newest first."""
        return {name: [s.state for s in one.schedules()] for name, one in self.operators.items()}

    def is_for(self, request, name, method):
        return request.method == method and str(request.url).startswith(
            f"{self.servers[name].url}/"
        )

    def is_search(self, request, name):
        return self.is_for(request, name, "POST") and request.url.path != "/v1/preparations"

    def is_offer(self, request, name):
        return self.is_for(request, name, "PUT") and not request.url.path.endswith("/decision")

    def _fitting_token(self, request):
        """`http` presents the token that a route is meant for, unless a test gives its own."""
        for name, server in self.servers.items():
            if str(request.url).startswith(f"{server.url}/"):
                role = "admin" if name == "coordinator" else _agent_role(request)
                request.headers.setdefault("Authorization", f"Bearer {token(name, role)}")
        return request

    def _serve(self, name, app):
        server = self.servers[name] = Server(app)
        self.callback(server.stop)
        return server.url


def _agent_role(request):
    path = request.url.path
    offer = request.method == "PUT" and path.startswith("/v1/schedules/")
    exchange = path in ("/v1/horizons", "/v1/preparations", "/v1/publications", "/v1/refinements")
    return "coordinator" if offer or exchange else "operator"


def with_json(request, body):
    headers = {"Authorization": request.headers["Authorization"]}
    return httpx.Request(
        request.method, request.url, json=body, headers=headers, extensions=request.extensions
    )
