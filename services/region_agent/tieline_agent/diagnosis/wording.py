"""Blocking limits in words, for the region's own operator."""

from collections.abc import Sequence

from tieline.messages.grid import Network, Store, Unit, labelled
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
    "tie-ramp": "the ramp of tie",
}
_SEAMS = {"start": "from its output before the horizon", "end": "to its output after the horizon"}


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
    if block.kind in ("after-loss", "lost-branch"):
        return _about_a_loss(block)
    if block.kind.startswith("energy"):
        return _about_energy(block)
    limit = f"{_LIMITS[block.kind]} {block.name}"
    if block.seam:
        limit += f" {_SEAMS[block.seam]}"
    elif block.kind in ("ramp-up", "ramp-down") and block.period == 0:
        limit += " from its initial output"
    size = block.limit_mw or 0.0
    limit += f" ({abs(size) if block.kind == 'branch' else size:,.2f} MW)"
    return f"{limit} is exceeded by {mw}" if block.excess_mw else f"{limit} is reached"


def _about_a_loss(block: Block) -> str:
    """Only where both are the region's own is the limit the emergency rating itself."""
    outcome = f"exceeded by {_excess(block)}" if block.excess_mw else "reached"
    size = f"{abs(block.limit_mw or 0):,.2f} MW"
    if block.kind == "lost-branch":
        limit = f"the flow on {block.name} whose loss the other regions can withstand ({size})"
        return f"{limit} is {outcome}"
    if block.lost:
        limit = f"the emergency rating of {block.name} ({size})"
        return f"after the loss of {block.lost}, {limit} is {outcome}"
    return f"after a loss in another region, the emergency rating of {block.name} is {outcome}"


def _about_energy(block: Block) -> str:
    level = {"energy-min": "least energy", "energy-max": "capacity"}.get(block.kind, "final level")
    if block.seam:
        level = (
            f"{'most' if block.kind == 'energy-max' else 'least'} energy for the later schedules"
        )
    size = f"{block.limit_mw or 0:,.2f} MWh"
    verb = "exceeded" if block.kind == "energy-max" else "missed"
    outcome = f"{verb} by {_excess(block)}h" if block.excess_mw else "reached"
    return f"the {level} of storage unit {block.name} ({size}) is {outcome}"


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
        if branch.rating_mw == abs(block.limit_mw or 0):
            return text
        by_angle = block.limit_mw in branch.flow_limits_mw(network.base_mva)
        return text.replace("the rating", "the angle limit" if by_angle else "the derated limit", 1)
    if block.kind in ("after-loss", "lost-branch"):
        labels = {one.id: labelled(one) for one in network.branches}
        named = {
            "name": labels.get(block.name, block.name),
            "lost": labels.get(block.lost or "", block.lost),
        }
        return sentence(block.model_copy(update=named))
    if block.kind.startswith(("unit", "ramp", "energy")):
        units: list[Unit | Store] = [*network.units, *network.storage]
        unit = next(one for one in units if one.id == block.name)
        return sentence(block.model_copy(update={"name": labelled(unit)}))
    return sentence(block)


def _excess(block: Block) -> str:
    return f"{block.excess_mw:,.2f} MW" if block.excess_mw >= 0.01 else f"{block.excess_mw:.1g} MW"


def _lines(told: Sequence[tuple[int, str]], horizon: Horizon, most: int) -> str:
    times = horizon.times
    lines = [f"period {t} ({times[t]:%Y-%m-%d %H:%M} UTC): {text}" for t, text in told[:most]]
    return "\n".join(lines + [f"and {len(told) - most} more"] * (len(told) > most))
