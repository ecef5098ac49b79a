"""Blocking limits in words, for the region's own operator."""

from collections.abc import Sequence

from tieline.messages.grid import Network, labelled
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


_EXCEEDED_SHOWN, _REACHED_SHOWN = 6, 8


def sentence(block: Block) -> str:
    """What is wrong, but not when."""
    mw = _excess(block)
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
    return _lines([(block.period, sentence(block)) for block in blocks], horizon, most)


def conflict(blocks: Sequence[Block], horizon: Horizon, network: Network, fixed: bool) -> str:
    """The first few exceeded limits, then those that stand in the way around the first of them.

    Unless the exchange is `fixed`, the ties may carry whatever helps.
    """
    exceeded = [block for block in blocks if block.excess_mw]
    reached = [block for block in blocks if not block.excess_mw]
    reached.sort(key=lambda one: (abs(one.period - exceeded[0].period), "unit" in one.kind))
    parts = [
        _lines([(one.period, _told(one, network, fixed)) for one in some[:most]], horizon, most)
        + f"\nand {len(some) - most} more" * (len(some) > most)
        for some, most in ((exceeded, _EXCEEDED_SHOWN), (reached, _REACHED_SHOWN))
    ]
    return "\n".join(filter(None, parts))


def _told(block: Block, network: Network, fixed: bool) -> str:
    if block.kind == "surplus":
        room = "the scheduled net export" if fixed else "export capacity"
        return f"in {block.name}, minimum output exceeds load plus {room} by {_excess(block)}"
    if block.kind == "shortfall":
        room = "the scheduled net import" if fixed else "import capacity"
        return f"in {block.name}, load exceeds maximum output plus {room} by {_excess(block)}"
    branch = next((one for one in network.branches if one.id == block.name), None)
    if block.kind == "branch" and branch:
        text = sentence(block.model_copy(update={"name": labelled(branch)}))
        by_rating = branch.rating_mw == abs(block.limit_mw or 0)
        return text if by_rating else text.replace("the rating", "the angle limit", 1)
    if block.kind.startswith(("unit", "ramp")):
        unit = next(one for one in network.units if one.id == block.name)
        return sentence(block.model_copy(update={"name": labelled(unit)}))
    return sentence(block)


def _excess(block: Block) -> str:
    return f"{block.excess_mw:,.2f} MW" if block.excess_mw >= 0.01 else f"{block.excess_mw:.1g} MW"


def _lines(told: Sequence[tuple[int, str]], horizon: Horizon, most: int) -> str:
    times = horizon.times
    lines = [f"period {t} ({times[t]:%Y-%m-%d %H:%M} UTC): {text}" for t, text in told[:most]]
    return "\n".join(lines + [f"and {len(told) - most} more"] * (len(told) > most))
