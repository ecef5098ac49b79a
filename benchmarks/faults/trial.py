"""One seeded trial: a clean run, then runs amid faults, then the check."""

import threading
import time
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from random import Random

from benchmarks.faults.checker import violations
from benchmarks.faults.evidence import Holdings, Ledger
from benchmarks.faults.mischief import Mischief
from benchmarks.faults.proxy import Request
from benchmarks.faults.rig import ALL, Rig
from benchmarks.faults.system import PARTS, RAMP_MW, REGIONS, draw, horizon_of
from tieline.errors import ConflictError
from tieline.messages.runs import Run, RunRequest
from tieline.problems import UnreachableError

PATIENCE_S = 60.0
"""For delivery to finish once the faults have stopped."""

POLL_S = 0.1
NOISY_WAVES = 2
NOISY_END_S = 15.0
MOST_WAVES = 8


class Trial:
    def __init__(self, rig: Rig, seed: int) -> None:
        self.ledger, self.counts = Ledger(), Counter[str]()
        self.mischief = Mischief(seed, self.ledger, rig.kill)
        self._rig, self._seed, self._random = rig, seed, Random(seed)
        self._horizon, self._uploading = horizon_of(seed), threading.Lock()
        self._earlier = {run.id for run in rig.desk.runs(ALL)}
        self._keys: list[str] = []
        self._found: list[str] = []

    def carry_out(self) -> list[str]:
        """The promises that were broken."""
        self._rig.carry = self.mischief.carry
        for region in REGIONS:
            self._upload(region, self._random)
        if self._follow(self._submit(), PATIENCE_S).state != "completed":
            return ["the run before the faults did not complete"]
        self._make_trouble()
        self.mischief.heal()
        self._rig.revive()
        if self._random.random() < 0.5:  # The stragglers then come after every last word.
            self._settle()
        self.mischief.release(self._random)
        self._settle()
        self._count(held := self.holdings())
        if len(held.runs) != len(self._keys):
            self._found.append(f"{len(self._keys)} requests made {len(held.runs)} runs")
        if not self.mischief.struck:
            self._found.append("the stage of the kill was never reached")
        return self._found

    def holdings(self) -> Holdings:
        return self._rig.holdings(self._horizon, self._earlier)

    def _make_trouble(self) -> None:
        """Waves of runs for overlapping and adjacent horizons, until one has followed the kill."""
        mischief = self.mischief
        mischief.armed, mischief.on_offer = True, self._spoil
        for wave in range(MOST_WAVES):
            last = mischief.struck
            mischief.noisy = last or wave < NOISY_WAVES
            run = self._wave(calm=not mischief.noisy)
            if last:  # However slow the machine, these runs meet the noise at every stage.
                self._follow(run, NOISY_END_S)
                return

    def _wave(self, calm: bool) -> Run:
        random = self._random
        self._upload(random.choice(REGIONS[:2]), random)
        runs = [self._submit() for _ in range(random.choice((1, 1, 2)))]
        if not calm and random.random() < 0.3:
            time.sleep(random.uniform(0, 0.15))
            with suppress(UnreachableError, ConflictError):
                self.ledger.shown(self._rig.desk.cancel(random.choice(runs).id))
        return self._follow(runs[-1], PATIENCE_S if calm else random.uniform(0.3, 1.5))

    def _spoil(self, offer: Request) -> None:
        """A withdrawal needs a refusal: change a region's data just before its offer arrives."""
        mischief = self.mischief
        if mischief.plan.kind == "withdraw" and not mischief.struck and offer.region == "1":
            self._upload(offer.region, Random(offer.body))

    def _upload(self, region: str, random: Random) -> None:
        forecast = draw(self._horizon, random).regions[region].forecast
        with self._uploading, suppress(UnreachableError):
            self.ledger.uploads.setdefault(region, []).append(forecast)
            self._rig.operators[region].put_forecast(forecast)
            self.ledger.uploads[region] = [forecast]
            self.counts["uploads acknowledged"] += 1

    def _submit(self) -> Run:
        """Repeats the request under one key until it is answered, as a careful client would."""
        refine = self.mischief.armed and self.mischief.plan.kind == "refinement"
        part = self._horizon.part(*self._random.choice(PARTS))
        request = RunRequest(
            horizon=None if part == self._horizon else part, rounds=int(refine), gap=0
        )
        self._keys.append(key := f"trial-{self._seed}-{len(self._keys)}")
        deadline = time.monotonic() + PATIENCE_S
        while True:
            try:
                return self.ledger.shown(self._rig.desk.start_run(request, idempotency_key=key))
            except UnreachableError:
                if time.monotonic() > deadline:
                    raise
                self._pause()

    def _follow(self, run: Run, seconds: float) -> Run:
        deadline = time.monotonic() + seconds
        while not run.finished and time.monotonic() < deadline:
            self._pause()
            with suppress(UnreachableError):
                run = self.ledger.shown(self._rig.desk.run(run.id))
        return run

    def _pause(self) -> None:
        """Whoever has been killed stays down for a few of these."""
        time.sleep(POLL_S)
        self.counts["pauses"] += 1
        if (self.counts["pauses"] + self._seed) % 4 == 0:
            self._rig.revive()

    def _settle(self) -> None:
        """Wait for delivery, and note what is still wrong when patience ends."""
        deadline = time.monotonic() + PATIENCE_S
        while not self._found:
            late, found = time.monotonic() > deadline, ["a service does not answer"]
            with suppress(UnreachableError):
                if late or all(run.finished for run in self._rig.desk.runs(len(self._keys))):
                    found = violations(self.ledger, self.holdings(), RAMP_MW)
            if late or not found:
                self._found += found
                return
            time.sleep(2 * POLL_S)

    def _count(self, held: Holdings) -> None:
        del self.counts["pauses"]
        self.counts += self.mischief.counts
        for run in held.runs:
            self.counts[f"runs {run.failure.code if run.failure else run.state}"] += 1
        flows = {str(run.schedule.flow_mw) for run in held.runs if run.schedule}
        self.counts["trials that committed differing schedules"] += len(flows) > 1
        for one, other in pairwise(held.timelines[REGIONS[-1]]):
            if one.end == other.start and one.schedule_id != other.schedule_id:
                step_mw = abs(other.output_mw["G3"] - one.output_mw["G3"])
                self.counts["seams in force"] += 1
                self.counts["seams at the limit of a ramp"] += step_mw > RAMP_MW["G3"] - 0.01
        self.counts["acceptances acknowledged"] += len(self.ledger.acceptances)
        self.counts["commits acknowledged"] += len(self.ledger.commits)
