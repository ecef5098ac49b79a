"""The hours of RTS-GMLC that cannot be dispatched: the paper's coordination, and ours."""

from collections import Counter
from datetime import date, timedelta

from benchmarks.bench import Bench, WrongResultError
from benchmarks.cases import rts
from benchmarks.paper.judge import Judge
from benchmarks.paper.literal import coordinate_literally
from benchmarks.paper.settings import Settings
from tieline.messages.method import Method
from tieline.messages.publication import PublicationRequest
from tieline_agent.method.publish import publish
from tieline_agent.model.region import Region
from tieline_coordinator.method.coordination import Coordination
from tieline_study.case.data import CaseData
from tieline_study.case.split import split

LITERAL, FLOWS_ONLY = "literal", "literal, its angles waived"
OURS: tuple[Method, ...] = ("grouped", "per-tie")
_DAYS_IN_2020 = 366

Verdicts = list[bool | None]
"""For each hour, whether it can be dispatched; None if there is no schedule."""


def compare(bench: Bench, settings: Settings) -> None:
    totals: dict[str, Counter[bool | None]] = {}
    for day in spread(settings.days):
        with bench.row("hours not dispatched, by day", day=str(day)) as row:
            for name, hours in verdicts(rts(day).case).items():
                totals.setdefault(name, Counter()).update(hours)
                row[name] = len(hours) - hours.count(True)
    for name, count in totals.items():
        with bench.row("hours not dispatched", coordination=name, hours=count.total()) as row:
            row |= {"no_schedule": count[None], "posted_but_infeasible": count[False]}
            row["share"] = 1 - count[True] / count.total()
            if name in OURS and count[False]:
                raise WrongResultError("a schedule of ours cannot be dispatched")


def spread(count: int) -> list[date]:
    """The middle day of each of so many equal parts of 2020."""
    offsets = (int((part + 0.5) * _DAYS_IN_2020 / count) for part in range(count))
    return [date(2020, 1, 1) + timedelta(days=offset) for offset in offsets]


def verdicts(case: CaseData) -> dict[str, Verdicts]:
    judge, posted = Judge(case), list(enumerate(coordinate_literally(case)))
    found: dict[str, Verdicts] = {
        name: [
            judge.dispatchable(t, one.flow_mw, one.angle_rad if angles else None) if one else None
            for t, one in posted
        ]
        for name, angles in ((LITERAL, True), (FLOWS_ONLY, False))
    }
    for method in OURS:
        flows = _one_exchange(case, method)
        found[method] = [
            judge.dispatchable(t, {tie: mw[t] for tie, mw in flows.items()}) if flows else None
            for t, _ in posted
        ]
    return found


def _one_exchange(case: CaseData, method: Method) -> dict[str, list[float]] | None:
    """Our tie flows, with no repair. If any hour is unmatched, nothing is posted."""
    parts, horizon = split(case), case.forecast.horizon
    coordination = Coordination(parts.ties, horizon)
    for name, own in parts.regions.items():
        ties = [tie for tie in parts.ties if name in (tie.from_region, tie.to_region)]
        request = PublicationRequest(
            id=name, region=name, horizon=horizon, ties=ties, method=method
        )
        coordination.add(publish(Region(own.network, own.border, own.forecast), request)[0])
    outcome = coordination.solve()
    return None if outcome.unmatched else outcome.flow_mw
