"""A client of the coordinator."""

from tieline.clients.base import Client, parsed, segment
from tieline.messages.page import Page
from tieline.messages.register import Register
from tieline.messages.runs import Run, RunRequest, RunSummary


class CoordinatorClient(Client):
    """Keeps the register, and starts and follows runs."""

    def put_register(self, register: Register) -> None:
        self._send("PUT", "/v1/register", register)

    def register(self) -> Register:
        return self._get("/v1/register", Register)

    def start_run(self, request: RunRequest | None = None) -> Run:
        """Queue a run and return at once. Follow it with `run` until it is `finished`."""
        return parsed(self._send("POST", "/v1/runs", request or RunRequest()), Run)

    def run(self, run_id: str) -> Run:
        return self._get(f"/v1/runs/{segment(run_id)}", Run)

    def runs(self, limit: int = 50, offset: int = 0) -> list[RunSummary]:
        """Newest first."""
        return self._list("/v1/runs", Page[RunSummary], limit, offset)
