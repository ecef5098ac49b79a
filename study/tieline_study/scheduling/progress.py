"""Tell the user how a run is going."""

from collections.abc import Callable, Iterator

from tieline.messages.runs import Exchange, Run
from tieline.text import as_warning, figure

Tell = Callable[[str], None]
"""Takes one line of progress."""


def tell_nothing(line: str) -> None:
    pass


class Narrator:
    """Tells each step of a run once."""

    def __init__(self, tell: Tell) -> None:
        self._tell = tell
        self._told: set[str] = set()

    def __call__(self, run: Run) -> None:
        for step, line in _steps(run):
            if step not in self._told:
                self._told.add(step)
                self._tell(line)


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


def _standing(entry: Exchange, unit: str) -> str:
    if entry.promised is None:
        return f"no secure schedule yet: {entry.unmatched_mw:.6g} MW unmatched"
    bound = "" if entry.lower_bound is None else f", lower bound {figure(entry.lower_bound)}"
    return f"promised {figure(entry.promised)} {unit}{bound}"
