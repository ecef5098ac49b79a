"""Build and start a coordinator and three agents in containers, load the demo, and run a day."""

import argparse
import sys
from pathlib import Path

from pydantic import SecretStr

from deploy.stack import REGIONS, Stack
from tieline.errors import TielineError
from tieline.messages.register import RegionEntry, Register
from tieline_study.case.split import split
from tieline_study.samples.demo import demo_case

RUN_WITHIN_S = 600


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m deploy", description=__doc__)
    parser.add_argument("--postgres", action="store_true", help="store in PostgreSQL, not SQLite")
    extra = ["docker-compose.postgres.yml"] if parser.parse_args().postgres else []
    stack = Stack(Path(__file__).resolve().parent.parent, "docker-compose.yml", *extra)
    try:
        stack.make_secrets()
        stack.compose("build", "coordinator", "agent-1", show=True)
        stack.start()
        _seed(stack)
        _run_a_day(stack)
    except TielineError as error:
        sys.exit(f"Error: {error}")


def _seed(stack: Stack) -> None:
    """Each agent gets its own region's data alone."""
    parts, entries = split(demo_case()), []
    for region in REGIONS:
        with stack.operator(region) as operator:
            operator.put_network(parts.regions[region].network)
            operator.put_border(parts.regions[region].border)
            operator.put_forecast(parts.regions[region].forecast)
        token = SecretStr(stack.token(f"agent-{region}-coordinator"))
        entries.append(RegionEntry(name=region, url=f"http://agent-{region}:8101", token=token))
    with stack.desk() as desk:
        desk.put_register(Register(regions=entries, ties=parts.ties))


def _run_a_day(stack: Stack) -> None:
    with stack.desk() as desk:
        run = desk.wait(desk.start_run().id, RUN_WITHIN_S)
    if run.failure:
        raise TielineError(f"run {run.id} failed: {run.failure.message}")
    print(f"Run {run.id} scheduled {run.horizon}, and curtails {run.curtailment_mwh:,.2f} MWh.")
    print(f"The dashboard is at {desk.url}/; its token is in {stack.secrets / 'admin.token'}")


if __name__ == "__main__":
    main()
