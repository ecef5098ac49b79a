"""Before any vertices: which rule holds, which ties are out, and how far to look ahead."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil, inf

from anyio.to_thread import run_sync

from tieline.clients.region import RegionClient
from tieline.errors import MismatchError
from tieline.limits import MAX_PERIODS
from tieline.messages.exchange import Preparation, PreparationRequest
from tieline.messages.horizon import Horizon, Span
from tieline.messages.outages import Outage
from tieline.messages.ties import Tie
from tieline.messages.timeline import Rule
from tieline.timeline import instant, just_before, without
from tieline_coordinator.method.tie_limits import TieLimits, TieSeam
from tieline_coordinator.runs.progress import Progress
from tieline_coordinator.runs.regions import Regions, insist
from tieline_coordinator.store.timeline import TimelineStore


@dataclass(frozen=True)
class Brief:
    """What a run schedules, and under which conditions."""

    horizon: Horizon
    released: list[str]
    """The regions whose agents are of version 1. They are sent nothing that came later."""
    tie_outages: list[Outage]
    ahead: int
    """How many periods beyond the horizon must be feasible too."""
    before: TieSeam | None = None
    after: TieSeam | None = None
    listing: Sequence[str] = ()
    """The regions that list contingencies. If there is one, all must withstand them."""
    listed_ties: frozenset[str] = frozenset()

    @property
    def rule(self) -> Rule:
        return "whole" if self.released else "periods"

    @property
    def extended(self) -> Horizon:
        return self.horizon.part(0, self.horizon.periods + self.ahead)

    @property
    def warnings(self) -> list[str]:
        return [
            f"the agent of region {name} is of version 1, so this run replaces as a whole every "
            "earlier schedule that it overlaps, and does not look ahead"
            for name in self.released
        ]

    def limits(self, ties: list[Tie]) -> TieLimits:
        return TieLimits(ties, self.extended, self.tie_outages, self.before, self.after)

    def as_sent(self, ties: list[Tie]) -> list[Tie]:
        """Without what an agent does not need to know, and one of version 1 would refuse."""
        unsent = ["ramp_mw_per_min", *([] if self.listing else ["emergency_mw"])]
        return [tie.model_copy(update=dict.fromkeys(unsent)) for tie in ties]

    def outages_for(self, region: str, ties: list[Tie]) -> list[Outage]:
        """An agent of version 1 gets none: to it, a tie that is out just carries nothing."""
        own = set() if region in self.released else {tie.id for tie in ties}
        return [one for one in self.tie_outages if one.element in own]


async def brief_for(regions: Regions, horizon: Horizon, progress: Progress) -> Brief:
    most_minutes, ties = progress.run.request.look_ahead_minutes, regions.register.ties
    request = PreparationRequest(horizon=horizon, look_ahead_minutes=most_minutes)

    async def ask(name: str, client: RegionClient) -> Preparation | None:
        answer = await insist(client.prepare, request)
        own = {tie.id for tie in regions.register.ties_of(name)}
        if answer and any(one.element not in own for one in answer.tie_outages):
            raise MismatchError("it names the outage of a tie that the register does not give it")
        if answer and not own.issuperset(answer.listed_ties):
            raise MismatchError("it lists a tie that the register does not give it")
        return answer

    answers = await regions.ask(ask)
    known = {name: answer for name, answer in answers.items() if answer}
    released = [name for name in answers if name not in known]
    outages = list(dict.fromkeys(one for answer in known.values() for one in answer.tie_outages))
    ahead = 0 if released else _periods_ahead(request, known, ties)
    listing = [name for name, answer in known.items() if answer.has_contingencies]
    listed = {tie for answer in known.values() for tie in answer.listed_ties}
    for name in (name for name, answer in known.items() if answer.lists_all_ties):
        listed |= {tie.id for tie in regions.register.ties_of(name) if tie.kind == "ac"}
    brief = Brief(horizon, released, outages, ahead, listing=listing, listed_ties=frozenset(listed))
    if any(tie.ramp_mw_per_min is not None for tie in ties):
        return await run_sync(_with_seams, brief, TimelineStore(progress.store.database))
    return brief


def _periods_ahead(
    request: PreparationRequest, answers: Mapping[str, Preparation], ties: list[Tie]
) -> int:
    """As far as any forecast reaches, and as anything that ramps has a use for."""
    horizon = request.horizon
    if any(one.has_sequel for one in answers.values()):
        return 0
    of_ties = [one for one in map(_minutes_to_cross, ties) if one > horizon.period_minutes]
    wanted = max([*of_ties, *(one.wanted_minutes for one in answers.values())])
    reach = min(request.look_ahead_minutes, max(one.forecast_minutes for one in answers.values()))
    periods = min(
        ceil(min(wanted, reach) / horizon.period_minutes), reach // horizon.period_minutes
    )
    return min(periods, MAX_PERIODS - horizon.periods)


def _minutes_to_cross(tie: Tie) -> float:
    if tie.ramp_mw_per_min is None:
        return 0.0
    least, most = tie.flow_limits_mw
    return (most - least) / tie.ramp_mw_per_min if tie.ramp_mw_per_min else inf


def _with_seams(brief: Brief, timeline: TimelineStore) -> Brief:
    horizon = brief.horizon

    def seam(edge: Span) -> TieSeam | None:
        for held in timeline.between(edge)[::-1]:
            if brief.rule == "periods" or not held.horizon.overlaps(horizon):
                period = next(filter(edge.overlaps, without([held.span], [horizon.span])))
                return TieSeam(period, held.flow_mw(), held.schedule.tie_outages)
        return None

    before, after = seam(just_before(horizon.start)), seam(instant(horizon.end))
    return replace(brief, before=before, after=after, ahead=0 if after else brief.ahead)
