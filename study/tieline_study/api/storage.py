"""A case's storage units as a DataFrame, and the way back."""

from dataclasses import replace

import pandas as pd

from tieline.errors import InputError
from tieline.messages.grid import Network, Store
from tieline_agent.readers.faults import Faults, faults_at
from tieline_study.api.frames import require_frame
from tieline_study.case.data import CaseData

COLUMNS = [field for field in Store.model_fields if field != "id"]
_LABELS = ("name", "kind", "bus")


def storage_frame(network: Network) -> pd.DataFrame:
    rows = [dict(one) | {"bus": str(one.bus)} for one in network.storage]
    table = pd.DataFrame(rows, pd.Index([one.id for one in network.storage], name="unit"), COLUMNS)
    return table.astype({one: object if one in _LABELS else float for one in COLUMNS})


def with_storage_from(case: CaseData, table: pd.DataFrame) -> CaseData:
    """NaN is a value that is not given. Raises InputError with the faults of all rows."""
    require_frame("storage", table)
    if not set(table.columns) <= set(COLUMNS) or table.columns.has_duplicates:
        raise InputError.at("case.storage", f"its columns are {', '.join(COLUMNS)}")
    faults, storage = Faults(), []
    for id, row in zip(table.index, table.to_dict("records"), strict=True):
        with faults.gathering(f"case.storage, row {id}"):
            given = {column: value for column, value in row.items() if pd.isna(value) is not True}
            storage.append(Store.model_validate({**given, "id": id}))
    faults.raise_any()
    if storage == case.network.storage:
        return case
    were_cyclic = {one.id for one in case.network.storage if one.initial_mwh is None}
    notes = [
        f"taken as cyclic, as its initial_mwh is NaN: {one.id}"
        for one in storage
        if one.initial_mwh is None and one.id not in were_cyclic
    ]
    changes = {"storage": storage, "notes": [*case.network.notes, *notes]}
    with faults_at("case.storage"):
        return replace(case, network=Network(**dict(case.network) | changes))
