"""Read MATPOWER's matrix of generation costs."""

import math

from pydantic import ValidationError

from tieline.errors import InputError
from tieline.messages.grid import PiecewiseCost, PolynomialCost
from tieline_agent.readers.matpower.constants import Constant, Row

LEADING_COLUMNS = ("MODEL", "STARTUP", "SHUTDOWN", "NCOST")
PIECEWISE, POLYNOMIAL = 1, 2


def cost_rows(gencost: Constant, units: int) -> list[Row]:
    """A row for each row of units, or none. A second block, for reactive power, is dropped."""
    rows = gencost.rows()
    if len(rows) not in (0, units, 2 * units):
        cause = f"it has {len(rows)} rows, but needs one for each of the {units} rows of units"
        raise InputError.at(gencost.place, cause)
    return rows[:units]


def read_cost(row: Row) -> PolynomialCost | PiecewiseCost | None:
    """None for a curve that a linear program cannot hold, which only the cost objective needs."""
    model, numbers = _model_and_numbers(row)
    try:
        if model == PIECEWISE:
            return PiecewiseCost(points=list(zip(numbers[::2], numbers[1::2], strict=True)))
        *higher, quadratic, linear, fixed = [0.0, 0.0, 0.0, *numbers]
        if any(higher) or quadratic < 0 or not numbers:
            return None
        return PolynomialCost(fixed=fixed, linear=linear, quadratic=quadratic)
    except ValidationError:
        return None


def _model_and_numbers(row: Row) -> tuple[float, list[float]]:
    """The numbers that NCOST announces; any after them only pad the matrix."""
    if len(row.values) < len(LEADING_COLUMNS):
        raise InputError.at(row.place, f"a row must begin with {', '.join(LEADING_COLUMNS)}")
    model, _, _, count, *rest = row.values
    if model not in (PIECEWISE, POLYNOMIAL):
        cause = f"MODEL is {model:g}, but must be 1 (piecewise linear) or 2 (polynomial)"
        raise InputError.at(row.place, cause)
    if count < 0 or not count.is_integer():
        raise InputError.at(row.place, f"NCOST is {count:g}, not a count")
    needed = int(count) * (2 if model == PIECEWISE else 1)
    if needed > len(rest):
        cause = f"NCOST is {count:g}, which takes more than the {len(rest)} values that follow"
        raise InputError.at(row.place, cause)
    if not all(map(math.isfinite, rest[:needed])):
        raise InputError.at(row.place, "the curve holds Inf or NaN; give finite numbers")
    return model, rest[:needed]
