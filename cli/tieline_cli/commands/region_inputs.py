"""Read a region, and the questions about it, from files and options."""

import math
from collections.abc import Sequence
from pathlib import Path

from tieline.errors import InputError
from tieline.messages.horizon import Horizon
from tieline_agent.capability import SecurityRegion
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.folder import BORDER_FILES, Folder
from tieline_agent.readers.tables.series import read_series
from tieline_study.case.data import read_case_data
from tieline_study.case.files import read_file
from tieline_study.case.split import split


def open_region(
    folder: Path, name: str | None, register: Path | None = None, dialect: Dialect | None = None
) -> SecurityRegion:
    """A folder with a list of ties is one operator's; any other is a whole case."""
    if Folder(folder).find(*BORDER_FILES):
        region = SecurityRegion.from_folder(folder, register, dialect or PLAIN)
        if region.ties and name not in (None, region.name):
            raise InputError.at(str(folder), f"it holds region {region.name}, not {name}")
        return region
    if register is not None:
        raise InputError.at("--register", f"{folder} has no ties.csv, so it is a whole case")
    parts = split(read_case_data(folder, dialect))
    if name is None or name not in parts.regions:
        raise InputError.at("--region", f"name one of the case's: {', '.join(parts.regions)}")
    own = parts.regions[name]
    return SecurityRegion(
        own.network, own.border, own.forecast, parts.ties, own.outages, own.contingencies
    )


def read_periods(asked: Sequence[int], horizon: Horizon) -> list[int]:
    if any(not 0 <= period < horizon.periods for period in asked):
        raise InputError.at("--period", f"periods count from 0 to {horizon.periods - 1}")
    return sorted(set(asked))


def read_exchange(
    choices: Sequence[str], periods: Sequence[int], horizon: Horizon
) -> dict[str, list[float | None]]:
    """Each INTERFACE=MW holds in these periods, or in all if none is given."""
    exchange: dict[str, list[float | None]] = {}
    for choice in choices:
        name, _, text = choice.rpartition("=")
        try:
            mw = float(text)
        except ValueError:
            mw = math.nan
        if not name or not math.isfinite(mw):
            raise InputError.at("--exchange", f"{choice!r} is not INTERFACE=MW")
        if name in exchange:
            raise InputError.at("--exchange", f"interface {name} is given twice")
        exchange[name] = [
            mw if period in periods or not periods else None for period in range(horizon.periods)
        ]
    return exchange


def read_columns(
    path: Path, horizon: Horizon, dialect: Dialect | None = None
) -> dict[str, list[float]]:
    series = read_series(*read_file(path), dialect=dialect or PLAIN)
    if series.horizon != horizon:
        raise InputError.at(path.name, f"it has {series.horizon}, but the forecast has {horizon}")
    return series.columns_mw


def read_flows(path: Path, region: SecurityRegion) -> dict[str, list[float]]:
    """The region's imports, from the flows of all ties as a run writes them."""
    flows, imports = read_columns(path, region.forecast.horizon), {}
    for tie in region.ties:
        if tie.id not in flows:
            raise InputError.at(path.name, f"it has no column for tie {tie.id}")
        gain, offset = tie.import_terms(region.name)
        imports[tie.id] = [gain * mw + offset for mw in flows[tie.id]]
    return imports
