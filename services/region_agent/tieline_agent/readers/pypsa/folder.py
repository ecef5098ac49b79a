"""Fill a PyPSA network from the files of its CSV folder.

They are read as our own tables are. PyPSA's import would match series with snapshots by position,
guess the order of day and month, take `NA` for an empty cell and any word for true.
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import UTC
from typing import Any

from tieline.errors import InputError
from tieline.text import counted
from tieline_agent.names import quoted
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.pypsa.attributes import DERIVED, TYPES, fate_of
from tieline_agent.readers.pypsa.parts import Extras
from tieline_agent.readers.pypsa.snapshots import NOT_TIMES, Snapshots, snapshots_of
from tieline_agent.readers.tables import zones
from tieline_agent.readers.tables.agreement import zone_of
from tieline_agent.readers.tables.dates import ORDERS, read_time
from tieline_agent.readers.tables.headings import require_titles_in_mw
from tieline_agent.readers.tables.numbers import Numbers, flag
from tieline_agent.readers.tables.table import Table, read_grid
from tieline_agent.readers.tables.times import read_clocks
from tieline_agent.readers.text import folded

_LISTS = (
    "buses|carriers|generators|loads|links|stores|storage_units|lines|line_types|processes"
    "|transformers|transformer_types|shunt_impedances|global_constraints|shapes|sub_networks"
)
_OWN = re.compile(rf"(({_LISTS})(-.+)?|network|snapshots|investment_periods|scenarios)\.csv")
_INDEX = "\0index"
_WEIGHTINGS = ("objective", "stores", "generators")
_NO_NUMBER = dict.fromkeys(("", "nan", "na", "n/a", "null", "none"), math.nan)
_NO_NUMBER |= {"inf": math.inf, "-inf": -math.inf}


def is_pypsa_table(name: str) -> bool:
    return bool(_OWN.fullmatch(name.lower()))


def fill(model: Any, files: Mapping[str, bytes], dialect: Dialect, extras: Extras) -> None:
    """Raises InputError with the faults of all files."""
    tables = {name: data for name, data in files.items() if name.lower().endswith(".csv")}
    folder = _Folder(model, {name.lower(): data for name, data in tables.items()}, dialect, extras)
    folder.read_snapshots()
    for part in sorted(model.components.values(), key=lambda part: part.name != "Bus"):
        if part.name not in DERIVED:
            with folder.faults.gathering(f"{part.list_name}.csv"):
                folder.read_component(part)
    folder.faults.raise_any()
    unread = (name for name in tables if not is_pypsa_table(name))
    extras.notes.add("not read, as no table of PyPSA or of a case has such a name", *unread)


def _times_column(table: Table) -> str:
    named = (one for one in table.columns if re.fullmatch(r"(snapshot|timestep)( ?\(.*\))?", one))
    return next(named, _INDEX)


def _by_attribute(table: Table, attributes: Collection[str]) -> Table:
    """With headings such as `P Nom` as attributes, and with the names first wherever they stood."""
    spelled = {folded(one): one for one in (*attributes, "name", "country", "region")}
    names = {one: spelled.get(folded(one), one) for one in table.columns}
    if len(set(names.values())) < len(names):
        raise InputError.at(table.place, "two of its columns are the same attribute; keep one")
    first = spelled.get(folded(table.headings[_INDEX]), "name")
    if first != "name" and "name" in names.values():
        names = {one: _INDEX if name == "name" else name for one, name in names.items()}
        names[_INDEX] = first
    cells = {names[one]: table.cells[one] for one in table.columns}
    return replace(table, columns=list(cells), cells=cells)


class _Folder:
    def __init__(
        self, model: Any, files: dict[str, bytes], dialect: Dialect, extras: Extras
    ) -> None:
        self._model, self._files, self._dialect, self._extras = model, files, dialect, extras
        self.faults, self._zone = Faults(), dialect.zone or UTC
        self._index_of: dict[tuple[str, str], str] = {}
        """By kind and name, where a table has its names beside an index of its own."""
        self._snapshots = extras.snapshots = Snapshots(None, [0], [])
        self._labels: list[tuple[str, ...]] = []
        """The columns of snapshots.csv by which a series may name its rows."""

    def read_snapshots(self) -> None:
        if "snapshots.csv" not in self._files:
            return
        table, place = self._table("snapshots.csv"), "snapshots.csv"
        if "period" in map(str.lower, table.headings.values()) or "scenarios.csv" in self._files:
            raise InputError.at(place, "investment periods and scenarios are not read; export one")
        self.faults.raise_any()
        column = _times_column(table)
        texts, self._labels = table.cells[column], [table.cells[column], table.cells[_INDEX]]
        if all(len(text) < 6 or not any(map(str.isdigit, text)) for text in texts):
            if len(texts) > 1:
                raise InputError.at(place, NOT_TIMES)
            return
        given = [one for one in (*_WEIGHTINGS, "weightings") if one in table.columns]
        weightings = self._numbers(table, given)
        default = weightings.get("weightings", [1.0] * len(texts))
        hours = {one: weightings.get(one, default) for one in _WEIGHTINGS}
        cells, notes = list(zip(table.places, texts, strict=True)), self._extras.notes
        dialect = self._in_its_zone(table, column)
        self._snapshots = snapshots_of(cells, hours["objective"], place, dialect, notes)
        self._zone = dialect.zone or UTC
        self._extras.snapshots = self._snapshots
        self._model.set_snapshots(range(len(texts)))
        self._model.snapshot_weightings = self._model.snapshot_weightings.assign(**hours)

    def read_component(self, part: Any) -> None:
        names: tuple[str, ...] = ()
        if self._files.get(file := f"{part.list_name}.csv", b"").strip(b'", \r\n'):
            names = self._read_static(part, self._table(file))
        for file in self._files:
            found = re.fullmatch(rf"{part.list_name}-(.+?)(-pw)?\.csv", file)
            if found and found[2]:
                self._read_curves(part, found[1], file)
            elif found and fate_of(part.name, found[1]):
                self._read_series(part, found[1], self._table(file), names)
            elif found and found[1] not in part.defaults.index and not found[1][-1].isdigit():
                self._extras.notes.add("not read, as PyPSA has no such attribute", file)

    def _in_its_zone(self, table: Table, column: str) -> Dialect:
        """A heading or a comment may name it."""
        clocks = list(filter(None, (read_time(table.cells[column][0], one) for one in ORDERS)))
        zone = zone_of(table, zones.in_heading(table.headings[column]), clocks[:1], self._dialect)
        return replace(self._dialect, timezone=str(zone) if zone else None)

    def _table(self, file: str) -> Table:
        return read_grid(self._files[file], file, _INDEX, self.faults, self._dialect)

    def _read_static(self, part: Any, table: Table) -> tuple[str, ...]:
        import pandas as pd

        types = part.defaults.typ.to_dict()
        table = _by_attribute(table, types)
        names = table.cells[_INDEX]
        for name, index in zip(table.cells.get("name", ()), names, strict=False):
            self._index_of[part.name, name] = index
        seen: dict[str, str] = {}
        for place, name in zip(table.places, names, strict=True):
            if not name or seen.setdefault(name, place) != place:
                cause = f"{quoted(name)} is also in {seen[name]}" if name else "no name is given"
                raise InputError.at(place, f"{cause}; give each row a name of its own")
        columns = [one for one in table.columns if one not in (_INDEX, "name")]
        numeric = [one for one in columns if types.get(one) in (float, int)]
        numeric += [one for one in columns if re.fullmatch(r"(efficiency|delay)\d+", one)]
        values: dict[str, list[Any]] = dict(self._numbers(table, numeric))
        for column in (one for one in columns if one not in values):
            cells = table.cells[column]
            if types.get(column) is bool:
                default = part.defaults.default[column]
                values[column] = self._flags(table, column, default)
            elif re.fullmatch(r"bus\d*", column):
                values[column] = [self._bus(cell) for cell in cells]
            elif column in types or fate_of(part.name, column):
                values[column] = list(cells)
            elif any(cells):
                self._extras.unknown.append(f"{part.list_name}.{column}")
        results = [*part.defaults.index[~part.defaults.status.str.startswith("Input")]]
        results += ["v_nom"] if part.name == "Line" else []  # PyPSA takes it from the bus.
        given = {
            column: pd.Series(cells, index=list(names)).replace("", None if column in types else "")
            for column, cells in values.items()
            if column != "geometry" and (column not in results or column.endswith("_nom_opt"))
        }
        if names:
            self._model.add(part.name, list(names), overwrite=part.name in TYPES, **given)
        return names

    def _bus(self, cell: str) -> str:
        """pandas writes the numbers of a column that has gaps as 3.0."""
        buses = self._model.buses.index
        if cell in buses:
            return cell
        return self._index_of.get(("Bus", cell), cell.removesuffix(".0"))

    def _flags(self, table: Table, column: str, default: bool) -> list[bool]:
        for place, cell in zip(table.places, table.cells[column], strict=True):
            if cell and flag(cell) is None:
                self.faults.add(f"{place}, column {column}", f"{quoted(cell)} is not True or False")
        return [bool(flag(cell)) if cell else default for cell in table.cells[column]]

    def _numbers(self, table: Table, columns: list[str]) -> dict[str, list[float]]:
        """An empty cell is NaN."""
        numbers, found = Numbers(table, columns, self._dialect), {}
        for column in columns:
            found[column] = values = numbers.values(column)
            for row in (row for row, value in enumerate(values) if math.isnan(value)):
                if (cell := table.cells[column][row]).lower() not in _NO_NUMBER:
                    place = f"{table.places[row]}, column {quoted(column)}"
                    self.faults.add(place, numbers.objection(cell))
                values[row] = _NO_NUMBER.get(cell.lower(), 0.0)
        return found

    def _read_series(self, part: Any, attribute: str, table: Table, names: tuple[str, ...]) -> None:
        import pandas as pd

        if attribute in ("p_set", "inflow"):
            require_titles_in_mw(table)
        known = {one: index for (kind, one), index in self._index_of.items() if kind == part.name}
        known |= {name: name for name in names}
        times = _INDEX if _times_column(table) in known else _times_column(table)
        columns = [one for one in table.columns if one not in (_INDEX, times)]
        for column in (one for one in columns if one not in known):
            cause = f"{part.list_name}.csv has no {quoted(column)}; correct or delete the column"
            self.faults.add(table.place, cause)
        values = self._numbers(table, [one for one in columns if one in known])
        if values:
            frame = pd.DataFrame(values).rename(columns=known).iloc[self._order(table, times)]
            part.dynamic[attribute] = frame.set_axis(self._model.snapshots)

    def _order(self, table: Table, times: str) -> list[int]:
        """The row of each snapshot: by its label or its time, or else by the rows' own numbers."""
        texts, clocks = table.cells[times], self._snapshots.clocks
        zone = (self._in_its_zone(table, times).zone if texts else None) or self._zone
        if clocks and not clocks[0].tzinfo and str(zone) != str(self._zone):
            cause = f"its times are in {zone}, but those of snapshots.csv in {self._zone}"
            raise InputError.at(table.place, f"{cause}; give both the same")
        count = len(self._model.snapshots)
        for labels in self._labels:
            if labels == texts or (
                len(set(texts)) == len(texts) == count and {*labels} == {*texts}
            ):
                row_of = {text: row for row, text in enumerate(texts)}
                return list(range(count)) if labels == texts else [row_of[one] for one in labels]
        if len(texts) != count and not (clocks and texts and len(texts[0]) >= 6):
            rows = counted(len(texts), "row")
            cause = f"it has {rows}, but the network has {counted(count, 'snapshot')}"
            raise InputError.at(table.place, f"{cause}; list them all in snapshots.csv and here")
        if not clocks or all(text.isdecimal() and len(text) < 8 for text in texts):
            return sorted(range(count), key=lambda row: int(texts[row]) if clocks else 0)
        cells = list(zip(table.places, texts, strict=True))
        own = read_clocks(cells, self._dialect, in_order=False, near=clocks[0])
        if bool(own[0].tzinfo) != bool(clocks[0].tzinfo):
            own, clocks = (
                [t if t.tzinfo else t.replace(tzinfo=zone) for t in ts] for ts in (own, clocks)
            )
        if own == clocks:
            return list(range(count))
        place_of, wanted = {time: row for row, time in enumerate(own)}, set(clocks)
        strays = [
            row for row, time in enumerate(own) if time not in wanted or place_of[time] != row
        ]
        lacking = [time for time in clocks if time not in place_of]
        if strays or lacking:
            has = [f"it has {own[row]:%Y-%m-%d %H:%M%z} too" for row in strays[:1]]
            lacks = [f"it lacks {time:%Y-%m-%d %H:%M%z}" for time in lacking[:1]]
            place = table.places[strays[0]] if strays else table.place
            cause = f"against snapshots.csv, {' and '.join(lacks + has)}"
            raise InputError.at(place, f"{cause}; give both the same times")
        return [place_of[time] for time in clocks]

    def _read_curves(self, part: Any, attribute: str, file: str) -> None:
        """The header has the parts' names, and the row below it says what each column holds."""
        table = read_grid(
            self._files[file], file, _INDEX, self.faults, self._dialect, numbered=True
        )
        columns = table.columns[1:]
        body = [row for row, cell in enumerate(table.cells[_INDEX]) if cell.isdecimal()]
        values = self._numbers(table.only(body, columns), columns)
        for column in columns:
            key = part.list_name, attribute, table.headings[column]
            points = [value for value in values[column] if not math.isnan(value)]
            self._extras.curves.setdefault(key, {})[table.cells[column][0]] = points
