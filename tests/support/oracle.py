"""The central optimum by other means: one angle-form LP that shares no code with the product."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from tieline.messages.objective import CURTAILMENT

LOSS_PRICE = 1.01


def central_optimum_mwh(case):
    return central_optimum(case, CURTAILMENT)


def least_waste_mwh(case, **form):
    """What the product minimises: curtailment, plus HVDC losses at a little more."""
    return central_optimum(case, CURTAILMENT, loss_price=LOSS_PRICE, **form)


def waste_mwh(case, dispatch):
    """The same sum, for a dispatch of the whole system."""
    links, hours = case.network.links, case.forecast.horizon.period_hours
    lost_mw = sum(one.loss_share * sum(map(abs, dispatch.flow_mw[one.id])) for one in links)
    return dispatch.curtailment_mwh + LOSS_PRICE * lost_mw * hours


def central_optimum(case, objective, secants=8, loss_price=0, discharging=None):
    """The least curtailment or cost of the whole system, or None if it has no dispatch.

    A quadratic curve is taken as this many secants of equal width. What HVDC links lose or make in
    proportion to their flows is added at `loss_price`. `discharging` is the form of storage: by
    unit and period, whether the bound on its energy from above has the slope of discharging.
    """
    network, forecast = case.network, case.forecast
    lp, spilled_mw, priced = Program(), 0.0, objective.kind == "cost"
    spill_price = objective.curtailment_price_per_mwh if priced else 1
    for period in range(forecast.horizon.periods):
        inflow = {bus.id: [] for bus in network.buses}
        demand = _demand_mw(case, period)
        for unit in network.units:
            output, cap = (unit.id, period), _cap_mw(case, unit.id, period)
            if unit.id in forecast.available_mw:
                available = min(forecast.available_mw[unit.id][period], cap)
                lp.variable(output, 0, available, cost=-spill_price)
                spilled_mw += available
            else:
                lp.variable(
                    output, *(min(mw, cap) if cap else 0 for mw in (unit.min_mw, unit.max_mw))
                )
                enters = not period and (not cap or (unit.initial_mw or 0) > cap)
                if not (enters or _at_an_edge(case, unit.id, period)):
                    _ramps(lp, unit, period, forecast.horizon.period_minutes)
            if priced and unit.cost and cap:
                _running_cost(lp, unit, period, secants)
            inflow[unit.bus].append((output, 1))
        for store in network.storage:
            inflow[store.bus] += _storage(
                lp, case, store, period, priced, (discharging or {}).get(store.id)
            )
        for bus in network.buses:
            lp.variable((bus.id, period), None, None)  # The angle, times the base power.
        for branch in network.branches:
            flow, cap = (branch.id, period), _cap_mw(case, branch.id, period)
            rating = cap if branch.rating_mw is None else min(branch.rating_mw, cap)
            lp.variable(flow, -rating, rating)
            if not cap:
                continue
            drop = [((branch.from_bus, period), 1), ((branch.to_bus, period), -1)]
            terms = [*drop, (flow, -branch.reactance_pu * branch.tap)]
            lp.equal.append((terms, branch.shift_rad * network.base_mva))
            ends = branch.min_angle_rad, branch.max_angle_rad
            if ends != (None, None):
                across = ("across", branch.id, period)
                lp.variable(across, *(None if a is None else a * network.base_mva for a in ends))
                lp.equal.append(([*drop, (across, -1)], 0))
            inflow[branch.from_bus].append((flow, -1))
            inflow[branch.to_bus].append((flow, 1))
        for link in network.links:
            flow, cap = (link.id, period), _cap_mw(case, link.id, period)
            lp.variable(flow, *(max(-cap, min(mw, cap)) for mw in (link.min_mw, link.max_mw)))
            lp.variable(size := ("size", *flow), 0, None, cost=loss_price * link.loss_share)
            lp.at_most += [([(flow, sign), (size, -1)], 0) for sign in (1, -1)]
            inflow[link.from_bus].append((flow, -1))
            inflow[link.to_bus].append((flow, 1 - link.loss_share))
            demand[link.to_bus] += link.loss_mw if cap else 0
        for tie, rate in case.tie_ramps.items():
            for sign in (1, -1) if period and not _at_an_edge(case, tie, period) else ():
                change = [((tie, period), sign), ((tie, period - 1), -sign)]
                lp.at_most.append((change, rate * forecast.horizon.period_minutes))
        lp.equal += [(inflow[bus], demand[bus]) for bus in inflow]
        for lost in covered_losses(case, period):
            _after_a_loss(lp, case, period, lost)
    least, hours = lp.minimum(), forecast.horizon.period_minutes / 60
    return None if least is None else (spill_price * spilled_mw + least) * hours


def _storage(lp, case, store, period, priced, discharging):
    """Two bounds on the true energy, each a variable. Returns the terms of its output."""
    horizon, cap = case.forecast.horizon, _cap_mw(case, store.id, period)
    hours, last = horizon.period_minutes / 60, period == horizon.periods - 1
    out, into, fed, start = (
        *((one, store.id, period) for one in ("out", "in", "fed")),
        ("start", store.id),
    )
    lp.variable(out, 0, min(store.discharge_mw, cap), cost=priced * store.cost_per_mwh)
    lp.variable(into, 0, min(store.charge_mw, cap))
    lp.variable(fed, 0, case.forecast.inflow_mw.get(store.id, [0] * horizon.periods)[period])
    if not period:
        given = store.initial_mwh
        lp.variable(
            start, *((store.min_mwh, store.energy_mwh) if given is None else (given, given))
        )
    gain, loss = store.charge_efficiency, 1 / store.discharge_efficiency
    slope = loss if discharging and discharging[period] else gain
    least = max(store.min_mwh, last * (store.final_mwh or 0))
    for name, limits, (up, down) in (
        ("lower", (least, None), (gain, loss)),
        ("upper", (None, store.energy_mwh), (slope, slope)),
    ):
        lp.variable(now := (name, store.id, period), *limits)
        before = (name, store.id, period - 1) if period else start
        terms = [(into, hours * up), (out, -hours * down), (fed, hours), (now, -1)]
        lp.equal.append(([*terms, (before, (1 - store.standing_loss) ** hours)], 0))
    if last and None in (store.initial_mwh, store.final_mwh):
        lp.at_most.append(([(start, 1), (("lower", store.id, period), -1)], 0))
    return [(out, 1), (into, -1)]


def in_service(case, period):
    return [one for one in case.network.branches if _cap_mw(case, one.id, period)]


def covered_losses(case, period):
    """The listed branches whose two ends stay connected without them."""
    live, listed = in_service(case, period), case.contingencies
    for lost in (one for one in live if listed.all or one.id in listed.branches):
        reached, others = (
            {lost.from_bus},
            [{one.from_bus, one.to_bus} for one in live if one is not lost],
        )
        while more := set().union(*(ends for ends in others if ends & reached)) - reached:
            reached |= more
        if lost.to_bus in reached:
            yield lost


def emergency_mw(case, branch, period):
    rated_mw = (
        np.inf if branch.rating_mw is None else max(branch.rating_mw, branch.emergency_mw or 0)
    )
    return min(rated_mw, _cap_mw(case, branch.id, period))


def _after_a_loss(lp, case, period, lost):
    """A second power flow, without the branch. Each bus sends out as much as in the first."""
    network, state = case.network, (period, lost.id)
    change = {bus.id: [] for bus in network.buses}
    for bus in network.buses:
        lp.variable((bus.id, *state), None, None)
    for branch in in_service(case, period):
        terms = [((branch.id, period), -1)]
        if branch is not lost:
            most = emergency_mw(case, branch, period)
            lp.variable(flow := (branch.id, *state), -most, most)
            drop = [((branch.from_bus, *state), 1), ((branch.to_bus, *state), -1)]
            lp.equal.append(
                (
                    [*drop, (flow, -branch.reactance_pu * branch.tap)],
                    branch.shift_rad * network.base_mva,
                )
            )
            terms.append((flow, 1))
        change[branch.from_bus] += terms
        change[branch.to_bus] += [(key, -sign) for key, sign in terms]
    lp.equal += [(terms, 0) for terms in change.values()]


def _outages(case, element, period):
    length = timedelta(minutes=case.forecast.horizon.period_minutes)
    start = case.forecast.horizon.start + period * length
    own = [one for one in case.outages if one.element == element]
    return [one for one in own if one.start < start + length and one.end > start]


def _cap_mw(case, element, period):
    return min((one.max_mw or 0 for one in _outages(case, element, period)), default=np.inf)


def _at_an_edge(case, element, period):
    return _outages(case, element, period) != _outages(case, element, period - 1)


def _running_cost(lp, unit, period, secants):
    """A variable that lies above the line through each pair of neighbouring points."""
    curve, cost = unit.cost, ("cost", unit.id, period)
    if hasattr(curve, "points"):
        points = curve.points
    else:
        outputs = np.linspace(unit.min_mw, unit.max_mw, secants + 1)
        costs = np.polyval([curve.quadratic, curve.linear, curve.fixed], outputs)
        points = zip(outputs, costs, strict=True)
    lp.variable(cost, None, None, cost=1)
    for (left, left_cost), (right, right_cost) in pairwise(points):
        slope = (right_cost - left_cost) / (right - left)
        lp.at_most.append(([((unit.id, period), slope), (cost, -1)], slope * left - left_cost))


def _demand_mw(case, period):
    buses, series, demand = case.network.buses, case.forecast.load_mw, {}
    for bus in buses:
        load = bus.load_mw
        if str(bus.id) in series:
            load = series[str(bus.id)][period]
        elif load and f"area:{bus.area}" in series:
            total = sum(other.load_mw for other in buses if other.area == bus.area)
            load *= series[f"area:{bus.area}"][period] / total
        demand[bus.id] = load + bus.shunt_mw
    return demand


def _ramps(lp, unit, period, minutes):
    for sign, rate in ((1, unit.ramp_up_mw_per_min), (-1, unit.ramp_down_mw_per_min)):
        now = ((unit.id, period), sign)
        if rate is not None and period > 0:
            lp.at_most.append(([now, ((unit.id, period - 1), -sign)], rate * minutes))
        elif rate is not None and unit.initial_mw is not None:
            lp.at_most.append(([now], rate * minutes + sign * unit.initial_mw))


class Program:
    """Variables go by any key. A row is a list of (key, coefficient) and a right-hand side."""

    def __init__(self):
        self.columns, self.costs, self.bounds, self.equal, self.at_most = {}, [], [], [], []

    def variable(self, key, low, high, cost=0):
        assert key not in self.columns
        self.columns[key] = len(self.columns)
        self.costs.append(cost)
        self.bounds.append((low, high))

    def minimum(self):
        rows = *self._matrix(self.at_most), *self._matrix(self.equal)
        answer = linprog(self.costs, *rows, bounds=self.bounds)
        assert answer.status in (0, 2), answer.message
        self.answer = answer
        return answer.fun if answer.status == 0 else None

    def value(self, key):
        return self.answer.x[self.columns[key]]

    def _matrix(self, rows):
        entries = [
            (row, self.columns[key], coefficient)
            for row, (terms, _) in enumerate(rows)
            for key, coefficient in terms
        ]
        *places, values = np.reshape(entries, (-1, 3)).T
        shape = len(rows), len(self.columns)
        matrix = sparse.coo_array((values, np.array(places, dtype=int)), shape)
        return matrix.tocsr(), np.array([side for _, side in rows], dtype=float)
