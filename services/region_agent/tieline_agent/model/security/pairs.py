"""Screening: the pairs of a line and a loss that could overload it, were both at their ratings."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.tolerances import NEGLIGIBLE_SHIFT_MW
from tieline_agent.model.security.factors import Factors
from tieline_agent.model.security.lines import Lines
from tieline_agent.model.topology import Topologies

MOST_PAIRS = 600_000
"""In one topology. Beyond that, the weakest give way to a margin on their lines."""


class Pairs(NamedTuple):
    line: Ints
    lost: Ints
    factor: Floats
    """Topology × pair. It is zero where the pair is harmless."""
    margin_mw: Floats
    """Topology × line: the most that the losses which are left out can add to it."""


class _Found(NamedTuple):
    key: Ints
    """line × the number of lines + lost."""
    factor: Floats
    reach_mw: Floats

    def only(self, chosen: Ints) -> "_Found":
        return _Found(self.key[chosen], self.factor[chosen], self.reach_mw[chosen])


def screened(lines: Lines, topologies: Topologies, factors: Mapping[int, Factors]) -> Pairs:
    """`factors` has those of each topology, by one of its periods."""
    count, found = len(lines.ids), dict[int, _Found]()
    margin_mw = np.zeros((len(topologies.each), count))
    for period, alike in topologies.groups():
        number = int(topologies.of_period[period])
        found[number] = _in_one(lines, alike, factors[period], margin_mw[number])
    keys = np.unique(np.concatenate([one.key for one in found.values()]))
    table = np.zeros((len(topologies.each), len(keys)))
    for number, one in found.items():
        table[number, np.searchsorted(keys, one.key)] = one.factor
    line, lost = np.divmod(keys, max(1, count))
    return Pairs(line, lost, table, margin_mw)


def spare_mw(lines: Lines, periods: Ints) -> Floats:
    """By line: the least that it can gain in these periods, from its rating."""
    emergency_mw = lines.emergency_mw[periods]
    normal_mw = np.where(np.isfinite(emergency_mw), lines.normal_mw[periods], 0)
    spare: Floats = (emergency_mw - normal_mw).min(axis=0) + NEGLIGIBLE_SHIFT_MW
    return spare


def _in_one(lines: Lines, periods: Ints, factors: Factors, margin_mw: Floats) -> _Found:
    """It raises `margin_mw` for the pairs that it leaves out."""
    count, spare = len(lines.ids), spare_mw(lines, periods)
    most_mw = lines.normal_mw[periods].max(axis=0)
    kept = _Found(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0))
    for losses in factors.losses():
        lost = lines.listed[losses.numbers]
        reach_mw = abs(losses.factors) * most_mw[lost]
        reach_mw[lost, np.arange(len(lost))] = 0
        where = np.nonzero(reach_mw > np.maximum(spare, margin_mw)[:, None])
        kept = _Found(
            np.append(kept.key, where[0] * count + lost[where[1]]),
            np.append(kept.factor, losses.factors[where]),
            np.append(kept.reach_mw, reach_mw[where]),
        )
        if len(kept.key) > MOST_PAIRS:
            line = kept.key // count
            order = np.argpartition(-kept.reach_mw / lines.scale_mw[line], MOST_PAIRS)
            np.maximum.at(margin_mw, line[order[MOST_PAIRS:]], kept.reach_mw[order[MOST_PAIRS:]])
            kept = kept.only(order[:MOST_PAIRS])
    return kept
