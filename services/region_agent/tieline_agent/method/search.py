"""The vertex search: each period of each envelope, minimised in many directions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil

import numpy as np

from tieline.arrays import Flags, Floats, Ints
from tieline.messages.publication import Envelope
from tieline_agent.method.masking import masking_bounds, reveals_forecast
from tieline_agent.method.tasks import Mapper, windows
from tieline_agent.method.vertices import Images, margins_of, vertex_set
from tieline_agent.model.batch import Batches, Levers, PeriodBatch, Solved
from tieline_agent.model.limits import WITHIN_A_PERIOD
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.limits.forms import Kinds
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.limits.sliding import Bands, Sliders
from tieline_agent.model.system import System

SEARCH_LIMITS: Kinds = WITHIN_A_PERIOD
"""The ramps hold too, through each envelope's bands: see `Ramp.bands_around` and `sliding`. So
does stored energy: through the plans, or through the running sums of `stores`."""

PERIODS_PER_SEARCH = 24
NUMBERS_PER_SEARCH = 60_000
"""Directions × variables. A task takes each direction through its periods, starting each LP from
the one before. Both sizes are fixed, so that the result does not depend on the workers."""


@dataclass(frozen=True)
class Probes:
    """Directions in which to search an envelope."""

    plan: Floats | None
    """Period × state. It is published too. Bands that slide have none."""
    directions: Floats
    """Period × direction × price."""
    reach_mw: Floats | float = np.inf
    """Direction × tie: how far from the plan's imports each direction may go."""
    bands: Bands | None = None
    """The envelope's, if they are not to be drawn around the plan."""
    slider_prices: Floats | float = 0.0
    """Direction × slider, per MW of its units' travel."""
    flow_prices: Floats | float = 0.0
    """Period × direction × carried flow, per MW."""
    storage_prices: Floats | float = 0.0
    """Period × direction × carried column of storage."""
    caution: Floats | float = 0.0
    """By direction: the share that it keeps free of what other regions' losses may need."""

    def prices(self, system: System) -> Floats:
        """Period × direction × price: the border's, the carried flows', and the storage's."""
        shape = self.directions.shape[:2]
        flows = np.broadcast_to(self.flow_prices, (*shape, len(system.limit(BranchRating).carried)))
        columns = len(system.limit(StoredEnergy).carried_columns)
        return np.dstack(
            [self.directions, flows, np.broadcast_to(self.storage_prices, (*shape, columns))]
        )

    def import_mw(self, system: System, side: int) -> Floats:
        periods, count, _ = self.directions.shape
        middle_mw = 0.0 if self.plan is None else self.plan[:, None, system.imports]
        return np.broadcast_to(middle_mw + side * self.reach_mw, (periods, count, len(system.ties)))


def _by_envelope(system: System, probes: Sequence[Probes]) -> list[tuple[Bands, list[Probes]]]:
    """Plans whose bands are equal share an envelope, as all do where no ramp can bind."""
    alike: dict[bytes, tuple[Bands, list[Probes]]] = {}
    for one in probes:
        if (bands := one.bands) is None:
            assert one.plan is not None
            around = system.limit(Ramp).bands_around(one.plan, system.low, system.high)
            around = system.limit(StoredEnergy).pinned(*around, one.plan)
            bands = Bands(*around, Sliders.none(*system.low.shape))
        key = b"".join(part.tobytes() for part in (bands.low, bands.high, bands.sliders.travel_mw))
        alike.setdefault(key, (bands, []))[1].append(one)
    return list(alike.values())


def distinct_levels(system: System, probes: Sequence[Probes]) -> list[tuple[Floats, Floats]]:
    """The bounds on the state of each envelope of `find_vertices`, where none slides."""
    return [(bands.low, bands.high) for bands, _ in _by_envelope(system, probes)]


def find_vertices(
    system: System,
    probes: Sequence[Probes],
    watched: Flags,
    mapper: Mapper,
    found: Sequence[Sequence[Floats]] = (),
) -> tuple[list[Envelope], Flags]:
    """The envelopes, and the period × branch flags of all that has been seen to bind.

    `found` holds further states to publish, by envelope and period. An envelope that slides may be
    empty in some period, and is then left out.
    """
    groups, watched = _by_envelope(system, probes), watched.copy()
    images = [
        _known(system, bands, group, found[index] if index < len(found) else None)
        for index, (bands, group) in enumerate(groups)
    ]
    search = _Search.of(system, groups)
    parts = list(product(windows(system.periods, PERIODS_PER_SEARCH), _lots(system, search)))
    tasks = [
        _Task(system.window(periods), search.part(periods, lot), np.any(watched[periods], axis=0))
        for periods, lot in parts
    ]
    for (periods, _), (by_envelope, binding) in zip(parts, mapper(_carry_out, tasks), strict=True):
        watched[periods] |= binding
        for index, by_period in by_envelope.items():
            for known, more in zip(images[index][periods], by_period, strict=True):
                known.append(more)
    envelopes = [
        Envelope(
            periods=[vertex_set(system, one) for one in own], margins=margins_of(bands.sliders)
        )
        for (bands, _), own in zip(groups, images, strict=True)
        if all(any(len(part.z) for part in one) for one in own)
    ]
    return envelopes, watched


def _known(
    system: System, bands: Bands, group: list[Probes], found: Sequence[Floats] | None
) -> list[list[Images]]:
    """By period: the feasible states that are published as they are."""
    known = []
    for period in range(system.periods):
        states = [one.plan[period] for one in group if one.plan is not None]
        if found:
            states += list(found[period][~reveals_forecast(system, found[period], period)])
        table = np.reshape(states, (len(states), system.low.shape[1]))
        known.append([Images.of(system, period, table, np.zeros((len(table), len(bands.sliders))))])
    return known


@dataclass(frozen=True)
class _Search:
    """All envelopes' directions in one list, and all their sliders in another."""

    low: Floats
    """Period × envelope × state."""
    high: Floats
    travel_mw: Floats
    """Period × slider × state."""
    slider_envelope: Ints
    envelope: Ints
    """By direction."""
    slider_prices: Floats
    """Direction × slider."""
    caution: Floats
    """By direction."""
    directions: Floats
    """Period × direction × price."""
    least_import_mw: Floats
    """Period × direction × tie: a direction may be confined to a part of its envelope."""
    most_import_mw: Floats
    masked: Flags
    """By period. Not where a plan curtails everything: its z has told the forecast already."""

    @classmethod
    def of(cls, system: System, groups: list[tuple[Bands, list[Probes]]]) -> "_Search":
        all_bands = [bands for bands, _ in groups]
        owners = np.repeat(np.arange(len(groups)), [len(bands.sliders) for bands in all_bands])
        probes = [(index, one) for index, (_, group) in enumerate(groups) for one in group]
        prices = [np.zeros((one.directions.shape[1], len(owners))) for _, one in probes]
        for table, (index, one) in zip(prices, probes, strict=True):
            table[:, owners == index] = one.slider_prices
        masked = np.ones(system.periods, dtype=bool)
        for plan in (one.plan for _, one in probes if one.plan is not None):
            masked &= ~reveals_forecast(system, plan, np.arange(system.periods))
        return cls(
            low=np.stack([bands.low for bands in all_bands], axis=1),
            high=np.stack([bands.high for bands in all_bands], axis=1),
            travel_mw=np.hstack([bands.sliders.travel_mw for bands in all_bands]),
            slider_envelope=owners,
            envelope=np.repeat([index for index, _ in probes], list(map(len, prices))),
            slider_prices=np.vstack(prices),
            caution=np.concatenate(
                [np.broadcast_to(one.caution, one.directions.shape[1]) for _, one in probes]
            ),
            directions=np.hstack([one.prices(system) for _, one in probes]),
            least_import_mw=np.hstack([one.import_mw(system, -1) for _, one in probes]),
            most_import_mw=np.hstack([one.import_mw(system, +1) for _, one in probes]),
            masked=masked,
        )

    def part(self, periods: slice, lot: slice) -> "_Search":
        """These periods of these directions."""
        return _Search(
            low=self.low[periods],
            high=self.high[periods],
            travel_mw=self.travel_mw[periods],
            slider_envelope=self.slider_envelope,
            envelope=self.envelope[lot],
            slider_prices=self.slider_prices[lot],
            caution=self.caution[lot],
            directions=self.directions[periods, lot],
            least_import_mw=self.least_import_mw[periods, lot],
            most_import_mw=self.most_import_mw[periods, lot],
            masked=self.masked[periods],
        )


def _lots(system: System, search: _Search) -> Iterator[slice]:
    """The directions of each task. Each has its share of every envelope, so all take as long."""
    variables = len(system.z_curves.unit) + len(system.ties)
    count = ceil(len(search.envelope) * variables / NUMBERS_PER_SEARCH)
    count += count % 2 if count > 1 else 0  # An even number keeps two cores busy to the end.
    return (slice(first, None, count) for first in range(count))


@dataclass(frozen=True)
class _Task:
    system: System
    search: _Search
    watched: Flags


def _carry_out(task: _Task) -> tuple[dict[int, list[Images]], Flags]:
    """What was found, by envelope and period, and what binds. All directions are solved in step."""
    system, search = task.system, task.search
    batches = Batches(system, SEARCH_LIMITS, task.watched)
    found: dict[int, list[Images]] = {int(index): [] for index in np.unique(search.envelope)}
    for period in range(system.periods):
        states, feasible, positions = _solve(batches[period], search, period)
        for index, images in found.items():
            rows = feasible & (search.envelope == index)
            own = positions[rows][:, search.slider_envelope == index]
            images.append(Images.of(system, period, states[rows], own))
    return found, batches.binding


def _solve(batch: PeriodBatch, search: _Search, period: int) -> Solved:
    """With the sliders' positions as the levers."""
    system, imports, prices = batch.system, batch.system.imports, search.directions[period]
    low, high = search.low[period, search.envelope], search.high[period, search.envelope]
    low[:, imports], high[:, imports] = (
        np.clip(wanted[period], low[:, imports], high[:, imports])
        for wanted in (search.least_import_mw, search.most_import_mw)
    )
    length_mw = search.travel_mw[period].sum(axis=1).clip(min=1.0)
    own = search.envelope[:, None] == search.slider_envelope
    levers = Levers(
        search.travel_mw[period] / length_mw[:, None], own * length_mw, search.slider_prices
    )
    periods = np.full(len(low), period)
    solved, caution = batch.solve_cautiously(
        periods, low, high, prices, levers, None, search.caution
    )
    again = solved.feasible & reveals_forecast(system, solved.states, period)
    if search.masked[period] and again.any():
        low[again] = masking_bounds(system, low[again], periods[again])
        masked = batch.solve_again(periods, low, high, prices, levers, again, caution)
        for table, instead in zip(solved, masked, strict=True):
            table[again] = instead[again]
    return solved._replace(levers=solved.levers / length_mw)
