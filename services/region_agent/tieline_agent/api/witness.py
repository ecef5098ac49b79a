"""Keep each answer to the coordinator, as it goes onto the wire, for the operator to read."""

import logging

from anyio.to_thread import run_sync
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tieline_agent.store.sent import SentStore

PURPOSES = {
    "list_horizons": "The times for which the region has a forecast",
    "prepare": "Whether the region is ready, and which of its ties are out",
    "tell_impedances": "How the border angles follow the imports",
    "tell_shifts": "What each listed loss does at the border, with no branch named",
    "tell_contests": "Which losses elsewhere could overload the region",
    "note_impasse": "A receipt for the news that no schedule was found",
    "publish": "The vertices: what the region can exchange",
    "refine": "Further vertices, near a tentative schedule",
    "offer_schedule": "Whether the region accepts an offer, and what it then curtails",
    "decide_schedule": "A receipt for a commit or a withdrawal",
    "who_am_i": "The role of the coordinator's token",
}
"""By route."""
REFUSAL = "A refusal"

log = logging.getLogger(__name__)


class Witness:
    """The outermost middleware. An answer is stored before it is sent."""

    def __init__(self, app: ASGIApp, store: SentStore) -> None:
        self._app, self._store = app, store

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        state, held = scope.setdefault("state", {}), list[Message]()

        async def storing(message: Message) -> None:
            if getattr(state.get("caller"), "role", None) != "coordinator":
                return await send(message)
            held.append(message)
            if message["type"] == "http.response.body" and not message.get("more_body"):
                await run_sync(self._keep, scope, held)
                for one in held:
                    await send(one)

        await self._app(scope, receive, storing)

    def _keep(self, scope: Scope, messages: list[Message]) -> None:
        """A full disk must not keep a commit's receipt from the coordinator."""
        status, body = messages[0]["status"], b"".join(one.get("body", b"") for one in messages)
        route = getattr(scope.get("route"), "name", "")
        purpose = PURPOSES.get(route, REFUSAL) if status < 400 else REFUSAL
        request, run_id = f"{scope['method']} {scope['path']}", scope["state"].get("run_id")
        try:
            self._store.add(request, purpose, status, run_id, body)
        except Exception:
            log.exception("an answer to the coordinator could not be stored")
