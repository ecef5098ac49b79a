"""The flows after each listed loss, by power flows of the whole system. The method is not asked."""

from collections.abc import Iterator

import numpy as np

from tieline.arrays import Flags, Floats
from tieline.messages.grid import Network
from tieline_study.audit.power_flow import Solver, topologies
from tieline_study.case.data import CaseData

SOLVED_AFRESH = 200_000
"""Losses × buses. Up to this, every loss gets a power flow of its own."""
DOUBTFUL = 1e-4
"""Beyond it, only a branch of which less than this share could go another way does."""
AT_ONCE = 200


def flows_after_losses(
    case: CaseData, injection_mw: Floats, in_service: Flags
) -> Iterator[tuple[str, Floats]]:
    """Each lost branch, with the period × branch flows. They are zero where it is not covered."""
    network, listed = case.network, set(case.contingencies.branches)
    wanted = np.array(
        [(case.contingencies.all and not b.is_switch) or b.id in listed for b in network.branches],
        bool,
    )
    for periods, live, left in topologies(network, in_service) if wanted.any() else ():
        for lost, flow_mw in _in_one_topology(left, injection_mw[periods], wanted[live]):
            table = np.zeros(in_service.shape)
            table[np.ix_(periods, live)] = flow_mw
            yield lost, table


def _in_one_topology(
    network: Network, injection_mw: Floats, wanted: Flags
) -> Iterator[tuple[str, Floats]]:
    intact, every = Solver(network), np.flatnonzero(wanted)
    before_mw, is_small = (
        intact.flows_mw(injection_mw),
        len(every) * len(network.buses) <= SOLVED_AFRESH,
    )
    for first in range(0, len(every), AT_ONCE):
        some = every[first : first + AT_ONCE]
        shares = np.ones((len(some), len(wanted))) if is_small else intact.transfers(some)
        for lost, moved in zip(some.tolist(), shares, strict=True):
            if abs(elsewhere := 1 - moved[lost]) > DOUBTFUL:
                after_mw = before_mw + np.outer(before_mw[:, lost] / elsewhere, moved)
                after_mw[:, lost] = 0
                yield network.branches[lost].id, after_mw
            elif len((broken := intact.without(lost)).references) == len(intact.references):
                yield network.branches[lost].id, broken.flows_mw(injection_mw)
