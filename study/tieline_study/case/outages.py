"""A case's outages.csv. In a whole system a tie is a branch, and at its two ends a tie."""

from collections.abc import Sequence
from pathlib import Path

from tieline.messages.grid import Border, Network
from tieline.messages.outages import Outage
from tieline_agent.model.outages import resolved
from tieline_agent.readers.folder import Folder
from tieline_agent.readers.tables.outages import COLUMNS, read_outages
from tieline_study.case.contingencies import NO_BORDER
from tieline_study.case.files import write_table


def read_case_outages(files: Folder, network: Network) -> list[Outage]:
    if not (table := files.table("outages")):
        return []
    outages, places = read_outages(*table, files.dialect)
    return in_whole_system(outages, network, places)


def in_whole_system(
    outages: Sequence[Outage], network: Network, places: Sequence[str] = ()
) -> list[Outage]:
    """By id, and each with its kind."""
    as_lines = [
        one.model_copy(update={"kind": "branch"}) if one.kind == "tie" else one for one in outages
    ]
    return resolved(as_lines, network, NO_BORDER, places)


def in_region(outages: Sequence[Outage], network: Network, border: Border) -> tuple[Outage, ...]:
    """Of a whole system's, those that one region's operator would hold."""
    kinds = {("unit", unit.id): "unit" for unit in network.units}
    kinds |= {("unit", store.id): "unit" for store in network.storage}
    kinds |= {("branch", line.id): "branch" for line in network.branches}
    kinds |= {("branch", line.id): "branch" for line in network.links}
    kinds |= {("branch", tie.id): "tie" for tie in border.ties}
    return tuple(
        one.model_copy(update={"kind": kind})
        for one in outages
        if (kind := kinds.get((one.kind or "", one.element)))
    )


def write_outages(folder: Path, outages: Sequence[Outage]) -> None:
    """If there are none, an earlier file must not stay."""
    path = folder / "outages.csv"
    rows = [[one.model_dump(mode="json")[column] for column in COLUMNS] for one in outages]
    if rows or path.exists():
        write_table(path, [COLUMNS, *rows])
