"""What a PSS/E file says, and pypowsybl's network does not hold.

pypowsybl passes over some records and fields with no word. So the file's records are split into
their fields here, only to find those and to check that nothing in service is lost.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from tieline.errors import InputError
from tieline_agent.names import some
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.notes import Notes

HEAD = re.compile(r"(?:@!.*\n)*[ \t]*([01])[ ,]+[\d.]+[ ,]+(\d\d)\b")
_VERSIONS = ("32", "33", "35")
_END_OF_SECTION = re.compile(r"\s*0\s*(/.*)?")
_SECTIONS = (
    "bus load fixshunt generator acline sysswd transformer area twotermdc vscdc impcor ntermdc "
    "msline zone iatrans owner facts swshunt gne indmach"
)
"""In the order of version 35, under their names in RAWX. Earlier versions lack `sysswd`."""
_FIELDS = {
    "bus": "ibus - - ide area",
    "load": "ibus loadid stat - - - - - - - - - - - dgenp - dgenm",
    "generator": "ibus machid - - - - - - {35}- - - - - - stat - pt pb",
    "acline": "ibus jbus ckt - - - {35}rate1 rate2 rate3",
    "sysswd": "ibus jbus ckt" + " -" * 13 + " stat",
    "transformer": "ibus jbus kbus ckt",
    "facts": "name ibus jbus mode",
    "indmach": "ibus imid stat",
}
"""Those that are needed here. Version 35 has one more where it is marked."""
_SIDES = ("ONE", "TWO", "THREE")
_OUT_OF_SERVICE = 4

Record = dict[str, Any]


def key_of(id: str) -> str:
    return id.replace(" ", "")


class Records:
    def __init__(self, name: str, tables: dict[str, list[Record]]) -> None:
        self._name, self._tables = name, tables
        buses = tables.get("bus", [])
        self.area = {f"B{_whole(one, 'ibus')}": _whole(one, "area", 1) for one in buses}
        """By pypowsybl's id of a bus, like the next."""
        self.dead = {
            f"B{_whole(one, 'ibus')}" for one in buses if _whole(one, "ide") == _OUT_OF_SERVICE
        }

    @classmethod
    def of_rawx(cls, name: str, document: dict[str, Any]) -> "Records":
        tables = {
            table: [dict(zip(part["fields"], row, strict=False)) for row in part.get("data", ())]
            for table, part in document.get("network", {}).items()
            if table in _SECTIONS.split() and "fields" in part
        }
        return cls(name, tables)

    @classmethod
    def of_raw(cls, name: str, text: str) -> "Records":
        """pypowsybl would read a file that is cut short as if it were whole."""
        if not (head := HEAD.match(text)) or head[2] not in _VERSIONS:
            found = f"it is of version {head[2]}" if head else "its first line gives no version"
            raise InputError.at(name, f"{found}; save it from PSS/E as RAW 33 or 35")
        if head[1] != "0":
            raise InputError.at(name, "it holds only changes to another case; save the whole case")
        lines = [line for line in text.split("\n") if not line.startswith("@!")][3:]
        sections: list[list[list[str]]] = [[]]
        for line in filter(None, (line.strip("\x1a \t") for line in lines)):
            if re.fullmatch(r"[Qq]\s*(/.*)?", line):
                break
            if _END_OF_SECTION.fullmatch(line):
                sections.append([])
            else:
                sections[-1].append(_cells(line))
        else:
            if sections[-1] or len(sections) < 8:
                raise InputError.at(name, "it does not end with the line Q, so it seems cut short")
        is_35 = head[2] == "35"
        if is_35 and not (sections[0] and sections[0][0][0].isdecimal()):
            del sections[0]  # The system-wide data.
        names = [one for one in _SECTIONS.split() if is_35 or one != "sysswd"]
        pairs = zip(names, sections, strict=False)
        return cls(name, {table: list(_named(table, rows, is_35)) for table, rows in pairs})

    def check(self, notes: Notes) -> None:
        """Raises InputError for what pypowsybl would refuse without naming it, or drop."""
        faults, rows = Faults(), self._tables.get
        lost = {
            "system switching devices": [
                one for one in rows("sysswd", []) if _whole(one, "stat", 1)
            ],
            "multi-terminal DC lines": rows("ntermdc", [])[:1],
            "FACTS devices in series": [
                one for one in rows("facts", []) if _whole(one, "jbus") and _whole(one, "mode", 1)
            ],
            "induction machines": [one for one in rows("indmach", []) if _whole(one, "stat", 1)],
            "GNE devices": rows("gne", [])[:1],
        }
        for what, found in lost.items():
            if found:
                at = f" at bus {some(one['ibus'] for one in found)}" if "ibus" in found[0] else ""
                faults.add(
                    self._name, f"pypowsybl does not read its {what}{at}; replace or delete them"
                )
        for one in rows("generator", []):
            if _number(one, "pb", -9999) > _number(one, "pt", 9999):
                faults.add(
                    f"{self._name}, generator at bus {one['ibus']}", "its PB is above its PT"
                )
        for id, count in Counter(id for id, _ in self._branches()).items():
            if count > 1:
                faults.add(
                    f"{self._name}, branch {id}", "it is listed twice; give each its own circuit id"
                )
        for id, one in self._branches():
            if cause := self._why_lost(one):
                faults.add(f"{self._name}, branch {id}", cause)
        faults.raise_any()
        making = [one for one in rows("load", []) if _number(one, "dgenp") and _whole(one, "dgenm")]
        notes.add(
            "the distributed generation of loads is ignored",
            *(f"at bus {one['ibus']}" for one in making),
        )
        notes.add("left out with all at them, as buses of type 4", *sorted(self.dead))

    def emergency_shares(self) -> Iterator[tuple[tuple[str, str], float]]:
        """By branch, and by side if it has three: its third or second rating, over its first."""
        for id, one in self._branches():
            for winding, side in enumerate(_SIDES if _whole(one, "kbus") else ("",), 1):
                stem = "rate" if id.startswith("L") else f"wdg{winding}rate"
                first, second, third = (_number(one, f"{stem}{n}") for n in (1, 2, 3))
                if first and (third or second):
                    yield (id, side), max(1, (third or second) / first)

    def _branches(self) -> Iterator[tuple[str, Record]]:
        """With pypowsybl's ids, less their spaces."""
        for table, prefix in (("acline", "L"), ("transformer", "T")):
            for one in self._tables.get(table, []):
                ends = filter(None, (_whole(one, end) for end in ("ibus", "jbus", "kbus")))
                yield key_of("-".join([prefix, *map(str, ends), str(one.get("ckt") or 1)])), one

    def _why_lost(self, branch: Record) -> str | None:
        for bus in filter(None, (_whole(branch, end) for end in ("ibus", "jbus", "kbus"))):
            if bus < 0:
                return f"pypowsybl does not read a bus number with a minus sign; write {-bus}"
            if f"B{bus}" not in self.area:
                return f"there is no bus {bus}"
        if "x1_2" in branch and not _number(branch, "x1_2", 1):
            return "pypowsybl does not read a transformer with no reactance; make it a line"
        return None


def _cells(line: str) -> list[str]:
    if "," not in line:
        return [cell.strip("'") for cell in re.findall(r"'[^']*'|\S+", line)]
    return [cell.strip() for cell in next(csv.reader([line], quotechar="'", skipinitialspace=True))]


def _named(table: str, rows: list[list[str]], is_35: bool) -> Iterator[Record]:
    """A transformer has a row for itself, one for its impedances, and one for each winding."""
    fields, left = _FIELDS.get(table, "").replace("{35}", "- " * is_35).split(), iter(rows)
    for row in left:
        record: Record = dict(zip(fields, row, strict=False))
        if table == "transformer":
            record |= zip(("r1_2", "x1_2"), next(left, []), strict=False)
            for winding in range(1, 4 if _whole(record, "kbus") else 3):
                ratings = (f"wdg{winding}rate{n}" for n in (1, 2, 3))
                record |= zip(ratings, next(left, [])[3:], strict=False)
        yield record


def _number(record: Record, field: str, default: float = 0.0) -> float:
    """One that is no number is left for pypowsybl to refuse."""
    try:
        return float(str(record[field]).partition("/")[0])
    except (KeyError, ValueError):
        return default


def _whole(record: Record, field: str, default: int = 0) -> int:
    value = _number(record, field, default)
    return int(value) if abs(value) < 1e15 else default
