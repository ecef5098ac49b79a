"""A PyPSA network's parts in service, after a check of every attribute that they have."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from typing import Any

from tieline.errors import InputError
from tieline_agent.names import quoted, some
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.notes import NO_EFFECT, UNKNOWN, Notes
from tieline_agent.readers.pypsa import attributes
from tieline_agent.readers.pypsa.snapshots import NOT_TIMES, Snapshots, snapshots_of


@dataclass
class Extras:
    """What a file holds, and the library's network does not."""

    from_files: bool = False
    snapshots: Snapshots | None = None
    curves: dict[tuple[str, str, str], dict[str, list[float]]] = field(default_factory=dict)
    """Piecewise attributes, by list of components, attribute and name. Each has two columns."""
    unknown: list[str] = field(default_factory=list)
    """Columns that are no attributes."""
    notes: Notes = field(default_factory=Notes)


class Parts:
    def __init__(self, name: str, model: Any, dialect: Dialect, extras: Extras) -> None:
        self.name, self.model, self.extras = name, model, extras
        self.faults, self.notes = Faults(), extras.notes
        if model.has_periods or model.has_scenarios:
            raise InputError.at(name, "investment periods and scenarios are not read; export one")
        self.snapshots = extras.snapshots or self._snapshots(dialect)
        self.horizon = self.snapshots.horizon
        self.bus = _numbers(list(model.buses.index))
        self._is_solved = any(
            part.static[column].any()
            for part in model.components
            for column in part.static.columns.intersection(["p_nom_opt", "s_nom_opt", "e_nom_opt"])
        )

    def check(self) -> None:
        """Raises InputError for what is not modelled, and cannot safely be left out."""
        without_effect, unknown = list[str](), list(self.extras.unknown)
        for part in self.model.components:
            if part.name in attributes.LEFT_OUT:
                self.notes.add(attributes.LEFT_OUT[part.name], *part.static.index)
            elif part.name in attributes.KINDS:
                for attribute, names in self._given(part):
                    fate = attributes.fate_of(part.name, attribute)
                    if fate in (None, "no effect"):
                        (without_effect if fate else unknown).append(
                            f"{part.list_name}.{attribute}"
                        )
                    elif fate == "ignored":
                        what = part.list_name.replace("_", " ")
                        self.notes.add(f"the {attribute} of {what} is ignored", *names)
                    elif fate == "refused":
                        what = "a third bus" if attribute.startswith("bus") else "this"
                        cause = f"it has {attribute}, and {what} is not modelled"
                        self.refuse(part.name, some(names), f"{cause}; remove it to do without")
                self._check_series(part)
            elif part.name not in (*attributes.TYPES, *attributes.DERIVED) and len(part.static):
                self.refuse(part.name, some(part.static.index), "this kind is not modelled")
        for parts, attribute, name in self.extras.curves:
            if (parts, attribute) == ("links", "efficiency"):
                self.refuse("Link", name, "a piecewise efficiency is not modelled; give one value")
            elif (parts, attribute) != ("generators", "marginal_cost"):
                self.notes.add(f"the piecewise {attribute} of {parts} is ignored", name)
        self.notes.add_all(NO_EFFECT, without_effect)
        self.notes.add_all(UNKNOWN, unknown)
        self.faults.raise_any()

    def place(self, kind: str, name: str, series: str = "") -> str:
        if not self.extras.from_files:
            return f"{self.name}, {kind} {quoted(name)}"
        file = self.model.components[kind].list_name + f"-{series}" * bool(series)
        return f"{file}.csv, {kind} {quoted(name)}"

    def refuse(self, kind: str, name: str, cause: str, series: str = "") -> None:
        self.faults.add(self.place(kind, name, series), cause)

    def rows(self, kind: str, *ends: str) -> Iterator[tuple[str, Any, list[int]]]:
        """Those that are active, with their buses."""
        for name, row in self.model.components[kind].static.to_dict("index").items():
            if not row.get("active", True):
                continue
            if lost := [row[end] for end in ends if row[end] not in self.bus]:
                self.refuse(kind, name, f"there is no bus {quoted(lost[0])}")
            else:
                yield name, row, [self.bus[row[end]] for end in ends]

    def size(self, name: str, row: Any, attribute: str) -> float:
        if not row[f"{attribute}_extendable"]:
            return float(row[attribute])
        if not math.isnan(fixed := row.get(f"{attribute}_set", math.nan)):
            return float(fixed)
        which = "optimised" if self._is_solved else "present"
        self.notes.add(f"extendable, and taken at their {which} size", name)
        return max(float(row[f"{attribute}_opt" if self._is_solved else attribute]), 0.0)

    def series(self, kind: str, name: str, row: Any, attribute: str) -> list[float]:
        """One value for each period."""
        varying = self.model.components[kind].dynamic[attribute]
        if name not in varying:
            return [float(row[attribute])] * len(self.snapshots.rows)
        return varying[name].to_numpy(float)[self.snapshots.rows].tolist()

    def varies(self, kind: str, name: str, attribute: str) -> bool:
        return name in self.model.components[kind].dynamic[attribute]

    def steady(self, kind: str, name: str, row: Any, attribute: str) -> float:
        """One value for all periods: the tightest of a limit, and the mean of anything else."""
        values = self.series(kind, name, row, attribute)
        if min(values) == max(values):
            return values[0]
        how = "tightest" if attribute.endswith("_pu") else "mean"
        self.notes.add(f"{attribute} varies in time, and is taken at its {how}", name)
        if how == "mean":
            return sum(values) / len(values)
        return max(values) if attribute == "p_min_pu" else min(values)

    def _snapshots(self, dialect: Dialect) -> Snapshots:
        times, place = list(self.model.snapshots), f"{self.name}, snapshots"
        if not all(isinstance(time, datetime) for time in times):
            if len(times) > 1:
                raise InputError.at(place, NOT_TIMES)
            return Snapshots(None, [0], [])
        cells = [(f"{place}, number {at}", time.isoformat()) for at, time in enumerate(times, 1)]
        hours = self.model.snapshot_weightings.objective.tolist()
        return snapshots_of(cells, hours, place, dialect, self.notes)

    def _given(self, part: Any) -> Iterator[tuple[str, list[str]]]:
        """Each input, with the active parts that have it at another value than its default."""
        static, defaults = part.static, part.defaults
        static = static[static.active] if "active" in static else static
        results = defaults.index[~defaults.status.str.startswith("Input")]
        for attribute in dict.fromkeys([*static.columns, *part.dynamic]):
            if attribute in results:
                continue
            names = [one for one in part.dynamic.get(attribute, ()) if one in static.index]
            if attribute in static:
                values = static[attribute]
                differs = values.notna() & (values != "")
                if attribute in defaults.index:
                    differs &= values != defaults.default[attribute]
                if attribute == "v_ang_min":
                    differs &= values != -static.v_ang_max
                names += list(static.index[differs])
            if names:
                yield attribute, names

    def _check_series(self, part: Any) -> None:
        for attribute, table in part.dynamic.items():
            if attributes.fate_of(part.name, attribute) != "used":
                continue
            for name in table.columns:
                values, cause = table[name].to_numpy(float), None
                if name not in part.static.index:
                    cause = f"its {attribute} is given, but there is no such {part.name}"
                elif not part.static.get("active", {}).get(name, True):
                    continue
                elif empty := [at for at, one in enumerate(values) if not math.isfinite(one)]:
                    when = self.snapshots.shown(empty[0])
                    cause = f"its {attribute} has no number for {when}; fill it in"
                elif attribute in attributes.VARYING.get(part.name, ()):
                    continue
                elif values.min() == values.max():
                    part.static.loc[name, attribute] = values[0]
                else:
                    cause = f"a {attribute} that varies in time is not modelled; give one value"
                if cause:
                    self.refuse(part.name, name, cause, attribute)


def _numbers(names: list[str]) -> dict[str, int]:
    """A name that is a number keeps it, so that no table can mean one bus and get another."""
    own = {one: int(one) for one in names if re.fullmatch("0|[1-9][0-9]{0,14}", one)}
    spare = count(max(own.values(), default=0) + 1)
    return {one: own[one] if one in own else next(spare) for one in names}
