"""A result's tables, and their files in a result folder."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from tieline.messages.contingencies import AfterLoss
from tieline.messages.dispatch import Dispatch
from tieline.messages.grid import Branch, Link, Network
from tieline.spreadsheet import as_time
from tieline_study.case.data import CaseData
from tieline_study.case.files import explained, write_series, write_table, write_text
from tieline_study.case.ties import tie_lines

SUMMARY = "summary.json"
DISPATCH = "dispatch.csv"
TIE_FLOWS = "tie_flows.csv"
BRANCH_FLOWS = "branch_flows.csv"
CURTAILMENT = "curtailment.csv"
STORED = "stored_energy.csv"
AFTER_LOSS = "after_loss.csv"
NAMES = "names.csv"
REPORT = "report.html"

AFTER_LOSS_COLUMNS = ("branch", "lost", "flow_mw", "limit_mw", "loading")

Columns = Mapping[str, Sequence[float]]


class Tables(NamedTuple):
    """A result's series in MW, by id, in the order of the case."""

    dispatch: Columns
    tie_flows: Columns
    """The ties, and the HVDC links inside the regions."""
    branch_flows: Columns
    curtailment: Columns
    after_loss: Sequence[AfterLoss] = ()
    """In each period, the highest loading after a loss comes first."""
    stored: Columns = MappingProxyType({})
    """In MWh, at the end of each period."""

    @classmethod
    def of(
        cls, network: Network, dispatches: Mapping[str, Dispatch], tie_flow_mw: Columns
    ) -> "Tables":
        """Join the regions' dispatches and the ties' schedule."""
        regions = dispatches.values()
        output = _joined(region.output_mw for region in regions)
        curtailed = _joined(region.curtailment_mw for region in regions)
        flows = _joined([*(region.flow_mw for region in regions), tie_flow_mw])
        stored, units = _joined(region.stored_mwh for region in regions), output_ids(network)
        scheduled = [line.id for line in tie_lines(network)] + [link.id for link in network.links]
        return cls(
            dispatch={unit: output[unit] for unit in units},
            tie_flows={line: flows[line] for line in scheduled},
            branch_flows={branch.id: flows[branch.id] for branch in network.branches},
            curtailment={unit: curtailed[unit] for unit in units if unit in curtailed},
            stored={one.id: stored[one.id] for one in network.storage},
            after_loss=_highest(dispatches.values()),
        )


def output_ids(network: Network) -> list[str]:
    """The columns of a dispatch."""
    return [unit.id for unit in network.units] + [store.id for store in network.storage]


def write_results(
    folder: Path, case: CaseData, tables: Tables, summary: Mapping[str, object]
) -> None:
    """The summary is written last, so a folder that has one is complete."""
    text = json.dumps(dict(summary), indent=2, ensure_ascii=False, allow_nan=False)
    clear_results(folder)
    for name, columns in (
        (DISPATCH, tables.dispatch),
        (TIE_FLOWS, tables.tie_flows),
        (BRANCH_FLOWS, tables.branch_flows),
        (CURTAILMENT, tables.curtailment),
    ):
        write_series(folder / name, case.forecast.horizon, columns)
    if tables.stored:
        write_series(folder / STORED, case.forecast.horizon, tables.stored)
    if case.contingencies.any:
        times = [as_time(time) for time in case.forecast.horizon.times]
        rows = ((times[one.period], *after_loss_cells(one)) for one in tables.after_loss)
        write_table(folder / AFTER_LOSS, [("time", *AFTER_LOSS_COLUMNS), *rows])
    write_table(folder / NAMES, _names(case.network))
    write_text(folder / SUMMARY, text + "\n")


def clear_results(folder: Path) -> None:
    """Remove an earlier result's files and nothing else, so that no stale schedule remains."""
    for name in (
        SUMMARY,
        DISPATCH,
        TIE_FLOWS,
        BRANCH_FLOWS,
        CURTAILMENT,
        STORED,
        AFTER_LOSS,
        NAMES,
        REPORT,
    ):
        with explained(folder / name, "replaced"):
            (folder / name).unlink(missing_ok=True)


def after_loss_cells(one: AfterLoss) -> tuple[str | float, ...]:
    """A loss in another region has no name."""
    return one.branch, one.lost or "", abs(one.flow_mw), one.limit_mw, round(one.loading, 4)


def _highest(dispatches: Iterable[Dispatch]) -> list[AfterLoss]:
    """Both ends of a tie look after it, and the higher of their figures counts."""
    found = [one for own in dispatches if own.contingencies for one in own.contingencies.highest]
    found.sort(key=lambda one: (one.period, -round(one.loading, 6)))
    first = {(one.period, one.branch): one for one in reversed(found)}
    return [one for one in found if first[one.period, one.branch] is one]


def _names(network: Network) -> Iterator[Sequence[str | float]]:
    """What each column of the other files stands for."""
    where = {bus.id: (bus.id, bus.name or "", bus.region_name) for bus in network.buses}
    yield "id", "name", "kind", "bus", "bus_name", "region", "to_bus", "to_bus_name", "to_region"
    for unit in network.units:
        yield unit.id, unit.name or "", unit.kind or "", *where[unit.bus], "", "", ""
    for store in network.storage:
        yield store.id, store.name or "", store.kind or "storage", *where[store.bus], "", "", ""
    lines: list[Branch | Link] = [*network.branches, *network.links]
    for line in lines:
        name, kind = (line.name, "branch") if isinstance(line, Branch) else (None, "hvdc")
        yield line.id, name or "", kind, *where[line.from_bus], *where[line.to_bus]


def _joined(parts: Iterable[Mapping[str, Sequence[float]]]) -> dict[str, Sequence[float]]:
    return {name: values for part in parts for name, values in part.items()}
