"""A schedule as rows, by tie or by interface."""

from datetime import timedelta

import numpy as np

from tieline.arrays import Floats, rounded
from tieline.messages.desk import ScheduledFlow
from tieline.messages.horizon import Horizon
from tieline.messages.runs import RunSchedule
from tieline.spreadsheet import as_csv
from tieline.tolerances import IMPORT_DECIMALS

_Path = tuple[str | None, str, str]
"""A tie's id, or None for an interface; then the regions from and to."""


def rows_of(schedule: RunSchedule, horizon: Horizon, by_interface: bool) -> list[ScheduledFlow]:
    """Period by period. An interface runs from the region whose name sorts first."""
    flows: dict[_Path, Floats] = {}
    for tie in schedule.ties:
        ends, flow_mw = (tie.from_region, tie.to_region), np.array(schedule.flow_mw[tie.id])
        path: _Path = (None, min(ends), max(ends)) if by_interface else (tie.id, *ends)
        flows[path] = flows.get(path, 0) + (flow_mw if path[1:] == ends else -flow_mw)
    step = timedelta(minutes=horizon.period_minutes)
    series = {path: rounded(mw, IMPORT_DECIMALS).tolist() for path, mw in flows.items()}
    return [
        ScheduledFlow(
            start=start, end=start + step, tie=tie, from_region=one, to_region=other, flow_mw=mw[t]
        )
        for t, start in enumerate(horizon.times)
        for (tie, one, other), mw in series.items()
    ]


def csv_of(rows: list[ScheduledFlow], by_interface: bool) -> bytes:
    """With a byte-order mark, without which Excel misreads names outside ASCII."""
    header = [name for name in ScheduledFlow.model_fields if name != "tie" or not by_interface]
    cells = (list(row.model_dump(mode="json", exclude_none=True).values()) for row in rows)
    return as_csv([header, *cells]).encode("utf-8-sig")
