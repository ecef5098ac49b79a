"""Both services call a receiver that this test runs."""

import base64
import hashlib
import hmac
import json

import pytest
from fastapi import FastAPI, Request, Response

from tests.support.harness import Server, token, until
from tests.support.operation import committed, hours, operate, pair
from tieline.errors import InputError
from tieline.service import webhooks

SECRET = token("receiver", "secret")


class Receiver:
    def __init__(self, world):
        self.status, self.tries, self.taken, app = 204, [], [], FastAPI()
        app.post("/{service}")(self.receive)
        self.server = Server(app)
        world.callback(self.server.stop)

    async def receive(self, request: Request, service: str):
        body, headers = await request.body(), request.headers
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        digest = base64.b64encode(hmac.digest(SECRET.encode(), signed, hashlib.sha256)).decode()
        self.tries.append(headers["webhook-id"])
        if self.status == 204 and headers["webhook-signature"] == f"v1,{digest}":
            self.taken.append((service, json.loads(body)))
        return Response(status_code=self.status)

    def settings(self, service):
        return {"webhook_url": f"{self.server.url}/{service}", "webhook_secret": SECRET}

    def events(self, service, count):
        def own():
            return [(one["type"], one["data"]) for to, one in self.taken if to == service]

        until(lambda: len(own()) >= count)
        return own()


@pytest.fixture
def receiver(bare, monkeypatch):
    monkeypatch.setattr(webhooks, "POLL_S", 0.02)
    monkeypatch.setattr(webhooks, "FIRST_PAUSE_S", 0.02)
    return Receiver(bare)


def test_commits_failures_and_awaited_approvals_are_announced(bare, receiver):
    operate(bare, pair([100] * 2), desk=receiver.settings("desk"))
    bare.stop("1")
    operator = bare.start_agent("1", approval=True, **receiver.settings("agent"))
    bare.register(bare.desk.register().ties)
    first = bare.desk.start_run().id
    receiver.events("agent", 1)
    operator.approve(first)
    bare.finish(first)
    second = bare.desk.start_run().id
    receiver.events("desk", 3)
    bare.desk.cancel(second)

    kinds = ["approval.awaited", "schedule.committed", "approval.awaited", "run.failed"]
    for service in ("desk", "agent"):
        told = [(kind, data["run_id"]) for kind, data in receiver.events(service, 4)]
        assert told == list(zip(kinds, [first, first, second, second], strict=True))
    assert receiver.events("desk", 4)[-1][1]["code"] == "cancelled"


def test_a_call_is_retried_under_one_id_across_a_restart_and_holds_up_no_run(
    bare, receiver, new_url
):
    receiver.status, desk = 503, {"database_url": new_url()}
    operate(bare, pair([100] * 2), desk=desk)
    committed(bare, None)  # Before there is a webhook.
    desk |= receiver.settings("desk")
    bare.stop("coordinator")
    bare.start_coordinator(**desk)
    runs = [committed(bare, hours(0, 2)).id for _ in range(2)]
    until(lambda: len(receiver.tries) >= 3)
    bare.stop("coordinator")
    assert len(set(receiver.tries)) == 1
    receiver.status = 204
    bare.start_coordinator(**desk)
    assert receiver.events("desk", 2) == [("schedule.committed", {"run_id": one}) for one in runs]


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"webhook_url": "https://hooks.invalid"}, "goes with a secret"),
        ({"webhook_url": "hooks.invalid", "webhook_secret": SECRET}, "http or https"),
        ({"webhook_url": "https://hooks.invalid", "webhook_secret": "short"}, "webhook_secret"),
    ],
)
def test_bad_settings_stop_the_start(bare, options, told):
    for start in (bare.start_coordinator, lambda **given: bare.start_agent("1", **given)):
        with pytest.raises(InputError, match=told):
            start(**options)
