"""Tell the user how a run is going."""

import time
from collections.abc import Callable, Iterator

from tieline.messages.runs import Exchange, Run
from tieline.text import as_warning, counted, figure

Tell = Callable[[str], None]
"""Takes one line of progress."""

LONGEST_SILENCE_S = 10.0
REGIONS_NAMED = 8
_BUSY = ("publishing", "redispatching", "approving")


def tell_nothing(line: str) -> None:
    pass


class Narrator:
    """Tells each step of a run once, and how a long step is getting on."""

    def __init__(self, tell: Tell) -> None:
        self._tell, self._last_told_s = tell, time.monotonic()
        self._told: set[str] = set()

    def __call__(self, run: Run) -> None:
        for step, line in _steps(run):
            if step not in self._told:
                self._told.add(step)
                self._say(line)
        if time.monotonic() - self._last_told_s >= LONGEST_SILENCE_S and not run.finished:
            self._say(f"  {_under_way(run)}")

    def _say(self, line: str) -> None:
        self._tell(line)
        self._last_told_s = time.monotonic()


def _under_way(run: Run) -> str:
    if run.solving:
        return f"LP {run.solving.lp} of this exchange is about {run.solving.share:.0%} done"
    busy = [name for name, one in run.regions.items() if one.stage in _BUSY]
    if run.unconfirmed:
        return f"waiting for {', '.join(run.unconfirmed[:REGIONS_NAMED])} to confirm the decision"
    if not busy:
        return f"still {run.stage}"
    named = ", ".join(busy[:REGIONS_NAMED]) + ", ..." * (len(busy) > REGIONS_NAMED)
    return f"waiting for {len(busy)} of {counted(len(run.regions), 'region')}: {named}"


def _steps(run: Run) -> Iterator[tuple[str, str]]:
    """All that has happened so far: a key, and a line."""
    reached = {run.stage, *run.timings_s}
    if "collecting" in reached:
        yield "collecting", "Collecting vertices"
    for name, one in run.regions.items():
        if one.vertices:
            size = f"{one.vertices:,} vertices ({one.bytes_sent / 1000:,.0f} kB)"
            yield f"region {name}", f"  region {name} published {size}"
    if "solving" in reached:
        yield "solving", "Solving the coordination LP"
    unit = "in cost" if run.request.objective.kind == "cost" else "MWh"
    for number, entry in enumerate(run.history):
        if run.exchanges > 1:
            yield f"after {number}", f"  {_standing(entry, unit)}"
        if run.exchanges > number + 1:
            aim = "repairing" if entry.promised is None else "refining"
            yield f"after {number} comes", f"Round {number + 1}: {aim}"
    for warning in run.warnings:
        yield warning, as_warning(warning)
    if "offering" in reached:
        yield "offering", "Redispatching the regions"
    for name in (name for name, one in run.regions.items() if one.stage == "approving"):
        yield f"approval {name}", f"  region {name} waits for its operator's approval"


def _standing(entry: Exchange, unit: str) -> str:
    if entry.promised is None:
        return f"no secure schedule yet: {entry.unmatched_mw:.6g} MW unmatched"
    bound = "" if entry.lower_bound is None else f", lower bound {figure(entry.lower_bound)}"
    return f"promised {figure(entry.promised)} {unit}{bound}"
