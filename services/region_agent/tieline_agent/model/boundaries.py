"""Turn the half ties in which an operator's own model ends into the region's ties."""

from collections.abc import Sequence

from tieline.errors import InputError, MismatchError
from tieline.messages.grid import Border, Network, TieEnd
from tieline.messages.register import DeclaredTie
from tieline.messages.ties import Tie, TieLine
from tieline.tolerances import OVERLOAD_MW


def border_of(network: Network) -> Border:
    """Every half tie, under the id of its boundary point."""
    branches = {one.id: one for one in network.branches}
    ends = []
    for point in network.boundaries:
        line = branches[point.branch]
        aliases = [label for label in (line.id, line.name) if label]
        ends.append(TieEnd(id=point.id, bus=line.from_bus, aliases=aliases, neighbour=None))
    return Border(ties=ends)


def is_from_half_ties(border: Border) -> bool:
    return bool(border.ties) and all(one.neighbour is None and one.aliases for one in border.ties)


def inside(network: Network, border: Border) -> Network:
    """Without the half ties that are among the region's ties, and without their far ends.

    Raises InputError for a tie that would count twice, or that is at another bus than its half.
    """
    if not network.boundaries:
        return network
    listed, lines = {one.id: one for one in border.ties}, set[str]()
    for own in border_of(network).ties:
        if mistaken := [label for label in own.aliases if label in listed and label != own.id]:
            cause = f"it is a half tie, and goes by its boundary point; call it {own.id}"
            raise InputError.at(f"ties, {mistaken[0]}", cause)
        if own.id in listed and listed[own.id].bus != own.bus:
            raise InputError.at(f"ties, {own.id}", f"in the network it starts at bus {own.bus}")
        lines |= {own.aliases[0]} if own.id in listed else set()
    far = {one.to_bus for one in network.branches if one.id in lines}
    return network.model_copy(
        update={
            "buses": [bus for bus in network.buses if bus.id not in far],
            "branches": [one for one in network.branches if one.id not in lines],
            "boundaries": [one for one in network.boundaries if one.id not in listed],
        }
    )


def declared(network: Network, border: Border) -> list[DeclaredTie]:
    """It names no bus."""
    halves = {one.id: one.half for one in network.boundaries}
    return [
        DeclaredTie(id=one.id, neighbour=one.neighbour, half=halves.get(one.id), line=one.line)
        for one in border.ties
    ]


def require_as_declared(own: Sequence[DeclaredTie], ties: Sequence[Tie], region: str) -> None:
    """The register may be stricter than the operator's own files, but must not go beyond them."""
    declared_as = {one.id: one for one in own}
    if stale := [
        t.id for t in ties if t.id in declared_as and not _fits(declared_as[t.id], t, region)
    ]:
        raise MismatchError(
            f"the register differs from the operator's own data for {', '.join(stale)}; "
            "have the operator hand its ties over again"
        )


def _fits(own: DeclaredTie, tie: Tie, region: str) -> bool:
    limits = []
    if own.line:
        physical = {"kind", "direction", "reactance_pu", "shift_rad", "loss_mw", "loss_share"}
        if physical.intersection(own.line.differences(TieLine.of(tie, region))):
            return False
        ours = own.line.tie(tie.id, region, tie.neighbour_of(region))
        (low, high), (least, most) = tie.import_limits_mw(region), ours.import_limits_mw(region)
        limits += [
            (-low, -least),
            (high, most),
            (tie.limit_after_loss_mw, ours.limit_after_loss_mw),
        ]
    elif own.half and (rating_mw := own.half.rating_mw) is not None:
        limits += [(max(map(abs, tie.flow_limits_mw)), rating_mw)]
        limits += [(tie.limit_after_loss_mw, max(rating_mw, own.half.emergency_mw or 0))]
    return all(theirs <= limit + OVERLOAD_MW for theirs, limit in limits)
