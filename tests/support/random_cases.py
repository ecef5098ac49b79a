"""Random small interconnections with every quirk of the model. Most, not all, have a dispatch."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
from hypothesis import strategies as st

from tieline.messages.contingencies import Contingencies
from tieline.messages.grid import (
    Branch,
    Bus,
    Forecast,
    Link,
    Network,
    PiecewiseCost,
    PolynomialCost,
    Store,
    Unit,
)
from tieline.messages.horizon import Horizon
from tieline.messages.outages import Outage
from tieline_study.case.data import CaseData
from tieline_study.case.ties import tie_lines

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
    return CaseData(case.network.model_copy(update={"units": units}), case.forecast)


def with_outages(case, seed):
    """A few units, branches, links and ties are out or derated, and some ties get a ramp."""
    rng, network, horizon = np.random.default_rng(seed), case.network, case.forecast.horizon
    ties, outages = tie_lines(network), []
    for parts in (network.units, network.branches + network.links, ties):
        for part in (parts[at] for at in rng.integers(len(parts), size=rng.integers(3))):
            first, length = rng.integers(-1, 2 * horizon.periods), rng.integers(1, 5)
            start = horizon.start + first * horizon.step / 2
            times = {"start": start, "end": start + length * horizon.step / 2}
            max_mw = rng.uniform(10, 60) if rng.random() < 0.3 else None
            outages.append(Outage(element=part.id, max_mw=max_mw, **times))
    ramps = {one.id: rng.uniform(2, 20) / horizon.period_minutes for one in ties}
    ramps = {tie: rate for tie, rate in ramps.items() if rng.random() < 0.3}
    return replace(case, outages=outages, tie_ramps=ramps)


def with_contingencies(case, seed):
    """Most branches may be lost, or all. Most get an emergency rating, and some ties a twin."""
    rng, network = np.random.default_rng([seed, 1]), case.network
    twins = [one for one in tie_lines(network) if isinstance(one, Branch) and rng.random() < 0.4]
    branches = network.branches + [
        one.model_copy(update={"id": f"{one.id}b", "reactance_pu": rng.uniform(0.05, 0.4)})
        for one in twins
    ]
    branches = [
        one.model_copy(update={"emergency_mw": one.rating_mw * rng.uniform(0.9, 1.6)})
        if one.rating_mw and rng.random() < 0.7
        else one
        for one in branches
    ]
    some = [one.id for one in (*branches, *network.links) if rng.random() < 0.7]
    listed = Contingencies(branches=some) if some and seed % 4 else Contingencies(all=True)
    return replace(
        case, network=network.model_copy(update={"branches": branches}), contingencies=listed
    )


def with_a_meshed_export(case, seed):
    """A farm in region 1 and a town in region 2, joined on several ways through both.

    The ways are strong in region 1 and weak in region 2, so a loss in one overloads the other.
    """
    rng, network = np.random.default_rng([seed, 2]), case.network
    farm, town = len(network.buses) + 1, len(network.buses) + 2
    buses, branches = [Bus(id=farm, area=1), Bus(id=town, area=2, load_mw=250)], []
    near, far = ([bus.id for bus in network.buses if bus.area == area] for area in (1, 2))
    for way in range(rng.integers(2, 4)):
        stops = [farm, town + 2 * way + 1, town + 2 * way + 2, town]
        buses += [Bus(id=stops[1], area=1), Bus(id=stops[2], area=2)]
        legs = [*zip(pairwise(stops), (400, 400, rng.uniform(30, 90)), strict=True)]
        legs += [((stops[1], rng.choice(near)), 400), ((stops[2], rng.choice(far)), 400)][way:]
        branches += [
            Branch(
                id=f"W{one}-{other}",
                from_bus=one,
                to_bus=other,
                reactance_pu=rng.uniform(0.05, 0.3),
                rating_mw=mw,
            )
            for (one, other), mw in legs
        ]
    units = [Unit(id="farm", bus=farm, max_mw=300), Unit(id="town", bus=town, max_mw=300)]
    more = {"buses": buses, "branches": branches, "units": units}
    network = network.model_copy(update={key: getattr(network, key) + more[key] for key in more})
    available_mw = case.forecast.available_mw | {"farm": [300] * case.forecast.horizon.periods}
    own = {bus.id for bus in network.buses if bus.area == 1}
    listed = [
        one.id
        for one in network.branches
        if {one.from_bus, one.to_bus} <= own or rng.random() < 0.2
    ]
    forecast = case.forecast.model_copy(update={"available_mw": available_mw})
    return CaseData(network, forecast, contingencies=Contingencies(branches=listed))


def with_storage(case, seed):
    """One to three units of every kind: lossy, leaking, cyclic, full, fed by an inflow."""
    rng, horizon, stores, inflow_mw = (
        np.random.default_rng([seed, 3]),
        case.forecast.horizon,
        [],
        {},
    )
    for number in range(rng.integers(1, 4)):
        mw, most = rng.uniform(5, 40), rng.uniform(10, 120)
        initial = [None, most, 0.0, most * rng.random()][rng.integers(4)]
        leaks = rng.random() < 0.3
        store = Store(
            id=f"S{number}",
            bus=rng.choice([bus.id for bus in case.network.buses]),
            charge_mw=mw * rng.uniform(0.5, 1.5),
            discharge_mw=mw,
            energy_mwh=most,
            initial_mwh=initial,
            final_mwh=0.0 if leaks or rng.random() < 0.3 else None,
            charge_efficiency=rng.choice([1, 0.9, 0.7]),
            discharge_efficiency=rng.choice([1, 0.9, 0.7]),
            standing_loss=0.1 * leaks,
            cost_per_mwh=rng.uniform(0, 5),
        )
        stores.append(store)
        if rng.random() < 0.25:
            inflow_mw[store.id] = rng.uniform(0, mw, horizon.periods).tolist()
    network = case.network.model_copy(update={"storage": stores})
    return replace(
        case, network=network, forecast=case.forecast.model_copy(update={"inflow_mw": inflow_mw})
    )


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
        return CaseData(network, Forecast(horizon=self.horizon, **series))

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


UNLIMITED_MW = 20_000.0
"""What the readers put in place of an infinite limit."""


def extreme_case(seed):
    """A random case in which each region has one of the traits that `extremes` looks for."""
    horizon = Horizon(start=datetime(2030, 1, 1, tzinfo=UTC), period_minutes=60, periods=2)
    return _ExtremeBuilder(np.random.default_rng(seed), horizon).case(regions=2 + seed % 2)


class _ExtremeBuilder(_Builder):
    def island(self, area, size):
        trait = self.pick(["no unit", "no load", "empty", "unlimited", "corridor", "corridor"])
        first_unit, ids = len(self.units), super().island(area, size)
        if trait in ("no unit", "empty"):
            for unit in self.units[first_unit:]:
                self.available_mw.pop(unit.id, None)
            del self.units[first_unit:]
        share = {"no unit": 0.1, "no load": 0, "empty": 0}.get(trait, 1)
        for bus in ids:
            self.load_mw[str(bus)] = [share * mw for mw in self.load_mw[str(bus)]]
            if not share:
                self.buses[bus - 1] = Bus(id=bus, area=area)
        if trait == "no load":
            self.units[first_unit:] = [
                Unit(id=one.id, bus=one.bus, max_mw=one.max_mw) for one in self.units[first_unit:]
            ]
        if trait == "unlimited":
            self.unit(bus=self.pick(ids), min_mw=self.pick([0, -UNLIMITED_MW]), max_mw=UNLIMITED_MW)
        if trait == "corridor":
            self.corridor(area, self.pick(ids))
        return ids

    def corridor(self, area, start):
        """Wind behind many thin lines in parallel, which overload together, and many unrated."""
        far, middle = len(self.buses) + 1, len(self.buses) + 2
        self.buses += [Bus(id=far, area=area), Bus(id=middle, area=area)]
        for ends, rating_mw in (((far, middle), self.uniform(0.2, 1)), ((middle, start), None)):
            for _ in range(self.pick([17, 20])):
                line = {"from_bus": ends[0], "to_bus": ends[1], "rating_mw": rating_mw}
                name = f"L{len(self.branches) + 1}"
                self.branches.append(Branch(id=name, reactance_pu=0.3, **line))
        self.available_mw[self.unit(bus=far, max_mw=150)] = [150.0] * self.horizon.periods


def extremes(case):
    """Whether some region of a case has each trait."""
    network, found = case.network, Counter()
    for area in {bus.area for bus in network.buses}:
        buses = {bus.id for bus in network.buses if bus.area == area}
        units = [unit for unit in network.units if unit.bus in buses]
        inner = [one for one in network.branches if {one.from_bus, one.to_bus} <= buses]
        found.update(
            {
                "no unit": not units,
                "no load": not any(any(case.forecast.load_mw.get(str(bus), [])) for bus in buses),
                "one bus": len(buses) == 1,
                "unlimited unit": any(unit.max_mw == UNLIMITED_MW for unit in units),
                "many unrated branches": sum(one.rating_mw is None for one in inner) > 16,
            }
        )
    return found


def lossless(case):
    """For comparing costs with an LP that puts no price on the losses of HVDC links."""
    links = [link.model_copy(update={"loss_share": 0.0}) for link in case.network.links]
    return CaseData(case.network.model_copy(update={"links": links}), case.forecast)
