"""The rows of MATPOWER's matrices, by the names of their columns."""

import math
from dataclasses import dataclass

from tieline.errors import InputError
from tieline_agent.readers.matpower.constants import Row
from tieline_agent.readers.matpower.script import COLUMNS

_FEWEST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17}


@dataclass(frozen=True)
class Record:
    """A row of a matrix, by column name."""

    place: str
    row: int
    values: dict[str, float]

    def __getitem__(self, column: str) -> float:
        """A finite value; zero for an optional column that the file leaves out."""
        value = self.values.get(column, 0.0)
        if not math.isfinite(value):
            raise self.fault(f"{column} is {value}; give a finite number")
        return value

    def whole(self, column: str) -> int:
        if not self[column].is_integer():
            raise self.fault(f"{column} is {self[column]}, not a whole number")
        return int(self[column])

    def limit(self, column: str) -> float | None:
        """None for 0 and Inf, which mean no limit."""
        if self.values.get(column, 0.0) in (0.0, math.inf):
            return None
        if self[column] < 0:
            raise self.fault(f"{column} is {self[column]:g}, but a limit cannot be negative")
        return self[column]

    def power_range_mw(self) -> tuple[float, float]:
        """Either may be infinite, on its own side."""
        least = -math.inf if self.values["PMIN"] == -math.inf else self["PMIN"]
        most = math.inf if self.values["PMAX"] == math.inf else self["PMAX"]
        if least > most:
            raise self.fault(f"PMIN {least:g} is above PMAX {most:g}")
        return least, most

    def angle_limits_rad(self) -> tuple[float | None, float | None]:
        """Two zeros mean none, but a lone zero is a limit."""
        least, most = self.values.get("ANGMIN", -360), self.values.get("ANGMAX", 360)
        if not least <= most:
            raise self.fault(f"ANGMIN {least:g} is not at or below ANGMAX {most:g}")
        if least == most == 0:
            return None, None
        return (
            math.radians(least) if least > -360 else None,
            math.radians(most) if most < 360 else None,
        )

    def bus(self, column: str, known: set[float]) -> int:
        if known and self[column] not in known:
            raise self.fault(f"{column} is {self[column]:.15g}, but there is no such bus")
        return self.whole(column)

    def fault(self, cause: str) -> InputError:
        return InputError.at(self.place, cause)


def records_of(matrix: str, rows: list[Row]) -> list[Record]:
    if rows and (width := len(rows[0].values)) < _FEWEST_COLUMNS[matrix]:
        cause = f"the rows have {width} columns, but at least {_FEWEST_COLUMNS[matrix]} are needed"
        raise InputError.at(rows[0].place, cause)
    columns = COLUMNS[matrix].split()
    return [
        Record(row.place, number, dict(zip(columns, row.values, strict=False)))
        for number, row in enumerate(rows, start=1)
    ]
