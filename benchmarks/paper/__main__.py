"""Reproduce the experiments of the paper on tie-line security regions."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.__main__ import conclude, seconds
from benchmarks.bench import Bench
from benchmarks.paper import days, methods, nine_bus, studies
from benchmarks.paper.settings import Settings

PARTS: dict[str, Callable[[Bench, Settings], None]] = {
    "nine-bus": nine_bus.check,
    "methods": methods.compare,
    "literal": days.compare,
    "studies": studies.run,
}
_COUNTS = {
    "samples": "points checked in each 9-bus region",
    "large_samples": "points checked in each 793-bus region",
    "days": "days of RTS-GMLC for the part literal",
    "scenarios": "scenarios, and days, for the part studies",
}


def main(arguments: list[str] | None = None) -> int:
    """Print the tables. The status is 1 if a command failed or a result was contradicted."""
    given = _parser().parse_args(arguments)
    settings = Settings(given.cap, **{name: getattr(given, name) for name in _COUNTS})
    bench = Bench(given.out, [], given.cap, given.cap)
    with threadpool_limits(1):
        for part in given.parts:
            PARTS[part](bench, settings)
    return conclude(bench)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="for the results and the plots")
    add("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="default: all")
    text = "the most that one method may take on the 793-bus region; default: %(default)g"
    add("--cap", type=seconds, default=Settings.cap_s, metavar="SECONDS", help=text)
    for name, what in _COUNTS.items():
        flag, text = f"--{name.replace('_', '-')}", f"{what}; default: %(default)s"
        add(flag, type=count, default=getattr(Settings, name), metavar="N", help=text)
    return parser


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number above zero")
    return int(text)


if __name__ == "__main__":
    sys.exit(main())
