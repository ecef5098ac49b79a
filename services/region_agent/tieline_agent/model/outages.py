"""Match outages with the units, branches and ties that they name."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from tieline.errors import Fault, InputError
from tieline.messages.grid import Border, Branch, Link, Network
from tieline.messages.outages import ElementKind, Outage
from tieline_agent.model.labels import of_lines
from tieline_agent.names import loosely, quoted

_Element = tuple[ElementKind, str]
"""Its kind and its id."""


def resolved(
    outages: Sequence[Outage], network: Network, border: Border, places: Iterable[str] = ()
) -> list[Outage]:
    """The outages with their elements' kinds and ids. `places` says where each one stands."""
    if not outages:
        return []
    elements, found, faults = _Elements(network, border), [], list[Fault]()
    named = list(places) or [f"outages, {one.element}" for one in outages]
    for outage, place in zip(outages, named, strict=True):
        try:
            for kind, id in elements.find(outage, place):
                found.append(outage.model_copy(update={"kind": kind, "element": id}))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return list(dict.fromkeys(found))


class _Elements:
    """An id as it stands comes first; then ids and names, letter case and spaces aside."""

    def __init__(self, network: Network, border: Border) -> None:
        labels: list[tuple[ElementKind, str, str | None]] = []
        labels += [("unit", one.id, one.name) for one in network.units]
        labels += [("unit", one.id, one.name) for one in network.storage]
        lines: list[Branch | Link] = [*network.branches, *network.links]
        labels += [("branch", *one) for one in of_lines(lines)]
        labels += [("tie", *one) for one in of_lines(border.ties)]
        self._wholes = {loosely(alias) for line in lines for alias in line.aliases}
        """Such as a transformer with three windings, which has a branch for each."""
        self._exact: dict[str, set[_Element]] = defaultdict(set)
        self._loose: dict[str, set[_Element]] = defaultdict(set)
        for kind, id, name in labels:
            self._exact[id].add((kind, id))
            if name and loosely(name) in self._wholes:
                self._exact[name].add((kind, id))
            for label in filter(None, (id, name)):
                self._loose[loosely(label)].add((kind, id))

    def find(self, outage: Outage, place: str) -> list[_Element]:
        label = quoted(outage.element)
        for candidates in (self._exact[outage.element], self._loose[loosely(outage.element)]):
            found = sorted(one for one in candidates if outage.kind in (None, one[0]))
            are_branches = {kind for kind, _ in found} == {"branch"}
            if len(found) == 1 or (are_branches and loosely(outage.element) in self._wholes):
                return found
            if found:
                options = " or ".join(f"{kind} {id}" for kind, id in found[:10])
                raise InputError.at(place, f"{label} could be {options}; give its id and its kind")
        what = outage.kind or "unit, branch or tie"
        raise InputError.at(place, f"there is no {what} {label} in service; correct or delete it")
