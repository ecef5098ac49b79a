"""Random small interconnections with every quirk of the model. Most, not all, have a dispatch."""

from collections import Counter
from datetime import UTC, datetime

import numpy as np
from hypothesis import strategies as st

from tieline.messages.grid import (
    Branch,
    Bus,
    Forecast,
    Link,
    Network,
    PiecewiseCost,
    PolynomialCost,
    Unit,
)
from tieline.messages.horizon import Horizon
from tieline_cli.study.case import Case

recipes = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 2**32 - 1),
        "regions": st.integers(2, 4),
        "periods": st.sampled_from([3, 4, 2, 6, 1]),
        "minutes": st.sampled_from([60, 15, 30, 120]),
    }
)
"""Arguments for `random_case`. A failure prints its recipe, which is all it takes to repeat it."""


def random_case(seed, regions=3, periods=4, minutes=60):
    horizon = Horizon(
        start=datetime(2030, 1, 1, tzinfo=UTC), period_minutes=minutes, periods=periods
    )
    return _Builder(np.random.default_rng([seed, regions, periods, minutes]), horizon).case(regions)


def with_costs(case, seed, scale=1.0):
    """Curves of every kind, at up to about 100 × scale per MWh. Some renewables are subsidised."""
    rng, units = np.random.default_rng(seed), []
    for unit in case.network.units:
        fixed, linear, rise = scale * rng.uniform([0, 5, 0], [200, 60, 40])
        kind = rng.integers(3)
        if unit.id in case.forecast.available_mw:
            cost = [None, PolynomialCost(), PolynomialCost(linear=-linear / 10)][kind]
        elif kind == 2:
            mw = unit.max_mw * np.array([0.2, 0.4, 0.6, 0.9])  # Outputs go beyond both ends.
            slopes = linear + rise * np.array([0, 0, 0.3, 1])
            costs = fixed + np.cumsum(slopes * np.diff(mw, prepend=0))
            cost = PiecewiseCost(points=list(zip(mw, costs, strict=True)))
        else:
            quadratic = kind * rise / (2 * unit.max_mw)
            cost = PolynomialCost(fixed=fixed, linear=linear, quadratic=quadratic)
        units.append(unit.model_copy(update={"cost": cost}))
    return Case(case.network.model_copy(update={"units": units}), case.forecast)


class _Builder:
    def __init__(self, rng, horizon):
        self.rng, self.horizon, self.uniform = rng, horizon, rng.uniform
        self.buses, self.units, self.branches, self.links = [], [], [], []
        self.load_mw, self.available_mw = {}, {}
        self.base_mva = self.pick([100, 100, 50])

    def chance(self, share):
        return self.rng.random() < share

    def pick(self, items):
        return items[self.rng.integers(len(items))]

    def case(self, regions):
        mainlands, joinable = [], []
        for area in range(1, regions + 1):
            mainlands.append(self.island(area, self.pick([1, 2, 3, 4, 5])))
            joinable.append(list(mainlands[-1]))
            while self.chance(0.3):
                island = self.island(area, self.pick([1, 1, 2]))
                if self.chance(0.2):
                    self.link(self.pick(mainlands[-1]), island[0])
                elif self.chance(0.7):
                    joinable[-1] += island * 2
        for area in range(1, regions):
            self.tie(self.pick(mainlands[area]), self.pick(self.pick(mainlands[:area])))
        for _ in range(self.pick([0, 1, 2, 3, 4])):
            one, other = self.rng.choice(regions, 2, replace=False)
            self.tie(self.pick(joinable[one]), self.pick(joinable[other]))
        network = Network(
            base_mva=self.base_mva,
            buses=self.buses,
            units=self.units,
            branches=self.branches,
            links=self.links,
        )
        series = {"load_mw": self.load_mw, "available_mw": self.available_mw}
        return Case(network, Forecast(horizon=self.horizon, **series))

    def island(self, area, size):
        """Connected buses with their loads and, nearly always, units enough to serve them."""
        ids = [len(self.buses) + 1 + offset for offset in range(size)]
        shape = 1 + np.cumsum(self.uniform(-0.07, 0.07, self.horizon.periods))
        demand_mw = np.zeros(self.horizon.periods)
        for bus in ids:
            load = self.uniform(10, 60) if bus == ids[0] or self.chance(0.6) else 0.0
            shunt = self.uniform(0, 3) if self.chance(0.2) else 0.0
            self.buses.append(Bus(id=bus, area=area, load_mw=load, shunt_mw=shunt))
            self.load_mw[str(bus)] = (load * shape).tolist()
            demand_mw += load * shape + shunt
        for position, bus in enumerate(ids[1:], start=1):
            self.branch(self.pick(ids[:position]), bus, (50, 160))
        for _ in range(self.pick([0, 1, 2]) if size > 1 else 0):
            self.branch(*self.rng.choice(ids, 2, replace=False).tolist(), (30, 120))
        if not self.chance(0.03):
            count = self.pick([1, 2])
            for _ in range(count):
                self.thermal(self.pick(ids), demand_mw / count)
        for _ in range(self.pick([0, 1, 1, 2])):
            most = demand_mw.max() * self.uniform(0.3, 2)
            name = self.unit(bus=self.pick(ids), max_mw=most)
            shares = self.uniform(-0.3, 1.1, self.horizon.periods).clip(0, 1)
            self.available_mw[name] = (most * shares).tolist()
        return ids

    def unit(self, **fields):
        self.units.append(Unit(id=f"G{len(self.units) + 1}", **fields))
        return self.units[-1].id

    def thermal(self, bus, share_mw):
        """Its ramps are about what it takes to follow its share of the demand, and no more."""
        step_mw = max(abs(np.diff(share_mw)).max(initial=0), 0.03 * share_mw[0])
        up, down = (
            None
            if self.chance(0.2)
            else step_mw * self.uniform(0.95, 4) / self.horizon.period_minutes
            for _ in range(2)
        )
        self.unit(
            bus=bus,
            min_mw=share_mw.min() * self.uniform(0, 0.6),
            max_mw=share_mw.max() * self.uniform(1, 2),
            ramp_up_mw_per_min=up,
            ramp_down_mw_per_min=down,
            initial_mw=share_mw[0] + step_mw * self.uniform(-1, 1) if self.chance(0.3) else None,
        )

    def tie(self, one, other):
        ends = (one, other) if self.chance(0.5) else (other, one)
        if self.chance(0.2):
            self.link(*ends)
        else:
            self.branch(*ends, (15, 90))

    def branch(self, one, other, rating_mw):
        reactance = -self.uniform(0.005, 0.02) if self.chance(0.08) else self.uniform(0.05, 0.4)
        branch = Branch(
            id=f"L{len(self.branches) + 1}",
            from_bus=one,
            to_bus=other,
            reactance_pu=reactance,
            tap=self.uniform(0.9, 1.1) if self.chance(0.25) else 1,
            shift_rad=self.uniform(-0.04, 0.04) if self.chance(0.2) else 0,
            rating_mw=None if self.chance(0.2) else self.uniform(*rating_mw),
        )
        self.branches.append(branch)

    def link(self, one, other):
        most, lossy = self.uniform(10, 60), self.chance(0.6)
        link = Link(
            id=f"DC{len(self.links) + 1}",
            from_bus=one,
            to_bus=other,
            min_mw=self.pick([-most, -most, 0, 2]),
            max_mw=most,
            loss_mw=self.uniform(0, 1) * lossy,
            loss_share=self.uniform(0, 0.05) * lossy,
        )
        self.links.append(link)


def quirks(case):
    """Whether a case has each quirk, so that a test can tell what it has covered."""
    network = case.network
    area = {bus.id: bus.area for bus in network.buses}
    inner = [one for one in network.branches if area[one.from_bus] == area[one.to_bus]]
    ties = [one for one in network.branches if one not in inner]
    hvdc = [one for one in network.links if area[one.from_bus] != area[one.to_bus]]
    island = {bus: frozenset([bus]) for bus in area}
    for branch in inner:
        joined = island[branch.from_bus] | island[branch.to_bus]
        island |= dict.fromkeys(joined, joined)
    islands = set(island.values())
    border = Counter(bus for tie in ties + hvdc for bus in (tie.from_bus, tie.to_bus))
    return {
        "loop in a region": len(inner) > len(area) - len(islands),
        "loop of ties": len(ties) >= len(islands),
        "several islands": len(islands) > len(set(area.values())),
        "single-bus island": any(len(buses) == 1 for buses in islands),
        "island without ties": any(buses.isdisjoint(border) for buses in islands),
        "several ties on a bus": max(border.values()) > 1,
        "initial output": any(unit.initial_mw is not None for unit in network.units),
        "shunt": any(bus.shunt_mw for bus in network.buses),
        "tap": any(branch.tap != 1 for branch in network.branches),
        "shifter": any(branch.shift_rad for branch in inner),
        "shifter on a tie": any(tie.shift_rad for tie in ties),
        "parallel branches": len({frozenset([b.from_bus, b.to_bus]) for b in inner}) < len(inner),
        "unrated branch": any(branch.rating_mw is None for branch in inner),
        "unrated tie": any(tie.rating_mw is None for tie in ties),
        "negative reactance": any(branch.reactance_pu < 0 for branch in network.branches),
        "HVDC tie with losses": any(link.loss_share for link in hvdc),
        "HVDC in a region": len(hvdc) < len(network.links),
        "short periods": case.forecast.horizon.period_minutes < 60,
        "long periods": case.forecast.horizon.period_minutes > 60,
    }
