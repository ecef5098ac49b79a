"""Read a list of contingencies."""

from collections.abc import Sequence
from typing import NamedTuple

from tieline.errors import InputError
from tieline.messages.contingencies import Contingencies
from tieline.spreadsheet import from_text
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.document import is_json, read_document
from tieline_agent.readers.faults import Faults, faults_at
from tieline_agent.readers.tables.table import named, read_table
from tieline_agent.readers.tables.workbook import is_workbook

COLUMNS = ("branch",)
_NAMING = named(COLUMNS, **dict.fromkeys(("id", "element", "line", "branch_id"), "branch"))


class PlacedContingencies(NamedTuple):
    listed: Contingencies
    places: Sequence[str]
    """Where each branch stands."""

    @classmethod
    def of(cls, listed: Contingencies, name: str) -> "PlacedContingencies":
        return cls(listed, [f"{name}, branches.{at}" for at in range(len(listed.branches))])


def read_contingencies(data: bytes, name: str, dialect: Dialect = PLAIN) -> PlacedContingencies:
    """A table with the one column `branch`, or Contingencies as JSON."""
    if not is_workbook(data) and is_json(data, name):
        return PlacedContingencies.of(read_document(Contingencies, data, name), name)
    faults, branches = Faults(), []
    table = read_table(
        data, name, COLUMNS, faults, dialect=dialect, naming=_NAMING, kind="contingencies"
    )
    table.refuse_others(COLUMNS, faults)
    faults.raise_any()
    for row in table.rows:
        with faults.gathering(row.place):
            if not row.cells["branch"]:
                raise InputError.at(row.place, "no branch is given")
            branches += Contingencies(branches=[from_text(row.cells["branch"])]).branches
    faults.raise_any()
    with faults_at(name):
        return PlacedContingencies(Contingencies(branches=branches), table.places)
