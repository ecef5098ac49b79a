"""The central optimum by other means: one angle-form LP that shares no code with the product."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def central_optimum_mwh(case):
    """The least curtailment of the whole system, or None if it has no dispatch."""
    network, forecast = case.network, case.forecast
    lp, spilled_mw = _Program(), 0.0
    for period in range(forecast.horizon.periods):
        inflow = {bus.id: [] for bus in network.buses}
        demand = _demand_mw(case, period)
        for unit in network.units:
            output = (unit.id, period)
            if unit.id in forecast.available_mw:
                available = forecast.available_mw[unit.id][period]
                lp.variable(output, 0, available, cost=-1)
                spilled_mw += available
            else:
                lp.variable(output, unit.min_mw, unit.max_mw)
                _ramps(lp, unit, period, forecast.horizon.period_minutes)
            inflow[unit.bus].append((output, 1))
        for bus in network.buses:
            lp.variable((bus.id, period), None, None)  # The angle, times the base power.
        for branch in network.branches:
            flow, rating = (branch.id, period), branch.rating_mw
            lp.variable(flow, None if rating is None else -rating, rating)
            drop = [((branch.from_bus, period), 1), ((branch.to_bus, period), -1)]
            terms = [*drop, (flow, -branch.reactance_pu * branch.tap)]
            lp.equal.append((terms, branch.shift_rad * network.base_mva))
            inflow[branch.from_bus].append((flow, -1))
            inflow[branch.to_bus].append((flow, 1))
        for link in network.links:
            flow = (link.id, period)
            lp.variable(flow, link.min_mw, link.max_mw)
            inflow[link.from_bus].append((flow, -1))
            inflow[link.to_bus].append((flow, 1 - link.loss_share))
            demand[link.to_bus] += link.loss_mw
        lp.equal += [(inflow[bus], demand[bus]) for bus in inflow]
    least = lp.minimum()
    return None if least is None else (spilled_mw + least) * forecast.horizon.period_minutes / 60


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


class _Program:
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
        return answer.fun if answer.status == 0 else None

    def _matrix(self, rows):
        matrix = sparse.dok_array((len(rows), len(self.columns)))
        for row, (terms, _) in enumerate(rows):
            for key, coefficient in terms:
                matrix[row, self.columns[key]] += coefficient
        return matrix.tocsr(), np.array([side for _, side in rows], dtype=float)
