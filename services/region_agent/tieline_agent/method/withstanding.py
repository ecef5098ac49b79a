"""The last check of a dispatch against every loss, and what it shows the operator.

It takes all the outage factors afresh, and not just the pairs that the LPs were given.
"""

from typing import Literal, NamedTuple

import numpy as np

from tieline.arrays import Flags, Floats, Ints, rounded
from tieline.errors import InfeasibleError
from tieline.messages.contingencies import FREE_MW, AfterLoss, FlowRange, NotCovered, Withstanding
from tieline.messages.shifts import Coverage, Loadings
from tieline.tolerances import AFTER_LOSS_MW, IMPORT_DECIMALS
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.secure_rating import Bounds
from tieline_agent.model.security.secured import Secured

SHOWN_LOADING = 0.8
_FOREIGN, _NO_LOSS = -1, -2


class _Worst(NamedTuple):
    """Period × line."""

    flow_mw: Floats
    lost: Ints


def withstanding(secured: Secured, loadings: Loadings, states: Floats) -> Withstanding:
    """For the states of the scheduled periods. Raises InfeasibleError unless they are secure."""
    lines, system, count = secured.lines, secured.intact, len(states)
    on_branches = system.limit(BranchRating).branch_flows_mw(states, np.arange(count))
    flows_mw = np.hstack([on_branches, states[:, system.imports]])
    withstood, kept = (
        Bounds(low[:count], high[:count]) for low, high in secured.bounds_at(loadings)
    )
    worst, limit_mw = _worst(secured, loadings, flows_mw), lines.emergency_mw[:count]
    beyond_mw = np.max(
        [abs(worst.flow_mw) - limit_mw, flows_mw - kept.high, kept.low - flows_mw], axis=0
    )
    for period, line in np.argwhere(~(beyond_mw <= AFTER_LOSS_MW)).tolist():
        raise InfeasibleError(
            f"the last check found {lines.ids[line]} insecure after a loss, by "
            f"{beyond_mw[period, line]:,.3f} MW in period {period}"
        )
    loading = np.where(
        np.isinf(limit_mw) | (worst.lost == _NO_LOSS),
        -1,
        abs(worst.flow_mw) / limit_mw.clip(min=1e-9),
    )
    shown = loading >= loading.max(axis=1, initial=0, keepdims=True).clip(max=SHOWN_LOADING)
    highest = [
        AfterLoss(
            period=period,
            branch=lines.ids[line],
            lost=None if (lost := worst.lost[period, line]) == _FOREIGN else lines.ids[lost],
            flow_mw=round(worst.flow_mw[period, line], IMPORT_DECIMALS),
            limit_mw=limit_mw[period, line],
        )
        for period, line in np.argwhere(shown).tolist()
    ]
    splitting = _splitting(secured, count)
    not_covered = [
        NotCovered(id=lines.ids[line], cause="splits", periods=np.flatnonzero(when).tolist())
        for line, when in sorted(
            zip(lines.listed.tolist(), splitting.T, strict=True), key=lambda one: one[0]
        )
        if when.any()
    ]
    not_covered += [
        NotCovered(id=id, cause="hvdc", periods=list(range(count))) for id in lines.hvdc
    ]
    return Withstanding(
        covered=[lines.ids[line] for line in np.sort(lines.listed[~splitting.any(axis=0)])],
        not_covered=not_covered,
        highest=sorted(highest, key=lambda one: (one.period, -round(one.loading, 6))),
        ranges=[*_ranges(secured, "withstood", withstood), *_ranges(secured, "kept", kept)],
    )


def coverage(secured: Secured, scheduled: int) -> Coverage:
    """A tie counts at its first end."""
    lines, system = secured.lines, secured.intact
    theirs = [tie.from_region != system.name for tie in system.ties]
    ours = ~np.append(np.zeros(lines.branches, dtype=bool), theirs).astype(bool)[lines.listed]
    splits = _splitting(secured, scheduled).any(axis=0)
    hvdc = set(lines.hvdc) - {tie.id for tie in system.ties if tie.from_region != system.name}
    return Coverage(
        covered=int((ours & ~splits).sum()), not_covered=int((ours & splits).sum()) + len(hvdc)
    )


def _splitting(secured: Secured, count: int) -> Flags:
    """Period × number."""
    table = np.zeros((secured.intact.periods, len(secured.lines.listed)), dtype=bool)
    for period, alike in secured.intact.topologies.groups():
        table[alike] = secured.factors[period].splitting
    return table[:count]


def _worst(secured: Secured, loadings: Loadings, flows_mw: Floats) -> _Worst:
    count, each = len(flows_mw), np.arange(flows_mw.shape[1])
    worst = _Worst(np.zeros(flows_mw.shape), np.full(flows_mw.shape, _NO_LOSS))
    for added_mw in secured.added_at(loadings):
        after_mw = flows_mw + added_mw[:count]
        worse = (added_mw[:count] != 0) & (abs(after_mw) > abs(worst.flow_mw))
        worst.flow_mw[worse], worst.lost[worse] = after_mw[worse], _FOREIGN
    for first, alike in secured.intact.topologies.groups():
        for losses in secured.factors[first].losses():
            lost = secured.lines.listed[losses.numbers]
            for period in alike[alike < count]:
                table_mw = flows_mw[period, :, None] + losses.factors * flows_mw[period, lost]
                which = abs(table_mw).argmax(axis=1)
                worse = ~(abs(table_mw[each, which]) <= abs(worst.flow_mw[period]))
                worst.flow_mw[period, worse] = table_mw[each, which][worse]
                worst.lost[period, worse] = lost[which[worse]]
    return worst


def _ranges(
    secured: Secured, purpose: Literal["withstood", "kept"], bounds: Bounds
) -> list[FlowRange]:
    lines, (least, most) = secured.lines, bounds
    tighter = np.minimum(-least, most) < lines.normal_mw[: len(least)]
    least, most = (rounded(one.clip(-FREE_MW, FREE_MW), IMPORT_DECIMALS).T for one in (least, most))
    return [
        FlowRange(
            kind="branch" if line < lines.branches else "tie",
            id=lines.ids[line],
            purpose=purpose,
            least_mw=least[line].tolist(),
            most_mw=most[line].tolist(),
        )
        for line in np.flatnonzero(tighter.any(axis=0)).tolist()
    ]
