"""Inputs that are each small can together ask for more memory than any host has."""

from tieline.errors import Fault, InputError
from tieline.limits import MAX_ELEMENT_PERIODS, MAX_TIE_PAIR_PERIODS
from tieline.messages.grid import Border, Network


def require_bounded(network: Network, border: Border, periods: int) -> None:
    """Raise InputError before any table with a row per period is made."""
    ties = len(border.ties)
    sizes = [
        (f"{len(network.buses):,} buses", len(network.buses), MAX_ELEMENT_PERIODS),
        (f"{len(network.units):,} units", len(network.units), MAX_ELEMENT_PERIODS),
        (f"{len(network.storage):,} storage units", 4 * len(network.storage), MAX_ELEMENT_PERIODS),
        (f"{len(network.branches):,} branches", len(network.branches), MAX_ELEMENT_PERIODS),
        (f"{ties:,} ties", ties**2, MAX_TIE_PAIR_PERIODS),
    ]
    faults = [
        Fault("forecast", f"with {what}, the limit is {limit // size:,} periods, not {periods:,}")
        for what, size, limit in sizes
        if size * periods > limit
    ]
    if faults:
        raise InputError(faults)
