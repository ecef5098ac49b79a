"""Apply the statements with which a case converts its matrices. Any other is refused."""

import re
from math import inf, pi

import numpy as np

from tieline.arrays import Floats
from tieline_agent.readers.matpower.arithmetic import NotArithmeticError, assign, value_of
from tieline_agent.readers.matpower.constants import Constant, Given, Row

COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN "
    "QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 "
    "LOSS1",
}
"""MATPOWER's names for the columns of each matrix, in order."""

_RETURNED = {
    "idx_bus": [1, 2, 3, 4, *range(1, 18)],
    "idx_gen": [*range(1, 11), *range(22, 26), *range(11, 22)],
    "idx_brch": [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    "idx_cost": [1, 2, *range(1, 6)],
}
"""MATPOWER's functions give their constants by position, whatever the file calls them."""

_NAMING = re.compile(r"\[([\w\s,~]+)\]\s*=\s*(idx_\w+)\s*(?:\(\s*\))?")
_MOST_STATEMENTS = 1000


class Script:
    """The fields of one struct, and the variables beside it."""

    def __init__(self, struct: str) -> None:
        self.fields: dict[str, Constant] = {}
        self.changed: list[str] = []
        self._prefix, self._statements = f"{struct}.", 0
        self._variables = {"pi": np.array([[pi]]), "Inf": np.array([[inf]])}

    def number(self, text: str) -> float:
        if (value := value_of(text, self._value)).size != 1:
            raise NotArithmeticError
        return value.item()

    def apply(self, statement: str, place: str) -> None:
        """Raises NotArithmeticError, or InputError if a matrix that it reads has faults."""
        self._statements += 1
        target, equals, source = statement.partition("=")
        if statement == "define_constants":
            for matrix in ("bus", "gen", "branch"):
                self._name(COLUMNS[matrix].split(), list(range(1, 22)))
        elif (naming := _NAMING.fullmatch(statement)) and naming[2] in _RETURNED:
            self._name(naming[1].replace(",", " ").split(), _RETURNED[naming[2]])
        elif equals and self._statements <= _MOST_STATEMENTS:
            self._set(*assign(target, value_of(source, self._value), self._value), place)
        else:
            raise NotArithmeticError

    def _name(self, names: list[str], numbers: list[int]) -> None:
        for name, number in zip(names, numbers, strict=False):
            self._variables[name] = np.array([[float(number)]])

    def _value(self, name: str) -> Floats:
        if not name.startswith(self._prefix):
            return self._variables[name]
        rows = self.fields[name.removeprefix(self._prefix)].rows()
        return np.array([row.values for row in rows], ndmin=2)

    def _set(self, name: str, value: Floats, place: str) -> None:
        if not name.startswith(self._prefix):
            if f"{name}." == self._prefix:
                raise NotArithmeticError
            self._variables[name] = value
            return
        field = name.removeprefix(self._prefix)
        places = [f"{place} ({name} row {row + 1})" for row in range(len(value))]
        if old := self.fields.get(field):
            self.changed.append(name)
            places[: len(old.rows())] = [row.place for row in old.rows()]
        self.fields[field] = Given(f"{place} ({name})", list(map(Row, places, value.tolist())))
