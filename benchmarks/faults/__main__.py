"""Kill services and disturb their messages in seeded trials, and check what is left."""

import argparse
import multiprocessing
import shutil
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.faults.mischief import MOMENTS, Kill
from benchmarks.faults.nursery import Nursery
from benchmarks.faults.proxy import KINDS
from benchmarks.faults.rig import Rig
from benchmarks.faults.trial import Trial
from tieline.errors import TielineError

TRIALS_PER_RIG = 10


class Outcome(NamedTuple):
    kill: Kill | None
    counts: Counter[str]
    violations: list[str]


def main(arguments: list[str] | None = None) -> int:
    """The status is 1 if any trial failed. The databases and logs are then kept."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.faults", description=__doc__)
    add = parser.add_argument
    add("--trials", type=int, default=200, metavar="N", help="default: 200")
    add("--first-seed", type=int, default=0, metavar="SEED", help="default: 0")
    add("--jobs", type=int, default=4, metavar="N", help="trials at a time; default: 4")
    add(
        "--postgres",
        metavar="URL",
        help="a PostgreSQL server on which to create the databases; default: SQLite files",
    )
    given = parser.parse_args(arguments)
    if min(given.trials, given.jobs) < 1 or given.first_seed < 0:
        parser.error("give at least one trial and one job, and no negative seed")
    seeds = range(given.first_seed, given.first_seed + given.trials)
    batches = [seeds[at : at + TRIALS_PER_RIG] for at in range(0, len(seeds), TRIALS_PER_RIG)]
    folder = Path(tempfile.mkdtemp(prefix="tieline-faults-"))
    batch_of = partial(_batch, folder, given.postgres)
    with ProcessPoolExecutor(given.jobs, multiprocessing.get_context("fork")) as pool:
        outcomes = [one for batch in pool.map(batch_of, batches) for one in batch]
    counts = sum((one.counts for one in outcomes), Counter[str]())
    print(_table(Counter(one.kill for one in outcomes if one.kill)), end="\n\n")
    print(*(f"{what}: {count}" for what, count in sorted(counts.items())), sep="\n", end="\n\n")
    passed = sum(not one.violations for one in outcomes)
    print(f"{passed} of {len(seeds)} trials passed")
    if passed < len(seeds):
        print(f"The databases and logs are in {folder}")
        return 1
    shutil.rmtree(folder)
    return 0


def _batch(folder: Path, postgres: str | None, seeds: range) -> list[Outcome]:
    """A failure ends its rig, so that it cannot spoil later trials."""
    outcomes: list[Outcome] = []
    with closing(Nursery()) as nursery:
        while rest := seeds[len(outcomes) :]:
            with Rig(nursery, folder / f"from-seed-{rest[0]}", postgres) as rig:
                rig.start()
                for seed in rest:
                    outcomes.append(_try(rig, seed))
                    if outcomes[-1].violations:
                        rig.keep_databases = True
                        break
    return outcomes


def _try(rig: Rig, seed: int) -> Outcome:
    trial = Trial(rig, seed)
    try:
        found = trial.carry_out()
    except TielineError as error:
        trial.mischief.heal()
        found = [f"{type(error).__name__}: {error}"]
    kill, verdict = trial.mischief.plan, "\n  ".join(["FAILED", *found]) if found else "passed"
    print(f"seed {seed}, {' '.join(kill)}: {verdict}", file=sys.stderr, flush=True)
    return Outcome(kill if trial.mischief.struck else None, trial.counts, found)


def _table(kills: Counter[Kill]) -> str:
    rows = [["Killed", "Moment", *KINDS], ["---"] * (2 + len(KINDS))]
    for victim in ("coordinator", "agent"):
        for moment in MOMENTS:
            rows.append([victim, moment, *(str(kills[Kill(victim, moment, k)]) for k in KINDS)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


if __name__ == "__main__":
    sys.exit(main())
