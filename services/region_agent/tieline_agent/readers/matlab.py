"""Read the constants that a MATLAB file assigns to one struct. Nothing is ever executed."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from tieline.errors import InputError
from tieline_agent.readers.faults import Faults, quoted
from tieline_agent.readers.matlab_script import Script
from tieline_agent.readers.text import DECIMAL, decode

_JOINED = "\v"
"""Stands for a line end after `...`: a space to the syntax, but still a line in messages."""

_NUMBER = re.compile(rf"{DECIMAL}|[-+]?(?:Inf|inf|NaN|nan)")
_NOISE = re.compile(r"""[%#].*|\.\.\..*\n?|'(?<![\w\])}.']')(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")
_GAP = re.compile(r"[\s;,]*")
_FUNCTION = re.compile(r"function\s++\[?\s*+(\w++)\s*+\]?\s*+=\s*+[\w.-]++(?: *+\([^)\n]*+\))?")
_END = re.compile(r"(?:end|endfunction|return)[\s;]*+(?:end[\s;]*+)?\Z")
_ASSIGNMENT = re.compile(
    rf"(\w++)\.([\w.]++)[^\S\n]*+=[^\S\n]*+"
    rf"(\[[^\[\]=]*+\]|\{{[^{{}}=]*+\}}|'\w*+'|(?>{_NUMBER.pattern}))[^\S\n]*+(?:[;,\n]|\Z)"
)
_STATEMENT = re.compile(r"[^;\n]*+")
_MOST_STATEMENTS = 20
"""Each may read a whole matrix, so their number bounds the work."""
_UNCLOSED = re.compile(r"[\w.]++\s*+=\s*+[\[{][^\]}=]*+(?:=|\Z)")


@dataclass(frozen=True)
class Row:
    place: str
    values: list[float]


@dataclass(frozen=True)
class Constant:
    """The right-hand side of an assignment. It is parsed only if it is needed."""

    file: str
    label: str
    line: int
    text: str
    scalings: tuple[dict[int, float], ...] = ()
    """Factors by column, from the statements that follow the assignment."""

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line} ({self.label})"

    @property
    def content(self) -> str:
        """The text within any brackets or quotes."""
        return self.text.strip("[]{}'").strip()

    def rows(self) -> list[Row]:
        """The constant as a matrix of numbers, or InputError."""
        faults = Faults()
        rows: list[Row] = []
        line = self.line
        for text in self.text.strip("[]").split("\n"):
            for part in text.split(";"):
                if cells := part.replace(",", " ").split():
                    place = f"{self.file}, line {line} ({self.label} row {len(rows) + 1})"
                    if cause := _objection(part, cells):
                        faults.add(place, cause)
                    rows.append(Row(place, [] if cause else list(map(float, cells))))
                line += part.count(_JOINED)
            line += 1
        widths = Counter(len(row.values) for row in rows if row.values)
        usual = max(widths, key=widths.__getitem__, default=0)
        for row in rows:
            if len(row.values) not in (0, usual):
                faults.add(row.place, f"it has {len(row.values)} values; other rows have {usual}")
        faults.raise_any()
        for factors in self.scalings:
            for row in rows:
                for column, factor in factors.items():
                    row.values[column] *= factor
        return rows


def read_struct(data: bytes, name: str) -> dict[str, Constant]:
    """The struct's fields. A statement that is not understood could change them: it is refused."""
    text = _NOISE.sub(_quieten, _without_block_comments(decode(data, name, lenient=True)))
    struct = "mpc"
    fields: dict[str, Constant] = {}
    position = _after_gap(text, 0)
    if function := _FUNCTION.match(text, position):
        struct, position = function[1], _after_gap(text, function.end())
    line = 1 + _line_ends(text[:position])
    script = Script(struct, lambda field: [row.values for row in fields[field].rows()])
    statements = 0
    while position < len(text) and not _END.match(text, position):
        found = _ASSIGNMENT.match(text, position)
        if not found or found[1] != struct:
            statements += 1
            found = _STATEMENT.match(text, position)
            if not (found and statements <= _MOST_STATEMENTS and _follow(script, found[0], fields)):
                raise InputError.at(f"{name}, line {line}", _refusal(text[position:], bool(fields)))
        elif found[2] in fields:
            raise InputError.at(f"{name}, line {line}", f"{struct}.{found[2]} is given twice")
        else:
            fields[found[2]] = Constant(name, f"{struct}.{found[2]}", line, found[3])
        start, position = position, _after_gap(text, found.end())
        line += _line_ends(text[start:position])
    return fields


def _follow(script: Script, statement: str, fields: dict[str, Constant]) -> bool:
    """Whether the statement, which must come after some data, was understood and applied."""
    try:
        scaling = script.follow(statement)
    except ValueError:
        return False
    if scaling:
        field, factors = scaling
        fields[field] = replace(fields[field], scalings=(*fields[field].scalings, factors))
    return bool(fields)


def _objection(row: str, cells: list[str]) -> str | None:
    if not all(map(_NUMBER.fullmatch, cells)):
        cell = next(cell for cell in cells if not _NUMBER.fullmatch(cell))
        return f"{quoted(cell)} is not a number"
    if re.search(r"\d,\d", row) and re.search(r"\d[ \t]+[-\d]", row):
        return "it seems to have decimal commas; write decimal points"
    return None


def _refusal(rest: str, begun: bool) -> str:
    statement = quoted(rest.partition("\n")[0].strip())
    if _UNCLOSED.match(rest):
        return f"the bracket in {statement} is never closed"
    if not begun:
        return f"{statement} does not begin a MATPOWER version 2 case or a network in JSON"
    return (
        f"{statement} is code, which may change the data and is never run; "
        "load the case in MATPOWER and write it out with savecase"
    )


def _without_block_comments(text: str) -> str:
    lines, depth = [], 0
    for line in text.replace(_JOINED, " ").split("\n"):
        depth += line.strip() == "%{"
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(lines)


def _quieten(noise: re.Match[str]) -> str:
    """Drop a comment, mark a continuation, or strip a string of all that looks like syntax."""
    if noise[0][0] in "%#":
        return ""
    return _JOINED if noise[0][0] == "." else "'" + re.sub(r"\W", "", noise[0]) + "'"


def _after_gap(text: str, position: int) -> int:
    gap = _GAP.match(text, position)
    return gap.end() if gap else position


def _line_ends(text: str) -> int:
    return text.count("\n") + text.count(_JOINED)
