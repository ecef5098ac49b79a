"""A case's contingencies: its contingencies.csv, or what an option lists in its place."""

from collections.abc import Sequence
from pathlib import Path

from tieline.messages.contingencies import Contingencies
from tieline.messages.grid import Border, Network
from tieline_agent.model.contingencies import ALL, resolved
from tieline_agent.readers.tables.contingencies import COLUMNS
from tieline_study.case.files import write_table

NO_BORDER = Border(ties=[])


def in_whole_system(
    listed: Contingencies, network: Network, places: Sequence[str] = ()
) -> Contingencies:
    """By id. Its ties are among its branches."""
    return resolved(listed, network, NO_BORDER, places)


def in_region(listed: Contingencies, network: Network, border: Border) -> Contingencies:
    """Of a whole system's, those that one region's operator would list."""
    own = {one.id for one in network.branches} | {one.id for one in network.links}
    own |= {tie.id for tie in border.ties}
    return listed.model_copy(update={"branches": [one for one in listed.branches if one in own]})


def with_emergency_percent(network: Network, percent: float) -> Network:
    """Every rated branch that has no emergency rating gets this percentage of its rating."""
    branches = [
        one.model_copy(update={"emergency_mw": one.limit_after_loss_mw(percent)})
        if one.emergency_mw is None and one.rating_mw is not None
        else one
        for one in network.branches
    ]
    return network.model_copy(update={"branches": branches})


def names_of(listed: Contingencies) -> list[str]:
    return [ALL] * listed.all + listed.branches


def write_contingencies(folder: Path, listed: Contingencies) -> None:
    """If there are none, an earlier file must not stay."""
    if (path := folder / "contingencies.csv").exists() or listed.any:
        write_table(path, [COLUMNS, *([name] for name in names_of(listed))])
