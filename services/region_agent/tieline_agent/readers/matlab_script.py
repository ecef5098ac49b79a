"""Work out the few statements with which MATPOWER's cases convert their units."""

import ast
import math
import operator
import re
from collections.abc import Callable

_INDICES = {
    "idx_bus": (1, 2, 3, 4, *range(1, 18)),
    "idx_brch": (*range(1, 12), *range(14, 20), 12, 13, 20, 21),
}
"""What each function returns, in order."""

_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_LONGEST = 400
_NAMES = re.compile(r"\[([\w\s,]++)\]\s*+=\s*+(idx_bus|idx_brch)")
_SCALAR = re.compile(r"(\w++)\s*+=(.++)")
_SCALING = re.compile(r"((\w++)\.(\w++)\(:,\s*+(\[[\w\s,]++\]|\w++)\))\s*+=\s*+\1\s*+([*/].++)")


class Script:
    """Column names, scalars and the scaling of whole columns. Nothing else is understood."""

    def __init__(self, struct: str, matrix: Callable[[str], list[list[float]]]) -> None:
        self._struct = struct
        self._matrix = matrix
        self._scalars: dict[str, float] = {}

    def follow(self, statement: str) -> tuple[str, dict[int, float]] | None:
        """The field that a statement scales, if any, with factors by column from 0.

        ValueError if the statement is not understood.
        """
        if len(statement) > _LONGEST:
            raise ValueError(statement)
        try:
            return self._follow(" ".join(statement.split()))
        except (SyntaxError, LookupError, ArithmeticError, RecursionError) as error:
            raise ValueError(statement) from error

    def _follow(self, statement: str) -> tuple[str, dict[int, float]] | None:
        if found := _NAMES.fullmatch(statement):
            for place, name in enumerate(re.findall(r"\w+", found[1])):
                self._assign(name, _INDICES[found[2]][place])
            return None
        if found := _SCALAR.fullmatch(statement):
            self._assign(found[1], self._value(_parse(found[2])))
            return None
        if (found := _SCALING.fullmatch(statement)) and found[2] == self._struct:
            match product := _parse("1" + found[5]):
                case ast.BinOp(ast.Constant(), ast.Mult() | ast.Div()):
                    width = len(self._matrix(found[3])[0])
                    names = re.findall(r"\w+", found[4])
                    columns = [self._index(_parse(name), width) for name in names]
                    return found[3], dict.fromkeys(columns, self._value(product))
        raise ValueError(statement)

    def _assign(self, name: str, value: float) -> None:
        if name == self._struct:
            raise ValueError(name)
        self._scalars[name] = value

    def _index(self, node: ast.expr, size: int) -> int:
        if (value := self._value(node)) not in range(1, size + 1):
            raise ValueError(value)
        return int(value) - 1

    def _value(self, node: ast.expr) -> float:
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.Name(name):
                return self._scalars[name]
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](self._value(left), self._value(right))
            case ast.Attribute(ast.Name(self._struct), field):
                ((value,),) = self._matrix(field)
                return value
            case ast.Call(ast.Attribute(ast.Name(self._struct), field), [row, column], []):
                rows = self._matrix(field)
                values = rows[self._index(row, len(rows))]
                return values[self._index(column, len(values))]
        raise ValueError(node)


def _parse(expression: str) -> ast.expr:
    """A syntax tree. Chains of powers are refused, since MATLAB groups them from the left."""
    if expression.count("^") > 1 or re.search(r"\*\*|[^\w\s.,()*/^+-]", expression):
        raise ValueError(expression)
    return ast.parse(expression.strip().replace("^", "**"), mode="eval").body
