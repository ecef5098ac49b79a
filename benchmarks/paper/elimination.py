"""M5: Fourier-Motzkin elimination, with an LP to drop every redundant row."""

from collections.abc import Callable, Iterable, Iterator
from itertools import product

import numpy as np

from benchmarks.paper.inequalities import NOISE, Inequalities, Model
from tieline.arrays import Floats
from tieline.lp import LinearProgram

_IMPLIED_MW = 1e-7


def eliminate(model: Model, tell: Callable[[str], None] = lambda _: None) -> Inequalities:
    """The exact region in (every period's imports, every period's z)."""
    left, kept = _with_epigraph(model), model.imports + len(model.most_z)
    total = len(left.low) - kept
    while len(left.low) > kept:
        pairs = (left.rows > NOISE).sum(axis=0) * (left.rows < -NOISE).sum(axis=0)
        column = kept + int(np.argmin(pairs[kept:]))
        done = total + kept - len(left.low)
        tell(f"{done} of {total} variables eliminated, {len(left.rows):,} rows")
        low, high = np.delete(left.low, column), np.delete(left.high, column)
        left = _irredundant(_combinations(left, column), low, high)
    return left


def _with_epigraph(model: Model) -> Inequalities:
    """Put z after the imports, with (11)."""
    given, periods = model.constraints, len(model.most_z)
    at = [model.imports] * periods
    rows = np.insert(np.vstack([given.rows, model.z_rows]), at, 0.0, axis=1)
    rows[-periods:, model.imports : model.imports + periods] = -np.eye(periods)
    limits = np.append(given.limits, -model.unloaded_z)
    low, high = np.insert(given.low, at, 0.0), np.insert(given.high, at, model.most_z)
    return Inequalities(rows, limits, low, high)


def _combinations(given: Inequalities, column: int) -> Iterator[Floats]:
    """Rows free of this variable, each with its limit last. They are too many to hold at once."""
    table = np.column_stack(given.with_bounds_as_rows(slice(column, column + 1)))
    weight, rest = table[:, column], np.delete(table, column, axis=1)
    yield from rest[abs(weight) <= NOISE]
    for above, below in product(np.flatnonzero(weight > NOISE), np.flatnonzero(weight < -NOISE)):
        share = weight[above] / (weight[above] - weight[below])
        yield (1 - share) * rest[above] + share * rest[below]


def _irredundant(candidates: Iterable[Floats], low: Floats, high: Floats) -> Inequalities:
    """Take each row that those before it do not imply, then drop those that later ones do."""
    lp = LinearProgram()
    columns = lp.add_columns(0.0, low, high)

    def cuts(row: Floats) -> bool:
        if np.maximum(row[:-1] * low, row[:-1] * high).sum() <= row[-1] + _IMPLIED_MW:
            return False
        lp.set_costs(columns, -row[:-1])
        return bool(-lp.solve().objective > row[-1] + _IMPLIED_MW)

    taken = [
        (row, lp.add_rows(row[None, :-1], -np.inf, row[-1])) for row in filter(cuts, candidates)
    ]
    needed = []
    for row, index in taken:
        lp.set_row_bounds(index, -np.inf, np.inf)
        if cuts(row):
            lp.set_row_bounds(index, -np.inf, row[-1])
            needed.append(row / np.linalg.norm(row[:-1]))
    table = np.reshape(needed, (-1, len(low) + 1))
    return Inequalities(table[:, :-1], table[:, -1], low, high)
