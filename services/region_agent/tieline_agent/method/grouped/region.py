"""A region's security region by the grouped method: groups, ranges, envelopes and polytopes."""

from dataclasses import dataclass

import numpy as np

from tieline.arrays import Flags, Floats
from tieline.errors import InfeasibleError
from tieline.messages.method import Levels
from tieline.messages.schedule import BorderState
from tieline_agent.method.grouped.extremes import import_ranges
from tieline_agent.method.grouped.groups import beyond_rating, first_groups, in_the_way, split
from tieline_agent.method.grouped.slices import Slice, find_slices
from tieline_agent.method.outline import Outline, outline
from tieline_agent.method.plans import plan_alone
from tieline_agent.method.search import distinct_levels
from tieline_agent.method.tasks import Mapper
from tieline_agent.model.aggregate import Aggregate
from tieline_agent.model.system import System


@dataclass(frozen=True)
class GroupedRegion:
    """Any point of one envelope's slices can be dispatched, however each group's import is split
    within the ranges."""

    system: Aggregate
    outline: Outline
    envelopes: list[list[Slice]]
    """Envelope × period."""
    watched: Flags
    warnings: list[str]
    """Why groups were split. They name branches, so they are for the operator alone."""

    @property
    def groups(self) -> list[list[str]]:
        return self.system.group_ids

    @property
    def least_import_mw(self) -> Floats:
        """Period × tie: the lower end of each range, equation (35) of the paper."""
        return self.system.low[:, self.system.imports]

    @property
    def most_import_mw(self) -> Floats:
        return self.system.high[:, self.system.imports]

    @property
    def angle_response(self) -> Floats:
        """Tie × tie, in radians per MW: θ = θ⁰ + angle_response @ imports."""
        return self.system.angle_response

    @property
    def capped(self) -> bool:
        return any(one.polytope.capped for envelope in self.envelopes for one in envelope)


def grouped_region(
    system: System,
    groups: list[list[str]] | None = None,
    levels: Levels = "plans",
    effort: float = 1.0,
    mapper: Mapper = map,
    in_force: BorderState | None = None,
) -> GroupedRegion:
    """Without `groups`, ties go by the operator's labels, else by neighbour."""
    members, ranges = first_groups(system, groups), import_ranges(system, mapper)
    warnings: list[str] = []
    while True:
        aggregate = Aggregate(system, members, *ranges)
        drawn = _outline_or_obstacle(system, aggregate, levels, effort, in_force)
        if isinstance(drawn, Outline):
            break
        members, warning = split(aggregate, *drawn)
        warnings.append(warning)
    bounds = distinct_levels(aggregate, drawn.probes)
    envelopes, watched = find_slices(aggregate, bounds, drawn.watched, effort, mapper)
    return GroupedRegion(aggregate, drawn, envelopes, watched, warnings)


def _outline_or_obstacle(
    system: System,
    aggregate: Aggregate,
    levels: Levels,
    effort: float,
    in_force: BorderState | None,
) -> Outline | tuple[int, int, str]:
    """An obstacle is the period and branch of a margin, and what that margin does."""
    if place := beyond_rating(aggregate):
        return *place, "is more than its rating"
    has_margins = aggregate.rating.margin_mw[np.isfinite(aggregate.rating.rated_mw)].any()
    try:
        drawn = outline(aggregate, levels, effort, in_force=in_force)
    except InfeasibleError:
        if not has_margins:
            raise
        return *in_the_way(aggregate, alone=False), "left the region no dispatch"
    lost_rest = levels == "plans" and has_margins and not drawn.alone and system.can_rest
    if lost_rest and plan_alone(system, drawn.watched):
        return *in_the_way(aggregate, alone=True), "left the region unable to stand alone"
    return drawn
