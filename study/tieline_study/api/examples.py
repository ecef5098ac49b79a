"""`tieline.examples`: cases to start with."""

from datetime import date

from tieline.errors import InputError
from tieline_study.api.case import Case
from tieline_study.samples.demo import demo_case
from tieline_study.samples.rts_gmlc import rts_gmlc_case

__all__ = ["demo", "rts_gmlc"]


def demo(*, battery: bool = False) -> Case:
    """The invented day of `tieline demo`: twelve buses in three regions, over 24 hours.

    `battery` gives the city one.
    """
    return Case(demo_case(battery))


def rts_gmlc(day: str | date, *, minutes: int = 60, hvdc: bool = False) -> Case:
    """A day of 2020 in RTS-GMLC, by DOE/NREL/ALLIANCE: 73 buses in three regions.

    `minutes` is the length of a period, and `hvdc` adds the HVDC tie between regions 1 and 3.
    It needs the extra `examples`.
    """
    try:
        start = day if isinstance(day, date) else date.fromisoformat(day)
    except (TypeError, ValueError):
        raise InputError.at("day", f"give a date, such as '2020-03-11', not {day!r}") from None
    return Case(rts_gmlc_case(start, minutes, hvdc))
