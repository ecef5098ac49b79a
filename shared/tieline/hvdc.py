"""Losses in HVDC links: what the LPs charge for them, and what is left of them in a result.

An LP that only counts curtailment would send spare wind round a circle of lossy links, and call it
saved. So a MWh that is lost costs a little more than one that is curtailed.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tieline.arrays import Floats, Ints
from tieline.messages.grid import Link
from tieline.messages.hvdc import HvdcEnergy
from tieline.tolerances import AT_LIMIT_MW, IMPORT_DECIMALS

MARKUP = 1.01
"""Above one, so that curtailing is always preferred to burning."""
LEAST_PRICE = 0.01
"""Keeps that preference where curtailment is free."""
WORTH_A_WARNING_MWH = 0.01
_NAMED = 10


class LossPrices(NamedTuple):
    """In z per MW."""

    lost: float
    made: float
    """For the power that a lossy link adds, by its linear rule, while it runs backwards."""

    @classmethod
    def above(cls, curtailing: float, generating: float) -> "LossPrices":
        """Dearer than the most that a MW of curtailment, or one of generation, can cost."""
        lost = max(MARKUP * curtailing, LEAST_PRICE)
        return cls(lost, max(lost, MARKUP * generating))


@dataclass(frozen=True)
class Line:
    """A branch, link or tie, with its flow from `source` to `sink` in each period."""

    id: str
    source: Hashable
    sink: Hashable
    flow_mw: Floats
    loss_mw: Floats | float = 0.0
    """By period, if the line is ever out of service."""
    loss_share: float = 0.0


class Losses(NamedTuple):
    """Each is line × period."""

    lost_mw: Floats
    burnt_mw: Floats
    made_mw: Floats

    @classmethod
    def of(cls, lines: Sequence[Line]) -> "Losses":
        flow_mw = np.array([line.flow_mw for line in lines])
        share = np.array([[line.loss_share] for line in lines])
        fixed_mw = np.array([line.loss_mw + 0 * line.flow_mw for line in lines])
        return cls(
            lost_mw=share * flow_mw.clip(min=0) + fixed_mw,
            burnt_mw=share * _circling_mw(lines) * (flow_mw > 0),
            made_mw=share * (-flow_mw).clip(min=0),
        )


def backward_notes(links: Iterable[Link]) -> list[str]:
    """A note for the owner of a network in which some link can make power."""
    if not (ids := [link.id for link in links if link.loss_share and link.min_mw < 0]):
        return []
    return [
        f"a lossy HVDC link makes power when it runs backwards, as its losses are linear in its "
        f"flow; give it as two links, one each way: {_some(ids)}"
    ]


def energy_of(lines: Sequence[Line], period_hours: float) -> tuple[HvdcEnergy | None, list[str]]:
    """The energy of the lossy lines, if there are any, and warnings of what is burnt or made."""
    if not any(line.loss_share or np.any(line.loss_mw) for line in lines):
        return None, []
    lost, burnt, made = (
        (period_hours * mw.sum(axis=1)).round(IMPORT_DECIMALS) for mw in Losses.of(lines)
    )
    warnings = [
        text.format(mwh.sum(), _some([line.id for line in compress(lines, mwh)]))
        for text, mwh in ((_BURNT, burnt), (_MADE, made))
        if mwh.sum() >= WORTH_A_WARNING_MWH
    ]
    return HvdcEnergy(lost_mwh=lost.sum(), burnt_mwh=burnt.sum(), made_mwh=made.sum()), warnings


_BURNT = (
    "{:,.2f} MWh is burnt as losses by opposed flows, in which power goes round a circle over HVDC "
    "{}. It does not count as curtailed, but it serves nobody"
)
_MADE = (
    "{:,.2f} MWh is made by running lossy HVDC {} backwards. A real link would lose power there, "
    "so that energy will be missing; give such a link as two, one each way"
)


def _circling_mw(lines: Sequence[Line]) -> Floats:
    """Line × period: the part of the flows that goes round in circles, and loses the most."""
    from scipy.sparse.csgraph import connected_components

    nodes = dict.fromkeys(end for line in lines for end in (line.source, line.sink))
    position = {node: row for row, node in enumerate(nodes)}
    ends = np.array([(position[line.source], position[line.sink]) for line in lines])
    flows_mw = np.array([line.flow_mw for line in lines])
    share = np.array([line.loss_share for line in lines])
    circling_mw = np.zeros(flows_mw.shape)
    for period, flow_mw in enumerate(flows_mw.T):
        tails, heads = np.where(flow_mw[:, None] >= 0, ends, ends[:, ::-1]).T
        used = abs(flow_mw) > AT_LIMIT_MW
        graph = sparse.csr_array(
            (np.ones(used.sum()), (tails[used], heads[used])), [len(nodes)] * 2
        )
        _, component = connected_components(graph, connection="strong")
        on = used & (component[tails] == component[heads])
        if (lost := (share * (flow_mw > 0))[on]).any():
            circling_mw[on, period] = _circulation(tails[on], heads[on], abs(flow_mw[on]), lost)
    return circling_mw


def _circulation(tails: Ints, heads: Ints, most_mw: Floats, worth: Floats) -> Floats:
    """Maximise worth · c over 0 ≤ c ≤ most_mw, where all that enters a node leaves it."""
    from tieline.lp import LinearProgram

    lp = LinearProgram()
    arcs = lp.add_columns(-worth, 0, most_mw)
    signs = np.repeat([1.0, -1.0], len(arcs))
    lp.add_rows(sparse.csr_array((signs, (np.append(heads, tails), np.tile(arcs, 2)))), 0, 0)
    return lp.solve().values[arcs]


def _some(ids: Sequence[str]) -> str:
    return ", ".join(ids[:_NAMED]) + f" and {len(ids) - _NAMED} more" * (len(ids) > _NAMED)
