"""Match a list of contingencies with the branches and ties that it names."""

from collections import defaultdict
from collections.abc import Sequence

from tieline.errors import Fault, InputError
from tieline.messages.contingencies import Contingencies
from tieline.messages.grid import Border, Network
from tieline_agent.model.labels import of_lines
from tieline_agent.names import Lookup, loosely, quoted

ALL = "all"


def resolved(
    listed: Contingencies, network: Network, border: Border, places: Sequence[str] = ()
) -> Contingencies:
    """By id. One that both a branch and a tie have means both. `places` says where each stands."""
    if not listed.branches:
        return listed
    labels = of_lines([*network.branches, *network.links, *border.ties])
    lookup, units = Lookup("branch or tie", labels), {unit.id for unit in network.units}
    wholes = defaultdict(list)
    for branch in network.branches:
        for alias in branch.aliases:
            wholes[loosely(alias)].append(branch.id)
    ids, faults, every = [], list[Fault](), listed.all
    named = places or [f"contingencies, {name}" for name in listed.branches]
    for name, place in zip(listed.branches, named, strict=True):
        if name.lower() == ALL and not lookup.knows(name):
            every = True
        elif name in units and not lookup.knows(name):
            faults.append(Fault(place, f"{quoted(name)} is a unit; only branches and ties count"))
        elif len(parts := wholes.get(loosely(name), [])) > 1:
            cause = f"{quoted(name)} has several branches, and only the loss of one is covered"
            faults.append(Fault(place, f"{cause}; list them each: {', '.join(parts)}"))
        else:
            try:
                ids.append(lookup.take(name, place))
            except InputError as error:
                faults += error.faults
    if faults:
        raise InputError(faults)
    return listed.model_copy(update={"all": every, "branches": ids})
