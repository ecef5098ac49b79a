"""`tieline verify`."""

import json
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tieline_cli.commands.arguments import (
    CurtailmentPrice,
    Effort,
    Kind,
    Levels,
    LevelsKind,
    Method,
    MethodKind,
    ObjectiveKind,
    read_objective,
)
from tieline_cli.commands.region import AsJson, RegionFolder, RegionName, RegisterFile, read_effort
from tieline_cli.output.terminal import progress, say, warn

if TYPE_CHECKING:
    from tieline.messages.publication import Publication
    from tieline_agent.readers.dialect import Dialect
    from tieline_agent.verification.verify import Verdict

PROGRESS_EVERY_S = 5.0


def verify(
    folder: RegionFolder,
    name: RegionName = None,
    register: RegisterFile = None,
    publication: Annotated[
        Path | None,
        typer.Option(metavar="JSON", help="Verify this publication; by default, compute one."),
    ] = None,
    method: MethodKind = Method.PER_TIE,
    levels: LevelsKind = Levels.PLANS,
    effort: Effort = None,
    objective: ObjectiveKind = Kind.CURTAILMENT,
    curtailment_price: CurtailmentPrice = None,
    samples: Annotated[int, typer.Option(min=1, metavar="N", help="How many points.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Which points.")] = 0,
    as_json: AsJson = False,
    dialect: "Dialect | None" = None,
) -> None:
    """Check a published region on a second solver.

    Each sampled point spans all periods, and is checked against the region's original
    constraints. The status is 1 if any fails.
    """
    from tieline.messages.publication import Publication, PublicationRequest
    from tieline_agent.capability.region import INTACT_ONLY
    from tieline_agent.method.publish import publish
    from tieline_agent.model.region import Region
    from tieline_agent.readers.document import read_document
    from tieline_agent.verification import verify as verification
    from tieline_cli.commands.region_inputs import open_region
    from tieline_study.case.files import read_file

    goal = read_objective(objective, curtailment_price)
    published = read_document(Publication, *read_file(publication)) if publication else None
    own = open_region(folder, name or (published.region if published else None), register, dialect)
    documents = own.network, own.border, own.forecast
    if published is None:
        request = PublicationRequest(
            id="verify",
            region=own.name or name or "alone",
            horizon=own.forecast.horizon,
            ties=own.ties,
            objective=goal,
            method=method.value,
            levels=levels.value,
        )
        progress(f"Computing the {method.value} publication")
        published, _ = publish(Region(*documents, own.outages), request, read_effort(effort))
    if own.contingencies.any or published.exposure:
        warn(INTACT_ONLY)
    progress(f"Checking {samples:,} points")
    verdict = verification.verify(
        *documents, own.ties, published, samples, seed, goal, _counting(samples), own.outages
    )
    if as_json:
        answer = {"region": published.region, "ties": published.ties, **asdict(verdict)}
        typer.echo(json.dumps(answer, default=lambda array: array.tolist()))
    else:
        _show(verdict, published)
    if verdict.failures:
        raise typer.Exit(1)


def _counting(samples: int) -> Callable[[int], None]:
    due = time.monotonic() + PROGRESS_EVERY_S

    def note(done: int) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + PROGRESS_EVERY_S
            progress(f"Checked {done:,} of {samples:,} points")

    return note


def _show(verdict: "Verdict", publication: "Publication") -> None:
    from tieline_cli.output.region.tables import when

    method = "grouped" if publication.grouping else "per-tie"
    say(f"Region {publication.region}, {method}: {publication.horizon}")
    say(f"{verdict.feasible:,} of {verdict.samples:,} sampled points are feasible")
    if verdict.failures:
        say("The published region is too large for these data. The worst points:")
    costed = publication.envelopes[0].periods[0].curtailment_mw is not None
    for failure in verdict.failures:
        miss, point = failure.miss, failure.point
        imports = zip(publication.ties, point.import_mw[miss.period], strict=True)
        unit = "per hour" if costed and miss.quantity == "z" else "MW"
        say(
            f"  sample {failure.sample} ({point.kind}), period "
            f"{when(publication.horizon, miss.period)}: "
            f"{miss.quantity} is out of reach by {miss.amount:,.4f} {unit}\n"
            f"    at z {point.z[miss.period]:,.2f}, imports "
            + ", ".join(f"{tie} {mw:,.2f}" for tie, mw in imports)
        )
