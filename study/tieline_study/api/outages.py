"""A case's outages as a DataFrame, and the way back."""

from datetime import datetime
from typing import Any

import pandas as pd

from tieline.errors import InputError
from tieline.messages.outages import Outage
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.tables.outages import COLUMNS, REQUIRED
from tieline_study.api.frames import Zone, require_frame
from tieline_study.case.data import CaseData
from tieline_study.case.outages import in_whole_system

SHOWN = (*REQUIRED, "max_mw")


def outages_frame(case: CaseData, zone: Zone) -> pd.DataFrame:
    """It has the column `kind` only if a unit and a branch in it have one id."""
    lines = {line.id for line in case.network.branches} | {line.id for line in case.network.links}
    twofold = lines.intersection(unit.id for unit in case.network.units)
    columns = COLUMNS if any(one.element in twofold for one in case.outages) else SHOWN
    table = pd.DataFrame([dict(one) for one in case.outages], columns=list(columns))
    for column in ("start", "end"):
        table[column] = pd.to_datetime(table[column], utc=True).dt.tz_convert(zone)
    return table.astype({"max_mw": float})


def outages_from(case: CaseData, table: pd.DataFrame) -> tuple[Outage, ...]:
    """Raises InputError with the faults of all rows."""
    require_frame("outages", table)
    if not set(REQUIRED) <= set(table.columns) <= set(COLUMNS) or table.columns.has_duplicates:
        cause = f"its columns are {', '.join(SHOWN)} and, if an id is not enough, kind"
        raise InputError.at("case.outages", cause)
    faults, outages = Faults(), []
    places = [f"case.outages, row {label}" for label in table.index]
    for place, row in zip(places, table.to_dict("records"), strict=True):
        with faults.gathering(place):
            outages.append(_outage(row, place))
    faults.raise_any()
    return tuple(in_whole_system(outages, case.network, places))


def _outage(row: dict[str, Any], place: str) -> Outage:
    given = {column: value for column, value in row.items() if pd.isna(value) is not True}
    for column in ("start", "end"):
        if not isinstance(given.get(column), str | datetime):
            raise InputError.at(f"{place}, {column}", "give a time with its zone")
    return Outage.model_validate(given)
