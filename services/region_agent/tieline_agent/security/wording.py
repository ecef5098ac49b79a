"""Blocking limits in words, for the region's own operator."""

from collections.abc import Sequence

from tieline.messages.horizon import Horizon
from tieline.messages.security import Block, BlockKind

_LIMITS: dict[BlockKind, str] = {
    "unit-min": "the minimum output of unit",
    "unit-max": "the maximum output of unit",
    "ramp-up": "the ramp up of unit",
    "ramp-down": "the ramp down of unit",
    "branch": "the rating of branch",
    "link": "the limit of link",
    "tie": "the import limit of tie",
    "interface": "the import limit of interface",
}


def sentence(block: Block) -> str:
    """What is wrong, but not when."""
    mw = f"{block.excess_mw:,.2f} MW" if block.excess_mw >= 0.01 else f"{block.excess_mw:.1g} MW"
    if block.kind == "shortfall":
        return f"{block.name} is short of {mw}"
    if block.kind == "surplus":
        return f"{block.name} has {mw} too much"
    if block.kind == "angle":
        return f"the angle at tie {block.name} is missed by the equivalent of {mw}"
    limit = f"{_LIMITS[block.kind]} {block.name}"
    if block.kind in ("ramp-up", "ramp-down") and block.period == 0:
        limit += " from its initial output"
    size = block.limit_mw or 0.0
    limit += f" ({abs(size) if block.kind == 'branch' else size:,.2f} MW)"
    return f"{limit} is exceeded by {mw}" if block.excess_mw else f"{limit} is reached"


def account(blocks: Sequence[Block], horizon: Horizon, most: int = 10) -> str:
    """A line for each of the first few."""
    times = horizon.times
    lines = [
        f"period {block.period} ({times[block.period]:%Y-%m-%d %H:%M} UTC): {sentence(block)}"
        for block in blocks[:most]
    ]
    return "\n".join(lines + [f"and {len(blocks) - most} more"] * (len(blocks) > most))
