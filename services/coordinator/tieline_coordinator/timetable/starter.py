"""Start the timetable's runs when they are due and the regions are ready."""

import asyncio
import logging
from contextlib import AbstractAsyncContextManager, suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, Literal

from anyio.to_thread import run_sync

from tieline.errors import BusyError, ConflictError, InputError, NotFoundError
from tieline.messages.timetable import Appointment, Entry, Timetable
from tieline.service.background import in_background
from tieline_coordinator.agents import Agents
from tieline_coordinator.health import health_of
from tieline_coordinator.runs.runner import Runner
from tieline_coordinator.store.register import RegisterStore
from tieline_coordinator.store.runs import RunStore
from tieline_coordinator.store.timetable import TimetableStore
from tieline_coordinator.timetable import calendar

TICK_S = 1.0
MOST_RUNS = 5
"""For one time of one entry."""
PASSING = (
    *("unreachable", "service-failed", "not-ready", "busy", "interrupted"),
    *("conflict", "mismatch", "deadline", "gate-closed"),
)
"""The failures after which the same run may well succeed."""
WHO = "timetable"

log = logging.getLogger(__name__)


class Starter:
    """An appointment is stored before its run is asked for, and gives that run its key.

    So after a crash the same request is made again, and nothing starts twice.
    """

    def __init__(
        self,
        runs: RunStore,
        register: RegisterStore,
        agents: Agents,
        runner: Runner,
        gate: timedelta | None,
    ) -> None:
        self._runs, self._register, self._agents, self._runner = runs, register, agents, runner
        self.store, self._gate = TimetableStore(runs.database), gate or timedelta()
        self._changing = asyncio.Lock()

    def working(self) -> AbstractAsyncContextManager[None]:
        return in_background("the timetable", self._tick, TICK_S)

    async def put(self, timetable: Timetable, who: str) -> None:
        """An entry whose times stay the same goes on where it was. Any other begins now."""
        for number, entry in enumerate(timetable.entries):
            calendar.require_cron(entry, f"body.entries[{number}].cron")
            with suppress(NotFoundError):  # There is no register yet.
                names = [one.name for one in (await run_sync(self._register.get)).regions]
                entry.request.require_regions(names, f"body.entries[{number}].request.methods")
        async with self._changing:
            old, appointments = await run_sync(self.store.get)
            pairs = zip(old.entries, appointments, strict=True)
            held = {_timing(entry, old.timezone): appointment for entry, appointment in pairs}
            zone, now = timetable.timezone, datetime.now(UTC)
            appointments = [
                held.get(_timing(entry, zone)) or _appointment(entry, zone, now, "new")
                for entry in timetable.entries
            ]
            await run_sync(self.store.put, timetable, appointments, who)

    def appointments(self) -> list[Appointment]:
        timetable, held = self.store.get()
        found = []
        for entry, one in zip(timetable.entries, held, strict=True):
            if one.next_at:
                earliest = self._earliest(entry, one.next_at + timedelta(seconds=TICK_S))
                horizon = calendar.open_periods(entry, timetable.timezone, one.next_at, earliest)
                one = one.model_copy(update={"next_horizon": horizon})
            found.append(one)
        return found

    def _earliest(self, entry: Entry, now: datetime) -> datetime:
        return now + self._gate + timedelta(minutes=entry.lead_minutes)

    async def _tick(self) -> None:
        async with self._changing:
            timetable, appointments = await run_sync(self.store.get)
            for entry, appointment in zip(timetable.entries, appointments, strict=True):
                await self._attend(entry, timetable.timezone, appointment)

    async def _attend(self, entry: Entry, zone: str, held: Appointment) -> None:
        """An entry has one run at a time: a time that comes during its run waits for that."""
        if held.state == "started" and (held := await self._follow(entry, held)).state == "started":
            return
        now = datetime.now(UTC)
        if held.next_at and held.next_at <= now:
            due_at = calendar.latest_time(entry, zone, held.due_at, now)
            held = _appointment(entry, zone, due_at, "waiting")
        rested = not held.tried_at or abs(now - held.tried_at).total_seconds() >= entry.retry_s
        if held.state == "waiting" and rested:
            await self._try(entry, zone, held, now)

    async def _try(self, entry: Entry, zone: str, held: Appointment, now: datetime) -> None:
        horizon = calendar.open_periods(entry, zone, held.due_at, self._earliest(entry, now))
        tried = held.model_copy(update={"horizon": horizon, "tried_at": now, "waiting_for": []})
        if horizon is None:
            await self._save(tried, state="missed")
            return
        try:
            health = await health_of(self._agents, await run_sync(self._register.get), horizon)
        except NotFoundError:  # There is no register yet.
            await self._save(tried)
            return
        if late := [one.name for one in health if one.state != "ready"]:
            waiting = tried.model_copy(update={"waiting_for": late})
            await run_sync(partial(self.store.save, waiting, begins_to_wait=not held.waiting_for))
        else:
            started = await self._save(tried, state="started", runs=held.runs + 1, run_id=None)
            await self._follow(entry, started)

    async def _follow(self, entry: Entry, held: Appointment) -> Appointment:
        if held.run_id is None:
            return await self._submit(entry, held)
        try:
            run = await run_sync(self._runs.get, held.run_id)
        except NotFoundError:  # It has ended, and been pruned, while the coordinator was away.
            return await self._save(held, state="failed")
        if run.schedule:
            return await self._save(held, state="committed")
        if run.failure is None:
            return held
        again = run.failure.code in PASSING and held.runs < MOST_RUNS
        return await self._save(held, state="waiting" if again else "failed")

    async def _submit(self, entry: Entry, held: Appointment) -> Appointment:
        """The run must be decided before its first period starts."""
        assert held.horizon and held.tried_at
        left_s = max(1.0, (held.horizon.start - held.tried_at).total_seconds())
        changes = {"horizon": held.horizon, "deadline_s": min(entry.request.deadline_s, left_s)}
        key = f"{WHO} {entry.name} {held.due_at.isoformat()} {held.runs}"
        try:
            run = await self._runner.submit(entry.request.model_copy(update=changes), key, WHO)
        except (BusyError, ConflictError, InputError) as error:
            log.warning("the timetable's entry %r could not start: %s", entry.name, error)
            state = "waiting" if held.runs < MOST_RUNS else "failed"
            return await self._save(held, state=state, detail=str(error))
        return await self._save(held, run_id=run.id, detail=None)

    async def _save(self, held: Appointment, **changes: Any) -> Appointment:
        await run_sync(self.store.save, changed := held.model_copy(update=changes))
        return changed


def _timing(entry: Entry, zone: str) -> tuple[str, ...]:
    return entry.name, entry.cron, entry.covers, zone


def _appointment(
    entry: Entry, zone: str, due_at: datetime, state: Literal["new", "waiting"]
) -> Appointment:
    next_at = calendar.next_time(entry, zone, due_at)
    return Appointment(name=entry.name, due_at=due_at, state=state, next_at=next_at)
