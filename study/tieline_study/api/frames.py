"""A case's data as DataFrames, and the way back from what a user has made of them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta, tzinfo
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tieline.errors import Fault, InputError, PartFault
from tieline.messages.grid import Branch, Forecast, Link, Network
from tieline.messages.horizon import Horizon
from tieline.text import counted
from tieline_agent.model.columns import by_id, totals_of
from tieline_agent.model.demand import demand_mw
from tieline_agent.model.uploads import FIELDS
from tieline_agent.names import quoted
from tieline_agent.readers.faults import Faults, faults_at
from tieline_study.case.data import CaseData
from tieline_study.case.ties import RAMP, tie_lines

Zone = str | tzinfo

_LIMITS = {"ac": ("rating_mw",), "hvdc": ("min_flow_mw", "max_flow_mw")}
"""The columns that may be changed, by the kind of tie."""


def over_time(horizon: Horizon, zone: Zone, columns: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """A row for the start of each period, and a column for each id."""
    times = pd.DatetimeIndex(horizon.times, name="time").tz_convert(zone)
    values = np.array(list(columns.values()), dtype=float).reshape(len(columns), len(times))
    return pd.DataFrame(values.T, index=times, columns=list(columns))


def load_frame(case: CaseData, zone: Zone) -> pd.DataFrame:
    """All load is in it, so that scaling it scales all: a bus with no forecast has its own load."""
    given, horizon = case.forecast.load_mw, case.forecast.horizon
    constant = {
        str(bus.id): [bus.load_mw] * horizon.periods
        for bus in case.network.buses
        if bus.load_mw and given.keys().isdisjoint([str(bus.id), *totals_of(bus)])
    }
    return over_time(horizon, zone, {**given, **constant})


def renewables_frame(case: CaseData, zone: Zone) -> pd.DataFrame:
    return over_time(case.forecast.horizon, zone, case.forecast.available_mw)


def inflow_frame(case: CaseData, zone: Zone) -> pd.DataFrame:
    return over_time(case.forecast.horizon, zone, case.forecast.inflow_mw)


def ties_frame(case: CaseData) -> pd.DataFrame:
    network = case.network
    region = {bus.id: bus.region_name for bus in network.buses}
    ties, rows = tie_lines(network), list[tuple[object, ...]]()
    for tie in ties:
        ends = region[tie.from_bus], region[tie.to_bus]
        buses = str(tie.from_bus), str(tie.to_bus)
        if isinstance(tie, Branch):
            rating_mw = math.inf if tie.rating_mw is None else tie.rating_mw
            rows.append((*ends, "ac", rating_mw, math.nan, math.nan, *buses))
        else:
            rows.append((*ends, "hvdc", math.nan, tie.min_mw, tie.max_mw, *buses))
    limits = *_LIMITS["ac"], *_LIMITS["hvdc"]
    columns = "from_region", "to_region", "kind", *limits, "from_bus", "to_bus"
    table = pd.DataFrame(rows, pd.Index([tie.id for tie in ties], name="tie"), columns)
    return table.assign(**{RAMP: [case.tie_ramps.get(tie.id, math.inf) for tie in ties]})


def units_frame(network: Network) -> pd.DataFrame:
    region = {bus.id: bus.region_name for bus in network.buses}
    rows = [
        (unit.name, unit.kind, region[unit.bus], str(unit.bus), unit.min_mw, unit.max_mw)
        for unit in network.units
    ]
    columns = "name", "kind", "region", "bus", "min_mw", "max_mw"
    return pd.DataFrame(rows, pd.Index([unit.id for unit in network.units], name="unit"), columns)


def buses_frame(network: Network) -> pd.DataFrame:
    rows = [(bus.name, bus.region_name, bus.area) for bus in network.buses]
    ids = pd.Index([str(bus.id) for bus in network.buses], name="bus")
    return pd.DataFrame(rows, ids, ("name", "region", "area"))


def forecast_from(
    case: CaseData, zone: Zone, load: pd.DataFrame, renewables: pd.DataFrame, inflow: pd.DataFrame
) -> Forecast:
    """Raises InputError with the faults of all tables."""
    faults, horizons = Faults(), dict[str, Horizon]()
    series = {name: getattr(case.forecast, field) for name, field in FIELDS.items()}
    tables = [
        ("load", load, load_frame),
        ("renewables", renewables, renewables_frame),
        ("inflow", inflow, inflow_frame),
    ]
    for name, table, original in tables:
        with faults.gathering(f"case.{name}"):
            require_frame(name, table)
            if name == "inflow" and table.columns.empty:
                series[name] = {}
            elif not table.equals(original(case, zone)):
                horizons[name] = _horizon(name, table.index, case.forecast.horizon)
                series[name] = _series(name, table)
            elif series[name]:  # Otherwise it is constant, and fits whatever times the other has.
                horizons[name] = case.forecast.horizon
    faults.raise_any()
    for (first, horizon), (name, other) in pairwise(horizons.items()):
        if other != horizon:
            raise InputError.at(f"case.{name}", f"it has {other}, but case.{first} has {horizon}")
    with faults_at("case"):
        forecast = Forecast(
            horizon=next(iter(horizons.values()), case.forecast.horizon),
            load_mw=series["load"],
            available_mw=series["renewables"],
            inflow_mw=series["inflow"],
        )
    forecast = by_id(case.network, forecast, {name: f"case.{name}" for name in series})
    demand_mw(case.network, forecast, "case.load")
    _require_effect(case, forecast)
    if gone := tuple(case.forecast.available_mw.keys() - forecast.available_mw.keys()):
        cause = f"without its column, {', '.join(sorted(gone))} would be a firm unit; set it to 0"
        raise InputError([PartFault("case.renewables", cause, "unit", "available_mw", gone)])
    return forecast


def _require_effect(case: CaseData, forecast: Forecast) -> None:
    """A bus's own column outranks its share of a total, which could leave a new total no effect."""
    loaded = [bus for bus in case.network.buses if bus.load_mw]
    for total in sorted(forecast.load_mw.keys() - case.forecast.load_mw.keys()):
        inside = [str(bus.id) for bus in loaded if total in totals_of(bus)]
        if inside and all(bus in forecast.load_mw for bus in inside):
            cause = (
                f"each of its buses has a column of its own; drop those: {', '.join(inside[:20])}"
            )
            place = f"case.load, column {quoted(total)}"
            raise InputError([PartFault(place, cause, "load", "load_mw", (total,))])


def with_limits_from(
    case: CaseData, ties: pd.DataFrame, units: pd.DataFrame, buses: pd.DataFrame
) -> CaseData:
    """The case with the ties' new limits. Any other change is refused, and none is ignored."""
    network, original, ramps = case.network, ties_frame(case), dict(case.tie_ramps)
    faults: list[Fault] = [
        _cell_fault(name, component, str(row), column, "this table cannot be changed")
        for name, component, table, unchanged in (
            ("units", "unit", units, units_frame(network)),
            ("buses", "bus", buses, buses_frame(network)),
        )
        for row, column, _ in _changes(name, table, unchanged)
    ]
    changed: dict[str, dict[str, float]] = {}
    if isinstance(ties, pd.DataFrame) and RAMP not in ties:
        original = original.drop(columns=RAMP)
    for tie, column, value in _changes("ties", ties, original):
        limits = _LIMITS[original.at[tie, "kind"]]
        if column == RAMP:
            if isinstance(value, Real) and (0 <= float(value) <= 1e12 or value == math.inf):
                ramps[tie] = float(value)
                continue
            cause = "it must be a number, and not negative; for no limit, give math.inf"
        elif column not in limits:
            cause = f"of this tie, only {' and '.join(limits)} can be changed, and its ramp"
        elif not isinstance(value, Real) or math.isnan(value):
            cause = "it must be a number; for an AC tie with no limit, give math.inf"
        else:
            changed.setdefault(tie, {})[column] = float(value)
            continue
        faults.append(_cell_fault("ties", "tie", tie, column, cause))
    lines: dict[str, Any] = {branch.id: branch for branch in network.branches}
    lines |= {link.id: link for link in network.links}
    for tie, values in changed.items():
        try:
            lines[tie] = _with_limits(lines[tie], values)
        except InputError as error:
            faults += [
                _cell_fault("ties", "tie", tie, next(iter(values)), one.cause)
                for one in error.faults
            ]
    if faults:
        raise InputError(faults)
    case = replace(case, tie_ramps={tie: rate for tie, rate in ramps.items() if rate < math.inf})
    if not changed:
        return case
    branches = [lines[one.id] for one in network.branches]
    links = [lines[one.id] for one in network.links]
    with faults_at("case.ties"):
        network = Network(**dict(network) | {"branches": branches, "links": links})
    return replace(case, network=network)


def _with_limits(line: Branch | Link, values: Mapping[str, float]) -> Branch | Link:
    names = {"rating_mw": "rating_mw", "min_flow_mw": "min_mw", "max_flow_mw": "max_mw"}
    fields: dict[str, Any] = {names[column]: value for column, value in values.items()}
    if fields.get("rating_mw") == math.inf:
        fields["rating_mw"] = None
    if isinstance(line, Link) and fields.get("min_mw", line.min_mw) > fields.get(
        "max_mw", line.max_mw
    ):
        raise InputError.at("case.ties", "min_flow_mw is above max_flow_mw")
    with faults_at("case.ties"):
        return type(line)(**dict(line) | fields)


def _changes(
    name: str, table: pd.DataFrame, original: pd.DataFrame
) -> Iterator[tuple[str, str, Any]]:
    """The row, the column and the new value of each cell that differs. The order is free."""
    require_frame(name, table)
    for what, now, before in (
        ("rows", table.index, original.index),
        ("columns", table.columns, original.columns),
    ):
        if odd := [*(set(now) ^ set(before)), *now[now.duplicated()]]:
            named = ", ".join(sorted(quoted(str(one)) for one in odd)[:10])
            raise InputError.at(f"case.{name}", f"{what} cannot be added or removed: {named}")
    table = table.loc[original.index, original.columns]
    same = (table == original).fillna(False) | (table.isna() & original.isna())
    for row, column in np.argwhere(~same.to_numpy(dtype=bool)):
        yield original.index[row], original.columns[column], table.iat[row, column]


def _cell_fault(name: str, component: str, row: str, column: str, cause: str) -> PartFault:
    return PartFault(f"case.{name}, {row}, {column}", cause, component, column, (row,))


def require_frame(name: str, table: object) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError.at(f"case.{name}", f"it must be a DataFrame, not {type(table).__name__}")
    if strays := [one for one in vars(table) if not one.startswith("_")]:
        # `table.typo = 5` sets an attribute, of which pandas says nothing.
        cause = f"there is no such column; remove the attribute with `del case.{name}.{strays[0]}`"
        raise InputError.at(f"case.{name}.{strays[0]}", cause)


def _horizon(name: str, times: pd.Index, before: Horizon) -> Horizon:
    """A single period lasts the index's frequency, or else as long as periods did before."""
    place = f"case.{name}, index"
    if not isinstance(times, pd.DatetimeIndex) or times.empty or times.hasnans:
        raise InputError.at(place, "it must hold the time at which each period starts")
    if times.tz is None:
        raise InputError.at(place, "its times have no zone; give them one with tz_localize")
    edges = times.append(times + times.freq) if len(times) == 1 and times.freq else times
    minutes = set((edges[1:] - edges[:-1]) / timedelta(minutes=1)) or {before.period_minutes}
    if len(minutes) > 1 or (step := minutes.pop()) % 1 or step <= 0:
        raise InputError.at(place, "its times must rise in equal steps of whole minutes")
    with faults_at(place):
        return Horizon(start=times[0].to_pydatetime(), period_minutes=step, periods=len(times))


def _series(name: str, table: pd.DataFrame) -> dict[str, list[float]]:
    component, field = "load" if name == "load" else "unit", FIELDS[name]
    series, faults = dict[str, list[float]](), list[Fault]()
    for label, column in table.items():
        is_number = [isinstance(one, Real) and not isinstance(one, bool) for one in column.tolist()]
        values = column.where(is_number).to_numpy(dtype=float, na_value=np.nan)
        bad = ~np.isfinite(values) | ((values < 0) & (name != "load"))
        place, ids = f"case.{name}, column {quoted(str(label))}", (str(label),)
        if str(label) in series:
            cause = f"it is there twice; ids are text, so write {str(label)!r} and not a number"
            faults.append(PartFault(place, cause, component, field, ids))
        elif bad.any():
            period = int(bad.argmax())
            rule = "a finite number" + ", and not negative" * (name != "load")
            cause = f"at {table.index[period]} it is {column.tolist()[period]!r}; it must be {rule}"
            faults.append(PartFault(place, cause, component, field, ids, period=period))
        series[str(label)] = values.tolist()
    if faults:
        raise InputError(faults)
    return series


def times_in_words(horizon: Horizon, zone: Zone) -> str:
    start = pd.Timestamp(horizon.start).tz_convert(zone)
    periods = f"{counted(horizon.periods, 'period')} of {horizon.period_minutes} minutes"
    return f"{periods} from {start:%Y-%m-%d %H:%M %Z}"
