"""Read the tables of load, of renewables and of inflows."""

import re

from tieline.errors import InputError
from tieline.messages.grid import Forecast
from tieline_agent.model.uploads import FIELDS
from tieline_agent.names import quoted
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import Faults, faults_at
from tieline_agent.readers.tables.series import Series, read_series
from tieline_agent.readers.tables.zones import ZONE_OPTION

File = tuple[bytes, str]
"""A file's data and name."""

_BUS_AS_DECIMAL = re.compile(r"^([0-9]+)[.,]00?$")
_PREFIX = re.compile(r"^(area|region) *: *", re.IGNORECASE)


def read_forecast(
    load: File | None,
    renewables: File | None,
    inflow: File | None = None,
    *,
    dialect: Dialect = PLAIN,
) -> Forecast:
    """Any file may be left out; all must cover the same periods."""
    return read_placed_forecast(load, renewables, inflow, dialect=dialect)[0]


def read_placed_forecast(
    load: File | None,
    renewables: File | None,
    inflow: File | None = None,
    *,
    dialect: Dialect = PLAIN,
) -> tuple[Forecast, dict[str, str]]:
    """Also the place of the headers, by the kind of table, for faults of their columns."""
    faults = Faults()
    found: dict[str, Series] = {}
    names, fields = [], {}
    for kind, file in (("load", load), ("renewables", renewables), ("inflow", inflow)):
        if file is not None:
            names.append(file[1])
            with faults.gathering(file[1]):
                series = read_series(*file, signed=kind == "load", dialect=dialect, kind=kind)
                found[kind] = series
                fields[FIELDS[kind]] = _loads(series) if kind == "load" else series.columns_mw
    if len(found) == len(names):
        for other in list(found.values())[1:]:
            _compare(next(iter(found.values())), other, names[0], faults)
    faults.raise_any()
    if not found:
        raise InputError.at("forecast", "a load or a renewables file is needed to set the periods")
    with faults_at(" and ".join(names)):
        forecast = Forecast(horizon=series.horizon, **fields)
    return forecast, {kind: series.header for kind, series in found.items()}


def _loads(series: Series) -> dict[str, list[float]]:
    columns = {}
    for heading, values in series.columns_mw.items():
        column = _PREFIX.sub(lambda prefix: f"{prefix[1].lower()}:", heading)
        column = _BUS_AS_DECIMAL.sub(r"\1", column)
        if column in columns:
            raise InputError.at(series.header, f"column {quoted(column)} appears twice; keep one")
        columns[column] = values
    return columns


def _compare(first: Series, other: Series, name: str, faults: Faults) -> None:
    ours, theirs = other.horizon, first.horizon
    if ours != theirs:
        cause = f"it has {ours}, but {name} has {theirs}; give both the same periods"
        if ours.start != theirs.start and ours.end - ours.start == theirs.end - theirs.start:
            cause += f", or if only one has offsets, name the other's zone, as in {ZONE_OPTION}"
        alike = (ours.start, ours.period_minutes) == (theirs.start, theirs.period_minutes)
        faults.add(other.ends[alike], cause)
