"""A loopback proxy in front of one agent. What becomes of each request is up to a function."""

import json
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tieline_cli.local.processes import HOST, url_of

KINDS = ("preparation", "publication", "refinement", "offer", "commit", "withdraw")
TIMEOUT_S = 60


@dataclass(frozen=True)
class Answer:
    status: int
    content_type: str
    body: bytes


@dataclass(frozen=True)
class Request:
    region: str
    port: int
    """The agent's own."""
    method: str
    path: str
    headers: dict[str, str]
    body: bytes

    @property
    def kind(self) -> str:
        """One of KINDS."""
        if self.path.endswith("/decision"):
            return json.loads(self.body)["action"]
        kinds = {"publications": "publication", "refinements": "refinement", "schedules": "offer"}
        return kinds.get(self.path.split("/")[2], "preparation")

    @property
    def schedule_id(self) -> str:
        return self.path.split("/")[3].replace("%2E", ".")

    def deliver(self) -> Answer | None:
        """None if the agent is down, or dies before it has answered."""
        connection = HTTPConnection(HOST, self.port, timeout=TIMEOUT_S)
        try:
            connection.request(self.method, self.path, self.body or None, self.headers)
            answer = connection.getresponse()
            return Answer(answer.status, answer.getheader("Content-Type", ""), answer.read())
        except (OSError, HTTPException):
            return None
        finally:
            connection.close()


Carry = Callable[[Request], Answer | None]


class Proxy(ThreadingHTTPServer):
    """Where `carry` gives no answer, the caller's connection is closed."""

    request_queue_size = 64

    def __init__(self, region: str, port: int, carry: Carry) -> None:
        super().__init__((HOST, 0), _Handler)
        self.region, self.agent_port, self.carry = region, port, carry
        self.url = url_of(self.server_address[1])
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    server: Proxy
    disable_nagle_algorithm = True

    def _pass_on(self) -> None:
        proxy, size = self.server, int(self.headers.get("Content-Length", 0))
        with suppress(ConnectionError):  # The caller has been killed.
            if len(body := self.rfile.read(size)) < size:
                return
            headers = dict(self.headers)
            request = Request(
                proxy.region, proxy.agent_port, self.command, self.path, headers, body
            )
            if answer := proxy.carry(request):
                self.send_response(answer.status)
                self.send_header("Content-Type", answer.content_type)
                self.send_header("Content-Length", str(len(answer.body)))
                self.end_headers()
                self.wfile.write(answer.body)

    do_GET = do_PUT = do_POST = _pass_on

    def log_message(self, format: str, *args: object) -> None:
        """The trial keeps its own record."""
