"""Solve in a thread, which shows its progress and stops when the run does."""

import asyncio
from collections.abc import Callable

from anyio.to_thread import run_sync

from tieline.messages.runs import Solving
from tieline.stopping import stopped_on_leaving
from tieline_coordinator.method.coordination import Outcome
from tieline_coordinator.method.solver import gauge
from tieline_coordinator.runs.progress import Progress

REPORT_EVERY_S = 2.0


async def solved(solve: Callable[[], Outcome], progress: Progress) -> Outcome:
    async with progress.stage("solving"):
        with stopped_on_leaving(), gauge.watched() as seen:
            task = asyncio.ensure_future(run_sync(solve))
            try:
                while (await asyncio.wait([task], timeout=REPORT_EVERY_S))[1]:
                    now = Solving(lp=max(1, seen.lps), share=round(seen.share, 2))
                    await progress.update(solving=now)
            finally:
                task.cancel()
        if progress.run.solving:
            await progress.update(solving=None)
        return task.result()
