"""What a time series' headings and titles say of the units of measure."""

import re
from typing import NamedTuple

from tieline.errors import InputError
from tieline_agent.names import quoted, tidy
from tieline_agent.readers.tables.table import Table

_MEASURE = r"([kMGT]?Wh?|[kMG]VAr?|p\.?u\.?|%)"
_ALONE = re.compile(rf"[(\[]?{_MEASURE}[)\]]?", re.IGNORECASE)
_BRACKETED = re.compile(rf"(.+?) ?[(\[](?:in )?{_MEASURE}[)\]]", re.IGNORECASE)
_SUFFIXED = re.compile(r"(.+?)(?: in | ?/ ?|,? |_)([kMG]Wh?)", re.IGNORECASE)
_RESOLUTION = re.compile(
    r"(?<=\]) (Original|Berechnete |Calculated )(auflösungen| ?resolutions)$", re.I
)
"""SMARD says after the unit how its values were made."""
_RATED = re.compile(r"[ _][\d.,]+$")
"""As in `Solar 500 kW`, which is a name."""
_NOT_MW = re.compile(
    r"(?<![^\W_])([kGT]Wh?|M?Wh|[kMG]VAr?|(kilo|giga|tera)?watts?|megawatt.?hours?|p\.u\.?|(?-i:pu)"
    r"|per.?unit|per.?cent(ages?)?|prozent|(capacity|load|plant).?factors?|normali[sz]ed"
    r"|kapazitätsfaktor(en)?)(?![^\W_])"
    r"|(?<!\d)(?<!\d )%|(?:(?<=[(\[])|(?<=\bin )|(?<=[:=] )|(?<=[:=]))(?-i:W)(?![\w.])",
    re.IGNORECASE,
)
_POWERS = {"w": -6, "kw": -3, "mw": 0, "gw": 3, "tw": 6}


class Measured(NamedTuple):
    label: str
    """The heading without its unit."""
    power: int = 0
    """Of ten, to turn the values into MW or MWh."""
    is_energy: bool = False


def heading_for(name: str) -> str:
    """A heading that reads back as this name, even if the name ends like a unit."""
    return f"{name} (MW)" if _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name) else name


def unit_alone(cell: str) -> str | None:
    return found[1] if (found := _ALONE.fullmatch(cell)) else None


def measured(heading: str, table: Table, below: str | None = None) -> Measured:
    """`below` is the unit that a row of units gives the column."""
    heading = _RESOLUTION.sub("", tidy(heading))
    found = _BRACKETED.fullmatch(heading[:400])
    if not found and (found := _SUFFIXED.fullmatch(heading[:400])) and _RATED.search(found[1]):
        found = None
    label, unit = (found[1], found[2]) if found else (heading, below)
    if unit is None:
        require_titles_in_mw(table)
        return Measured(label)
    if below and below.lower() != unit.lower():
        cause = f"column {quoted(heading)} is in {unit}, but the row below says {below}"
        raise InputError.at(table.place, f"{cause}; correct one of them")
    if (power := _POWERS.get(unit.lower().removesuffix("h"))) is None:
        cause = f"column {quoted(heading)} is in {unit}; give each period's mean power in MW"
        raise InputError.at(table.place, cause)
    return Measured(label, power, unit.lower().endswith("h"))


def require_titles_in_mw(table: Table) -> None:
    for place, cells in table.titles:
        if other := _NOT_MW.search(" ".join(cells)):
            cause = f"the title says {other[0]}, but a column with no unit is read as MW"
            if other[0].lower().removesuffix("h") in _POWERS:
                advice = f"end each heading with its unit, as in ({other[0]})"
            else:
                advice = "convert the values to MW, then end each heading with (MW)"
            raise InputError.at(place, f"{cause}; {advice}")
