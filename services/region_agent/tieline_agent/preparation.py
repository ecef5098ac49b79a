"""What a region tells the coordinator before a run."""

from contextlib import suppress
from math import inf

from tieline.errors import InputError
from tieline.limits import MAX_PERIODS
from tieline.messages.exchange import Preparation, PreparationRequest
from tieline.messages.grid import Unit
from tieline.messages.horizon import Horizon
from tieline.messages.outages import Outage
from tieline.outages import of_kind
from tieline_agent.model import contingencies
from tieline_agent.model.columns import by_id
from tieline_agent.model.fleet import renewable_mw
from tieline_agent.model.outages import resolved
from tieline_agent.store.inputs import InputStore, Snapshot


def preparation(
    request: PreparationRequest, store: InputStore, *, ready: bool, has_sequel: bool
) -> Preparation:
    """A region that is not ready says no more. Its operator is told why when it has to publish."""
    horizon, most_minutes = request.horizon, request.look_ahead_minutes
    ahead = min(most_minutes // horizon.period_minutes, MAX_PERIODS - horizon.periods)
    with suppress(InputError):
        if ready:
            inputs = store.snapshot(horizon, ahead)
            renewable = renewable_mw(inputs.network.units, by_id(inputs.network, inputs.forecast))
            slow = [unit for unit in inputs.network.units if unit.id not in renewable]
            listed = contingencies.resolved(inputs.contingencies, inputs.network, inputs.border)
            return Preparation(
                ready=True,
                has_contingencies=listed.any,
                lists_all_ties=listed.all,
                listed_ties=[tie.id for tie in inputs.border.ties if tie.id in listed.branches],
                tie_outages=tie_outages(inputs, horizon.part(-1, horizon.periods + ahead + 1)),
                forecast_minutes=round(inputs.sequel.horizon.span.minutes) if inputs.sequel else 0,
                wanted_minutes=_wanted_minutes(slow, horizon, most_minutes),
                has_sequel=has_sequel,
            )
    return Preparation(
        ready=False, tie_outages=[], forecast_minutes=0, wanted_minutes=0, has_sequel=has_sequel
    )


def tie_outages(inputs: Snapshot, during: Horizon) -> list[Outage]:
    """Those that the region's own operator has declared, by id."""
    outages = of_kind(resolved(inputs.outages, inputs.network, inputs.border), "tie")
    return [one for one in outages if one.overlaps(during)]


def _wanted_minutes(units: list[Unit], horizon: Horizon, most_minutes: int) -> int:
    """The end of a horizon matters for as long as the slowest unit needs to cross its range.

    That time is rounded up to a power of two of hours, so that it tells little of any unit.
    """
    slowest = max(map(_minutes_to_cross, units), default=0.0)
    if slowest <= horizon.period_minutes:
        return 0
    minutes = 60
    while minutes + 1 < slowest and minutes < most_minutes:
        minutes *= 2
    return min(minutes, most_minutes)


def _minutes_to_cross(unit: Unit) -> float:
    rates = (unit.ramp_up_mw_per_min, unit.ramp_down_mw_per_min)
    rate, span_mw = min(inf if one is None else one for one in rates), unit.max_mw - unit.min_mw
    return span_mw / rate if rate else inf if span_mw else 0.0
