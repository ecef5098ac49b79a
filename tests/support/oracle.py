"""The central optimum by other means: one angle-form LP that shares no code with the product."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from tieline.messages.objective import CURTAILMENT

LOSS_PRICE = 1.01


def central_optimum_mwh(case):
    return central_optimum(case, CURTAILMENT)


def least_waste_mwh(case):
    """What the product minimises: curtailment, plus HVDC losses at a little more."""
    return central_optimum(case, CURTAILMENT, loss_price=LOSS_PRICE)


def waste_mwh(case, dispatch):
    """The same sum, for a dispatch of the whole system."""
    links, hours = case.network.links, case.forecast.horizon.period_hours
    lost_mw = sum(one.loss_share * sum(map(abs, dispatch.flow_mw[one.id])) for one in links)
    return dispatch.curtailment_mwh + LOSS_PRICE * lost_mw * hours


def central_optimum(case, objective, secants=8, loss_price=0):
    """The least curtailment or cost of the whole system, or None if it has no dispatch.

    A quadratic curve is taken as this many secants of equal width. What HVDC links lose or make in
    proportion to their flows is added at `loss_price`.
    """
    network, forecast = case.network, case.forecast
    lp, spilled_mw, priced = Program(), 0.0, objective.kind == "cost"
    spill_price = objective.curtailment_price_per_mwh if priced else 1
    for period in range(forecast.horizon.periods):
        inflow = {bus.id: [] for bus in network.buses}
        demand = _demand_mw(case, period)
        for unit in network.units:
            output = (unit.id, period)
            if unit.id in forecast.available_mw:
                available = forecast.available_mw[unit.id][period]
                lp.variable(output, 0, available, cost=-spill_price)
                spilled_mw += available
            else:
                lp.variable(output, unit.min_mw, unit.max_mw)
                _ramps(lp, unit, period, forecast.horizon.period_minutes)
            if priced and unit.cost:
                _running_cost(lp, unit, period, secants)
            inflow[unit.bus].append((output, 1))
        for bus in network.buses:
            lp.variable((bus.id, period), None, None)  # The angle, times the base power.
        for branch in network.branches:
            flow, rating = (branch.id, period), branch.rating_mw
            lp.variable(flow, None if rating is None else -rating, rating)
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
            flow = (link.id, period)
            lp.variable(flow, link.min_mw, link.max_mw)
            lp.variable(size := ("size", *flow), 0, None, cost=loss_price * link.loss_share)
            lp.at_most += [([(flow, sign), (size, -1)], 0) for sign in (1, -1)]
            inflow[link.from_bus].append((flow, -1))
            inflow[link.to_bus].append((flow, 1 - link.loss_share))
            demand[link.to_bus] += link.loss_mw
        lp.equal += [(inflow[bus], demand[bus]) for bus in inflow]
    least, hours = lp.minimum(), forecast.horizon.period_minutes / 60
    return None if least is None else (spill_price * spilled_mw + least) * hours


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
