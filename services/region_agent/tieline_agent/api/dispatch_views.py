"""A dispatch as a table, and cut down to its most loaded branches."""

from collections.abc import Iterator
from typing import Literal

from tieline.messages.dispatch import Dispatch
from tieline.spreadsheet import as_time

DispatchTable = Literal[
    "output_mw", "curtailment_mw", "import_mw", "stored_mwh", "spilled_mw", "flow_mw", "loading"
]
_USUAL = ("output_mw", "curtailment_mw", "import_mw", "stored_mwh", "spilled_mw")
"""A large region has too many branches for one sheet."""


def rows_of(dispatch: Dispatch, table: DispatchTable | None) -> Iterator[list[object]]:
    """A row for each period. One table's columns are ids, and those of several are `field:id`."""
    # The ties come in the register's order, which changes when a region is handed over again.
    dispatch = dispatch.model_copy(update={"import_mw": dict(sorted(dispatch.import_mw.items()))})
    columns = {
        id if table else f"{field}:{id}": values
        for field in ((table,) if table else _USUAL)
        for id, values in getattr(dispatch, field).items()
    }
    horizon = dispatch.horizon
    edges = [as_time(time) for time in (*horizon.times, horizon.end)]
    yield ["start", "end", *columns]
    yield from map(list, zip(edges[:-1], edges[1:], *columns.values(), strict=True))


def most_loaded(dispatch: Dispatch, count: int) -> Dispatch:
    """With only so many branches, and as many pairs of a branch and a loss."""
    kept = sorted(dispatch.loading, key=lambda id: -max(dispatch.loading[id]))[:count]
    losses = dispatch.contingencies
    if losses:
        highest = sorted(losses.highest, key=lambda one: -one.loading)
        pairs = set(list(dict.fromkeys((one.branch, one.lost) for one in highest))[:count])
        highest = [one for one in highest if (one.branch, one.lost) in pairs]
        losses = losses.model_copy(update={"highest": highest, "ranges": []})
    tables = {
        name: {id: getattr(dispatch, name)[id] for id in kept} for name in ("flow_mw", "loading")
    }
    return dispatch.model_copy(update={**tables, "contingencies": losses})
