"""Bands that slide: a way to keep the ramps while units move far during the day.

Slow units are put in groups, and each group has a slider with a position y between zero and one.
In period t, a unit's output lies in its band

    a(t) + y × b(t) ≤ output ≤ a(t) + y × b(t) + w(t).

A slider moves by at most its pace δ from one period to the next. So a unit spends part of its ramp
on the band's width w and the rest on its travel b. No ramp can be broken if, with ' for the next
period and for all positions with |y' − y| ≤ δ,

    a' + y' b' + w' − (a + y b) ≤ up,    a + y b + w − (a' + y' b') ≤ down.

All of this is linear, so it holds for any mix of states with their positions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tieline.arrays import Floats, Ints
from tieline.lp import LinearProgram
from tieline_agent.model.limits.ramp import Ramp

WIDTH_SHARE = 0.5
"""Of its ramp, a unit keeps at least this as width, so that a position does not give its output."""
TOO_SLOW = 0.1
"""This share of a group's range may belong to units too slow to travel all of their own."""
WIDTH_BONUS = 0.01
"""Of two bands that cover as much, the wider is better."""


@dataclass(frozen=True)
class Sliders:
    """How the bands of an envelope move."""

    travel_mw: Floats
    """Period × slider × state: b."""
    pace: Floats
    """By slider: δ."""

    def __len__(self) -> int:
        return len(self.pace)

    @classmethod
    def none(cls, periods: int, size: int) -> "Sliders":
        return cls(np.zeros((periods, 0, size)), np.zeros(0))


class Bands(NamedTuple):
    """An envelope's period × state bounds, with all its sliders at zero."""

    low: Floats
    high: Floats
    sliders: Sliders


class _Shape(NamedTuple):
    """a, b and w. The last axis is the slow unit."""

    bottom_mw: Floats
    travel_mw: Floats
    width_mw: Floats


def sliding_bands(
    ramp: Ramp, low: Floats, high: Floats, groups: list[Ints], typical_mw: Floats
) -> Bands:
    """Bands within these period × state bounds. `groups` divide the positions in `slow_units`.

    A unit too slow for its group travels a part of its range, around its typical output.
    """
    units, step_mw = ramp.slow_units, ramp.slowest_step_mw
    least, most = low[:, units], high[:, units]
    floor_mw, span_mw = least.min(axis=0), most.max(axis=0) - least.min(axis=0)
    paces, pace = np.array([_pace(step_mw[one], span_mw[one]) for one in groups]), 0 * step_mw
    for members, own in zip(groups, paces, strict=True):
        pace[members] = own
    steady = _steady(step_mw, pace, floor_mw, span_mw, typical_mw)
    shape = _Shape(*(np.tile(one, (len(low), 1)) for one in steady))
    varying = (np.ptp(least, axis=0) > 0) | (np.ptp(most, axis=0) > 0)
    if varying.any():
        ramps = [one[:, varying] for one in ramp.between_periods()]
        limits = least[:, varying], most[:, varying]
        fitted = _fitted(ramps, pace[varying], limits, steady.travel_mw[varying])
        for table, part in zip(shape, fitted, strict=True):
            table[:, varying] = part
    lows, highs = low.copy(), high.copy()
    lows[:, units], highs[:, units] = shape.bottom_mw, shape.bottom_mw + shape.width_mw
    travel_mw = np.zeros((len(low), len(groups), low.shape[1]))
    for slider, members in enumerate(groups):
        travel_mw[:, slider, units[members]] = shape.travel_mw[:, members]
    moving = travel_mw.any(axis=(0, 2))
    return Bands(lows, highs, Sliders(travel_mw[:, moving], paces[moving]))


def _pace(step_mw: Floats, span_mw: Floats) -> float:
    """The fastest at which nearly all of a group's units can travel their whole range."""
    width_mw = WIDTH_SHARE * step_mw
    paces = (step_mw - width_mw) / np.maximum(span_mw - width_mw, 1e-9)
    order = np.argsort(paces, stable=True)
    last = np.searchsorted(span_mw[order].cumsum(), TOO_SLOW * span_mw.sum())
    return float(np.clip(paces[order[last]], 1e-3, 0.999))


def _steady(
    step_mw: Floats, pace: Floats, floor_mw: Floats, span_mw: Floats, typical_mw: Floats
) -> _Shape:
    """For limits that are the same in all periods, the conditions are δ b + w ≤ ramp."""
    needed_mw = (span_mw - step_mw).clip(min=0) / (1 - pace)
    travel_mw = np.minimum(needed_mw, (1 - WIDTH_SHARE) * step_mw / pace)
    width_mw = np.minimum(step_mw - pace * travel_mw, span_mw - travel_mw)
    covered_mw = travel_mw + width_mw
    above_mw = np.clip(typical_mw - floor_mw - covered_mw / 2, 0, span_mw - covered_mw)
    return _Shape(floor_mw + above_mw.clip(min=0), travel_mw, width_mw)


def _fitted(
    ramps: list[Floats], pace: Floats, limits: tuple[Floats, Floats], longest_mw: Floats
) -> _Shape:
    """The bands that cover most of limits that differ by period, as after a given output.

    Each condition is tightest where one position is at an end and the other δ from it.
    """
    lp, (up, down), (least, most) = LinearProgram(), ramps, limits
    a = lp.add_columns(0.0, least, most)
    b = lp.add_columns(np.full(least.shape, -1.0), 0, longest_mw)
    w = lp.add_columns(-1 - WIDTH_BONUS, 0, most - least)
    lp.add_sums([(1, a), (1, b), (1, w)], -np.inf, most)
    lp.add_sums([(1 - WIDTH_SHARE, w), (-WIDTH_SHARE * pace, b)], 0, np.inf)
    earlier, later = slice(None, -1), slice(1, None)
    for top, foot, step_mw in ((later, earlier, up), (earlier, later, down)):
        for at_foot in (0 * pace, 1 - pace):
            terms: list[tuple[ArrayLike, Ints]] = [(1, a[top]), (1, w[top]), (-1, a[foot])]
            terms += [(at_foot + pace, b[top]), (-at_foot, b[foot])]
            lp.add_sums(terms, -np.inf, step_mw)
    values = lp.solve().values
    return _Shape(values[a], values[b].clip(min=0), values[w].clip(min=0))
