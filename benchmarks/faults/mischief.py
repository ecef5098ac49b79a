"""What one trial does to the messages, and when it kills."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product
from random import Random
from typing import NamedTuple

from benchmarks.faults.evidence import Ledger
from benchmarks.faults.proxy import KINDS, Answer, Request

MOMENTS = ("before", "during", "after", "answered")
"""Before the agent gets the request; while it works; after it has answered, with the answer
lost; and just as the coordinator gets the answer."""

FATES = ("request dropped", "answer dropped", "delayed", "late", "repeated", "replayed")
"""A late request fails for its sender but arrives after later ones, as does a replayed copy."""

NOISE = {"offer": 0.2, "commit": 0.45, "withdraw": 0.45}
OTHER_NOISE = 0.08
"""The share of messages that meet one of the fates. Earlier ones must mostly get through."""


class Kill(NamedTuple):
    victim: str
    moment: str
    kind: str


KILLS = [Kill(*one) for one in product(("coordinator", "agent"), MOMENTS, KINDS)]


def kill_of(seed: int) -> Kill:
    """Any 48 seeds in a row give every kill, and neighbouring seeds give unlike ones."""
    return KILLS[(16 + 29 * seed) % len(KILLS)]


class Mischief:
    """Carries messages faithfully until it is armed, and again once it is healed."""

    def __init__(self, seed: int, ledger: Ledger, kill: Callable[[str], None]) -> None:
        self.plan, self.counts = kill_of(seed), Counter[str]()
        self.armed = self.noisy = self.struck = False
        self.on_offer: Callable[[Request], None] = lambda _: None
        self._seed, self._ledger, self._kill = seed, ledger, kill
        self._lock, self._seen = threading.Condition(), Counter[tuple[str, str]]()
        self._held: list[Request] = []
        self._busy = 0
        self._timer: threading.Timer | None = None

    def carry(self, request: Request) -> Answer | None:
        self._ledger.sent(request)
        with self._under_way():
            with self._lock:
                self._seen[key := (request.region, request.kind)] += 1
                random = Random(f"{self._seed} {key} {self._seen[key]}")
                strike = self.armed and not self.struck and request.kind == self.plan.kind
                self.struck |= strike
            if request.kind == "offer":
                self.on_offer(request)
            if strike:
                return self._strike(request, random)
            if self.noisy and random.random() < NOISE.get(request.kind, OTHER_NOISE):
                return self._disturb(request, random.choice(FATES), random)
            answer = self._deliver(request)
            if self.noisy and random.random() < 0.1:
                self.release(random, most=1)
            return answer

    def heal(self) -> None:
        """Returns once nothing is under way and any kill has happened."""
        with self._lock:
            self.armed = self.noisy = False
            self._lock.wait_for(lambda: not self._busy)
        if self._timer:
            self._timer.join()

    def release(self, random: Random, most: int | None = None) -> None:
        """Deliver held requests, in any order. Their senders no longer listen."""
        with self._lock:
            random.shuffle(self._held)
            due = self._held[:most]
            del self._held[:most]
        for request in due:
            self._deliver(request)

    def _strike(self, request: Request, random: Random) -> Answer | None:
        victim = request.region if self.plan.victim == "agent" else "coordinator"
        if self.plan.moment == "before":
            self._kill(victim)
            self._hold(request)
            return None
        if self.plan.moment == "during":
            self._kill_soon(victim, random)
            return self._deliver(request)
        answer = self._deliver(request)
        if self.plan.moment == "after":
            self._kill(victim)
            return None
        self._kill_soon(victim, random)
        return answer

    def _kill_soon(self, victim: str, random: Random) -> None:
        self._timer = threading.Timer(random.uniform(0, 0.015), self._kill, [victim])
        self._timer.start()

    def _disturb(self, request: Request, fate: str, random: Random) -> Answer | None:
        with self._lock:
            self.counts[fate] += 1
        if fate in ("late", "replayed"):
            self._hold(request)
        if fate in ("request dropped", "late"):
            return None
        if fate == "delayed":
            time.sleep(random.uniform(0.02, 0.3))
        if fate == "repeated":
            twin = threading.Thread(target=self._deliver, args=[request])
            twin.start()
            answer = self._deliver(request)
            twin.join()
            return answer
        answer = self._deliver(request)
        return None if fate == "answer dropped" else answer

    def _hold(self, request: Request) -> None:
        with self._lock:
            self._held.append(request)

    def _deliver(self, request: Request) -> Answer | None:
        if answer := request.deliver():
            self._ledger.answered(request, answer)
        return answer

    @contextmanager
    def _under_way(self) -> Iterator[None]:
        with self._lock:
            self._busy += 1
        try:
            yield
        finally:
            with self._lock:
                self._busy -= 1
                self._lock.notify_all()
