"""Measure Tieline: quality, time and memory, beside a central solve by PyPSA with HiGHS."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks import engines, polling, readers, schedules, security, storage
from benchmarks.bench import Bench
from benchmarks.cases import NAMED

PARTS: dict[str, Callable[[Bench], None]] = {
    "families": schedules.families,
    "cases": schedules.cases,
    "rounds": schedules.rounds,
    "cost": schedules.cost,
    "growth": schedules.growth,
    "contingencies": security.named,
    "contingency-families": security.families,
    "storage": storage.named,
    "storage-families": storage.families,
    "engines": engines.compare,
    "readers": readers.sweep,
    "polling": polling.during_a_run,
}


def main(arguments: list[str] | None = None) -> int:
    """Print the tables. The status is 1 if a command failed or a result was contradicted."""
    given = _parser().parse_args(arguments)
    bench = Bench(given.out, given.cases, given.peer_cap, given.engine_cap, given.draws)
    for part in given.parts:
        PARTS[part](bench)
    return conclude(bench)


def conclude(bench: Bench) -> int:
    """Print the tables, and return the exit status."""
    print(bench.report.markdown())
    if failures := bench.report.failures:
        print(f"Rows with an error: {failures}", file=sys.stderr)
    return 1 if failures else 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="for the results and the cases")
    add("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="default: all")
    scope = "for the parts cases, rounds and engines; default: all"
    add("--cases", nargs="+", choices=NAMED, default=list(NAMED), help=scope)
    add("--draws", type=int, default=5, metavar="N", help="cases of each family; default: 5")
    for flag, default, what in (("--peer-cap", 900, "PyPSA"), ("--engine-cap", 30, "an LP engine")):
        text = f"the most that {what} may take for one solve; default: {default}"
        add(flag, type=seconds, default=default, metavar="SECONDS", help=text)
    return parser


def seconds(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise argparse.ArgumentTypeError("give a number of seconds above zero")
    return float(text)


if __name__ == "__main__":
    sys.exit(main())
