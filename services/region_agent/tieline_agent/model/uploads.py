"""One horizon's forecast, joined from uploads that overlap. Where they do, the latest wins."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from tieline.arrays import Flags, Floats, Ints
from tieline.errors import Fault, InputError
from tieline.messages.grid import Forecast, Network
from tieline.messages.horizon import Horizon, Span
from tieline.timeline import without
from tieline_agent.model.columns import by_id, totals_of
from tieline_agent.model.demand import demand_mw

FIELDS = {"load": "load_mw", "renewables": "available_mw", "inflow": "inflow_mw"}
_TICK = timedelta(microseconds=1)


class Upload(NamedTuple):
    forecast: Forecast
    replaces: bool
    """Whether it also takes away, in its times, the series that it does not hold."""


def why_not_loaded(horizon: Horizon, loaded: Sequence[Horizon]) -> str | None:
    """None if uploads cover the horizon, and none of its periods ends inside all of theirs."""
    if gaps := without([horizon.span], (one.span for one in loaded)):
        return "not uploaded" if gaps == [horizon.span] else f"not uploaded from {gaps[0]}"
    edges = {edge for one in loaded for edge in (*one.times, one.end)}
    if inside := next((edge for edge in (*horizon.times, horizon.end) if edge not in edges), None):
        return (
            f"{inside:%Y-%m-%d %H:%M} UTC lies inside a period of the forecasts; ask for periods "
            "that are made of whole ones of theirs"
        )
    return None


def joined(uploads: Sequence[Upload], horizon: Horizon) -> tuple[Forecast, list[Fault]]:
    """Each period's means, from uploads in their order. Series that are not whole give faults."""
    cuts = np.unique(np.concatenate([_edges(one.forecast.horizon, horizon) for one in uploads]))
    own = _edges(horizon, horizon)
    cuts = np.union1d(cuts.clip(own[0], own[-1]), own)
    share, firsts = np.diff(cuts) / (horizon.step / _TICK), np.searchsorted(cuts, own[:-1])
    fields: dict[str, dict[str, list[float]]] = {field: {} for field in FIELDS.values()}
    faults = []
    for kind, field in FIELDS.items():
        for name, mw in _latest(uploads, field, cuts, horizon).items():
            if not (missing := np.isnan(mw)).any():
                fields[field][name] = np.add.reduceat(mw * share, firsts).tolist()
            elif not missing.all():
                cause = f"it has no values from {_first_gap(missing, cuts, horizon.start)}"
                remedy = "give it for the whole horizon, or for none of it"
                faults.append(Fault(f"{kind} forecast, {name}", f"{cause}; {remedy}"))
    return Forecast(horizon=horizon, **fields), faults


def whole(uploads: Sequence[Upload], horizon: Horizon, network: Network) -> Forecast:
    """The same, by id. Raises InputError for a series that covers only a part of the horizon."""
    if len(uploads) == 1 and uploads[0].forecast.horizon == horizon:
        return uploads[0].forecast
    named = [Upload(by_id(network, one.forecast), one.replaces) for one in uploads]
    forecast, faults = joined(named, horizon)
    if faults:
        raise InputError(faults[:100])
    return forecast


def continued(
    network: Network, forecast: Forecast, sequel: Forecast | None, periods: int
) -> Forecast:
    """The forecast and so many periods more. After the sequel, a series keeps its last value."""
    parts = [by_id(network, one) for one in (forecast, sequel) if one]
    if parts[0].load_mw.keys() != parts[-1].load_mw.keys():
        parts = [_by_bus(network, one) for one in parts]
    horizon = forecast.horizon.part(0, forecast.horizon.periods + periods)

    def longer(field: str) -> dict[str, list[float]]:
        tables = [getattr(one, field) for one in parts]
        series = {name: [mw for one in tables for mw in one.get(name, ())] for name in tables[0]}
        return {name: mw + mw[-1:] * (horizon.periods - len(mw)) for name, mw in series.items()}

    return Forecast(horizon=horizon, **{field: longer(field) for field in FIELDS.values()})


def require_effect(network: Network, patch: Forecast, held: set[str]) -> None:
    """A bus's own series outranks a total, so a new total could pass for the latest word."""
    for bus in network.buses:
        own = str(bus.id) in held and str(bus.id) not in patch.load_mw
        for total in {*totals_of(bus)} & patch.load_mw.keys() - held if own else ():
            cause = f"bus {bus.id} has a series of its own in these times, which outranks the total"
            raise InputError.at(f"load forecast, {total}", f"{cause}; give it by bus, or use PUT")


def _by_bus(network: Network, forecast: Forecast) -> Forecast:
    columns = zip(network.buses, demand_mw(network, forecast).T, strict=True)
    load_mw = {str(bus.id): (mw - bus.shunt_mw).tolist() for bus, mw in columns}
    return forecast.model_copy(update={"load_mw": load_mw})


def _edges(horizon: Horizon, origin: Horizon) -> Ints:
    """Of its periods, in microseconds after the origin's start."""
    first, step = (horizon.start - origin.start) // _TICK, horizon.step // _TICK
    return first + step * np.arange(horizon.periods + 1)


def _latest(
    uploads: Sequence[Upload], field: str, cuts: Ints, origin: Horizon
) -> dict[str, Floats]:
    """By series, its value from each cut to the next; NaN where it has none."""
    series: dict[str, Floats] = {}
    for forecast, replaces in uploads:
        period = np.searchsorted(_edges(forecast.horizon, origin), cuts[:-1], side="right") - 1
        inside = (period >= 0) & (period < forecast.horizon.periods)
        for mw in series.values() if replaces else ():
            mw[inside] = np.nan
        for name, values in getattr(forecast, field).items():
            mw = series.setdefault(name, np.full(len(inside), np.nan))
            mw[inside] = np.array(values)[period[inside]]
    return series


def _first_gap(missing: Flags, cuts: Ints, origin: datetime) -> Span:
    first, stop = np.flatnonzero(np.diff(missing, prepend=False, append=False))[:2]
    return Span(start=origin + int(cuts[first]) * _TICK, end=origin + int(cuts[stop]) * _TICK)
