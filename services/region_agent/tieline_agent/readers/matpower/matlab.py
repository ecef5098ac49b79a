"""Read what a MATLAB file assigns to one struct. Nothing is ever executed."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import partial

from tieline.errors import InputError
from tieline_agent.names import quoted
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.matpower.arithmetic import NotArithmeticError
from tieline_agent.readers.matpower.constants import Constant, Given, Row
from tieline_agent.readers.matpower.script import Script
from tieline_agent.readers.text import DECIMAL, decode, decode_table

CONVERTED = " converted"
"""The field that lists what the file's code has changed. No file can name it."""

_JOINED = "\v"
"""Stands for a line end after `...`: a space to the syntax, but still a line in messages."""

_NUMBER = re.compile(rf"{DECIMAL}|[-+]?(?:Inf|inf|NaN|nan)")
_PLAIN_ROW = re.compile(r"[-+0-9.eE\s]*", re.ASCII)
_NOISE = re.compile(r"""[%#].*|\.\.\..*\n?|'(?<![\w\])}.']')(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")
_STRING = re.compile(r"'([0-9]{1,9})'")
_GAP = re.compile(r"[\s;,]*")
_FUNCTION = re.compile(r"function\s++\[?\s*+(\w++)\s*+\]?\s*+=\s*+[\w.-]++(?: *+\([^)\n]*+\))?")
_END = re.compile(r"(?:end|endfunction|return)[\s;]*+(?:end[\s;]*+)?\Z")
_ASSIGNMENT = re.compile(
    rf"(\w++)\.([\w.]++)[^\S\n]*+=[^\S\n]*+"
    rf"(\[[^\[\]=]*+\]|\{{[^{{}}=]*+\}}|'\w*+'|(?>{_NUMBER.pattern}))[^\S\n]*+(?:[;,\n]|\Z)"
)
_STATEMENT = re.compile(r"[^;\n]*")
_IF = re.compile(r"if\b([^;,\n]*)")
_KEYWORD = re.compile(r"\b(if|else|elseif|for|parfor|while|switch|try|function|end|endif)\b")
_UNCLOSED = re.compile(r"[\w.]++\s*+=\s*+[\[{][^\]}=]*+(?:=|\Z)")


@dataclass(frozen=True)
class _Literal:
    """The right-hand side of an assignment. It is parsed only if it is needed."""

    file: str
    label: str
    line: int
    text: str
    strings: list[str]
    """Each stands in the text as its number, in quotes."""

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line} ({self.label})"

    @property
    def content(self) -> str:
        return _spelt(self.text.strip("[]{}").strip(), self.strings).strip("'")

    def texts(self) -> list[str]:
        rows = [row.replace(",", " ").split() for row in re.split("[;\n]", self.text.strip("[]{}"))]
        rows = list(filter(None, rows))
        cells = rows[0] if len(rows) == 1 else [row[0] for row in rows]
        return [_spelt(cell, self.strings).removeprefix("'").removesuffix("'") for cell in cells]

    def rows(self) -> list[Row]:
        faults = Faults()
        rows: list[Row] = []
        line = self.line
        for text in self.text.strip("[]").split("\n"):
            for part in text.split(";"):
                if cells := part.replace(",", " ").split():
                    place = f"{self.file}, line {line} ({self.label} row {len(rows) + 1})"
                    try:
                        rows.append(Row(place, _numbers(part, cells)))
                    except ValueError as error:
                        faults.add(place, str(error))
                        rows.append(Row(place, []))
                line += part.count(_JOINED)
            line += 1
        widths = Counter(len(row.values) for row in rows if row.values)
        usual = max(widths, key=widths.__getitem__, default=0)
        for row in rows:
            if len(row.values) not in (0, usual):
                faults.add(row.place, f"it has {len(row.values)} values; other rows have {usual}")
        faults.raise_any()
        return rows


def read_struct(data: bytes, name: str, encoding: str | None = None) -> dict[str, Constant]:
    """The struct's fields, after any simple arithmetic. Other code is refused, never ignored."""
    source = decode_table(data, name, encoding) if encoding else decode(data, name, lenient=True)
    strings: list[str] = []
    text = _NOISE.sub(partial(_quieten, strings), _without_block_comments(source))
    struct, position = "mpc", _after_gap(text, 0)
    if function := _FUNCTION.match(text, position):
        struct, position = function[1], _after_gap(text, function.end())
    script, line = Script(struct), 1 + _line_ends(text[:position])
    while position < len(text) and not _END.match(text, position):
        place, found = f"{name}, line {line}", _ASSIGNMENT.match(text, position)
        if found and found[1] == struct:
            if found[2] in script.fields:
                raise InputError.at(place, f"{struct}.{found[2]} is given twice")
            label, end = f"{struct}.{found[2]}", found.end()
            script.fields[found[2]] = _Literal(name, label, line, found[3], strings)
        else:
            try:
                end = _carry_out(script, text, position, place)
            except NotArithmeticError:
                cause = _refusal(text[position:], bool(script.fields), strings)
                raise InputError.at(place, cause) from None
        start, position = position, _after_gap(text, end)
        line += _line_ends(text[start:position])
    return script.fields | {CONVERTED: Given(name, labels=list(dict.fromkeys(script.changed)))}


def _carry_out(script: Script, text: str, position: int, place: str) -> int:
    """Where the statement ends. A plain `if` block whose condition is zero is passed over."""
    if condition := _IF.match(text, position):
        closing = _KEYWORD.search(text, condition.end())
        if script.number(condition[1]) or not closing or closing[0] not in ("end", "endif"):
            raise NotArithmeticError
        if text[: closing.start()].rstrip(" \t")[-1] not in ";,\n":  # An `end` in an index.
            raise NotArithmeticError
        return closing.end()
    statement = _STATEMENT.match(text, position)
    assert statement
    script.apply(statement[0].strip(), place)
    return statement.end()


def _numbers(row: str, cells: list[str]) -> list[float]:
    """Raises ValueError with the objection."""
    if _PLAIN_ROW.fullmatch(row):
        try:
            return list(map(float, cells))
        except ValueError:
            pass
    if re.search(r"\d,\d", row) and re.search(r"\d[ \t]+[-\d]", row):
        raise ValueError("it seems to have decimal commas; write decimal points")
    return [float(cell) if _NUMBER.fullmatch(cell) else _quotient(cell) for cell in cells]


def _quotient(cell: str) -> float:
    """Such as 135/sqrt(3). Sums are left out: 1-2 is more likely a lost space."""
    try:
        if re.fullmatch(r"-?[\w.()]+([*/][\w.()]+)+", cell):
            return Script("").number(cell)
    except NotArithmeticError:
        pass
    shown = "text in quotes" if "'" in cell else quoted(cell)
    raise ValueError(f"{shown} is not a number")


def _refusal(rest: str, begun: bool, strings: list[str]) -> str:
    statement = quoted(_spelt(rest.partition("\n")[0].strip()[:200], strings))
    if _UNCLOSED.match(rest):
        return f"the bracket in {statement} is never closed"
    if not begun:
        return f"{statement} does not begin a MATPOWER version 2 case or a network in JSON"
    return (
        f"{statement} is code beyond simple arithmetic, which may change the data and is never "
        "run; load the case in MATPOWER and write it out with savecase"
    )


def _without_block_comments(text: str) -> str:
    lines, depth = [], 0
    for line in text.replace(_JOINED, " ").split("\n"):
        depth += line.strip() == "%{"
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(lines)


def _quieten(strings: list[str], noise: re.Match[str]) -> str:
    """Drop a comment, mark a continuation, or put a string's number in its place."""
    mark = noise[0][0]
    if mark in "%#.":
        return _JOINED if mark == "." else ""
    strings.append(noise[0][1:-1].replace(2 * mark, mark))
    return f"'{len(strings) - 1}'"


def _spelt(text: str, strings: list[str]) -> str:
    """With its strings back in place."""

    def string(found: re.Match[str]) -> str:
        return f"'{strings[int(found[1])]}'" if int(found[1]) < len(strings) else found[0]

    return _STRING.sub(string, text)


def _after_gap(text: str, position: int) -> int:
    gap = _GAP.match(text, position)
    return gap.end() if gap else position


def _line_ends(text: str) -> int:
    return text.count("\n") + text.count(_JOINED)
