"""Ratings in MW, from a PowSyBl network's limits in amperes, MVA or MW."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from tieline_agent.readers.notes import Notes
from tieline_agent.readers.powsybl.psse import Records, key_of

_PERMANENT = -1
_NO_LIMIT = 1e9


class Rating(NamedTuple):
    rating_mw: float | None = None
    emergency_mw: float | None = None


class Ratings:
    """Of the selected sets of limits. A current counts at the nominal voltage of its side."""

    def __init__(self, model: Any, notes: Notes, psse: Records | None) -> None:
        self._notes = notes
        self._limits: dict[tuple[str, str], dict[str, dict[int, float]]] = defaultdict(dict)
        for row in model.get_operational_limits().reset_index().itertuples():
            if 0 < row.value < _NO_LIMIT:
                of_side = self._limits[row.element_id, row.side]
                of_side.setdefault(row.type, {})[row.acceptable_duration] = row.value
        self._psse = dict(psse.emergency_shares()) if psse else {}

    def of(self, element: str, **voltage_kv: float) -> Rating:
        """Over the sides given, such as ONE=380. The emergency rating is the temporary limit that
        may last longest. It is None only if the file gives none, so a percentage may fill it."""
        normal, after, is_given = [math.inf], [math.inf], False
        for side, kv in voltage_kv.items():
            share = self._psse.get((key_of(element), side), self._psse.get((key_of(element), "")))
            for kind, by_duration in self._limits.get((element, side), {}).items():
                per_unit = math.sqrt(3) * kv / 1000 if kind == "CURRENT" else 1.0
                permanent = by_duration.get(_PERMANENT, min(by_duration.values()))
                above = [value for value in by_duration.values() if value > permanent]
                if min(by_duration.values()) < permanent:
                    self._notes.add("temporary limits below the permanent one are ignored", element)
                is_given |= share is not None or len(by_duration) > 1
                normal.append(permanent * per_unit)
                after.append(min(above, default=permanent * (share or 1)) * per_unit)
        if math.isinf(rating_mw := min(normal)):
            return Rating()
        return Rating(rating_mw, min(after) if is_given else None)
