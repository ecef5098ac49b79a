"""The little of MATLAB's arithmetic that cases use to convert their units.

Python's parser reads an expression, and a walk over its tree allows numbers, names, columns of
matrices and a few functions. Nothing is executed.
"""

import ast
import re
import warnings
from collections.abc import Callable

import numpy as np

from tieline.arrays import Floats, Ints

Values = Callable[[str], Floats]
"""From a name, such as `Vbase` or `mpc.bus`, to its matrix. Raises KeyError if there is none."""

_ALLOWED = re.compile(r"[\w\s.,:()\[\]*/^+-]{1,500}", re.ASCII)
_NOT_MATLAB = re.compile(r"\*\*|//|\d_|\b0[xob]", re.IGNORECASE)
_LIST = re.compile(r"\[([\w\s,]+)\]")
_SPELLINGS = (("./", "//"), (".*", "@"), (".^", "**"), ("^", "**"), (":", "..."))
_FUNCTIONS = {name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "abs")}
_FUNCTIONS |= {"acos": np.arccos, "asin": np.arcsin, "atan": np.arctan}
_OPERATORS: dict[type[ast.operator], Callable[[Floats, Floats], Floats]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.MatMult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.divide,
    ast.Pow: np.power,
}


class NotArithmeticError(Exception):
    """The text is more than this module understands, or MATLAB would refuse it too."""


def value_of(text: str, values: Values) -> Floats:
    """Always a matrix, as in MATLAB."""
    try:
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            return _value(_parsed(text), values)
    except (KeyError, ValueError, ArithmeticError) as error:
        raise NotArithmeticError from error


def assign(target: str, new: Floats, values: Values) -> tuple[str, Floats]:
    """The name in a target such as `mpc.bus(:, PD)`, and its whole value afterwards."""
    node = _parsed(target)
    try:
        if not isinstance(node, ast.Call):
            return _name(node), new
        whole = values(name := _name(node.func)).copy()
        where = _cells(node, whole, values)
    except (KeyError, ValueError, ArithmeticError) as error:
        raise NotArithmeticError from error
    if new.size != 1 and new.shape != whole[where].shape:
        raise NotArithmeticError
    whole[where] = new
    return name, whole


def _parsed(text: str) -> ast.expr:
    if not _ALLOWED.fullmatch(text) or _NOT_MATLAB.search(text):
        raise NotArithmeticError
    text = _LIST.sub(lambda found: f"({','.join(found[1].replace(',', ' ').split())},)", text)
    for theirs, ours in _SPELLINGS:
        text = text.replace(theirs, ours)
    try:
        with warnings.catch_warnings(action="error"):
            return ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise NotArithmeticError from None


def _value(node: ast.expr, values: Values) -> Floats:
    match node:
        case ast.Constant(int(number) | float(number)) if not isinstance(number, bool):
            return np.array([[number]], dtype=float)
        case ast.Tuple(parts):
            return np.hstack([_value(part, values) for part in parts])
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return _value(operand, values) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp():
            return _combined(node, values)
        case ast.Call(ast.Name(name), [argument]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_value(argument, values))
        case ast.Call():
            whole = values(_name(node.func))
            return whole[_cells(node, whole, values)]
    return values(_name(node))


def _combined(node: ast.BinOp, values: Values) -> Floats:
    """Not matrix algebra, nor a chain of powers, which the two languages group differently."""
    left, right = _value(node.left, values), _value(node.right, values)
    single, operator = (left.size == 1, right.size == 1), type(node.op)
    chained = any(isinstance(getattr(one, "op", None), ast.Pow) for one in ast.walk(node.right))
    fits = {ast.Mult: any(single), ast.Div: single[1], ast.Pow: all(single) and not chained}
    if not fits.get(operator, any(single) or left.shape == right.shape):
        raise NotArithmeticError
    return _OPERATORS[operator](left, right)


def _cells(call: ast.Call, whole: Floats, values: Values) -> tuple[Ints, ...]:
    indices = []
    for node, size in zip(call.args, whole.shape, strict=True):
        every = np.arange(size)
        is_colon = isinstance(node, ast.Constant) and node.value is ...
        chosen = every if is_colon else _value(node, values).ravel() - 1
        if len(chosen) > size or not np.isin(chosen, every).all():
            raise NotArithmeticError
        indices.append(chosen.astype(int))
    return np.ix_(*indices)


def _name(node: ast.expr) -> str:
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(ast.Name(struct), field):
            return f"{struct}.{field}"
    raise NotArithmeticError
