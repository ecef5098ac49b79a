"""Check sampled points of a publication against the region's own limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

from tieline.errors import InputError
from tieline.messages.grid import Border, Forecast, Network
from tieline.messages.objective import CURTAILMENT, Objective
from tieline.messages.outages import Outage
from tieline.messages.publication import Publication
from tieline.messages.ties import Tie
from tieline_agent.verification.checker import Checker, Miss
from tieline_agent.verification.sampling import Point, Sampler

__all__ = ["Checker", "Failure", "Verdict", "verify"]

FAILURES_KEPT = 10


@dataclass(frozen=True)
class Failure:
    sample: int
    point: Point
    miss: Miss


@dataclass(frozen=True)
class Verdict:
    samples: int
    feasible: int
    failures: list[Failure]
    """The worst few, worst first."""


def verify(
    network: Network,
    border: Border,
    forecast: Forecast,
    ties: Sequence[Tie],
    publication: Publication,
    samples: int = 1000,
    seed: int = 0,
    objective: Objective = CURTAILMENT,
    progress: Callable[[int], None] = lambda done: None,
    outages: Sequence[Outage] = (),
) -> Verdict:
    """`ties` are the register's entries, and `objective` is the one that was published for."""
    _require_fit(border, forecast, publication, objective)
    by_id = {tie.id: tie for tie in ties}
    if missing := [tie for tie in publication.ties if tie not in by_id]:
        raise InputError.at("register", f"it has no tie {', '.join(missing)}")
    own = [by_id[tie] for tie in publication.ties]
    if any(publication.region not in (tie.from_region, tie.to_region) for tie in own):
        raise InputError.at("publication", f"not all its ties end in region {publication.region}")
    checker = Checker(network, border, forecast, publication.region, own, objective, outages)
    failed, worst = 0, list[Failure]()
    for number, point in enumerate(islice(Sampler(publication, seed), samples)):
        if miss := checker.miss(point.import_mw, point.z, point.angle_rad):
            failed += 1
            worst.append(Failure(number, point, miss))
            worst = sorted(worst, key=lambda one: -one.miss.amount)[:FAILURES_KEPT]
        progress(number + 1)
    return Verdict(samples, samples - failed, worst)


def _require_fit(
    border: Border, forecast: Forecast, publication: Publication, objective: Objective
) -> None:
    if publication.horizon != forecast.horizon:
        cause = f"it has {publication.horizon}, but the forecast has {forecast.horizon}"
        raise InputError.at("publication", cause)
    theirs = any(end.neighbour == publication.region for end in border.ties)
    if theirs or set(publication.ties) != {end.id for end in border.ties}:
        cause = f"it is region {publication.region}'s, and does not fit this region's ties"
        raise InputError.at("publication", cause)
    costed = publication.envelopes[0].periods[0].curtailment_mw is not None
    if costed != (objective.kind == "cost"):
        kind = "cost" if costed else "curtailment"
        raise InputError.at("publication", f"its z is {kind}; verify it with that objective")
