"""Where a study's scenarios come from. Each is built only when its turn comes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from tieline.errors import Fault, InputError
from tieline.messages.grid import Forecast, Network
from tieline.messages.horizon import Horizon
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.folder import Folder
from tieline_study.case.contingencies import write_contingencies
from tieline_study.case.data import CaseData, read_case_data
from tieline_study.case.files import explained, read_file, write_forecast, write_text
from tieline_study.case.writer import write_optional_tables
from tieline_study.samples.rts_gmlc import NOTICE, rts_gmlc_case, write_rts_gmlc
from tieline_study.scenarios.weather import perturbed
from tieline_study.scheduling.security import SecurityOptions

RTS_YEAR = date(2020, 1, 1), date(2020, 12, 31)

COPIED = ("network.m", "network.json", NOTICE)
"""A saved scenario takes these from its source as they are, so that their credits stay."""


@dataclass(frozen=True)
class Scenario:
    name: str
    regions: frozenset[str]
    horizon: Horizon
    build: Callable[[], CaseData]
    save: Callable[[Path], None]
    """Writes it as a case folder."""


def secured(scenario: Scenario, security: SecurityOptions) -> Scenario:
    """With the contingencies and the emergency ratings of these options."""

    def build() -> CaseData:
        return security.applied(scenario.build())

    def save(folder: Path) -> None:
        scenario.save(folder)
        case = security.applied(given := scenario.build())
        write_contingencies(folder, case.contingencies)
        if case.network != given.network:
            _write_as_json(case.network, folder)

    return replace(scenario, build=build, save=save)


def _write_as_json(network: Network, folder: Path) -> None:
    (folder / "network.m").unlink(missing_ok=True)
    write_text(folder / "network.json", network.model_dump_json(indent=2) + "\n")


def rts_days(first: date | None, last: date | None, count: int | None) -> list[Scenario]:
    """`count` days spread evenly from the first to the last; all of them if it is None."""
    first, last = first or RTS_YEAR[0], last or RTS_YEAR[1]
    for option, day in (("--from", first), ("--to", last)):
        if not RTS_YEAR[0] <= day <= RTS_YEAR[1]:
            raise InputError.at(option, f"RTS-GMLC covers 2020-01-01 to 2020-12-31, not {day}")
    span = (last - first).days + 1
    if span < 1:
        raise InputError.at("--to", f"{last} is before the first day, {first}")
    if count is not None and count > span:
        raise InputError.at("--days", f"there are only {span} from {first} to {last}")
    days = [first + timedelta(round(step)) for step in np.linspace(0, span - 1, count or span)]
    regions, horizon = _regions(case := rts_gmlc_case(days[0])), case.forecast.horizon

    def horizon_of(day: date) -> Horizon:
        return horizon.model_copy(update={"start": horizon.start + (day - days[0])})

    return [
        Scenario(
            str(day),
            regions,
            horizon_of(day),
            partial(rts_gmlc_case, day),
            partial(write_rts_gmlc, day),
        )
        for day in days
    ]


def from_folders(
    folders: Sequence[Path],
    by_day: bool,
    draws: int | None,
    seed: int,
    spread: float,
    dialect: Dialect | None = None,
) -> list[Scenario]:
    """Each case, or each of its days; with `draws`, that many renewable scenarios of each."""
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = [str(folder) for folder in folders]
    scenarios = []
    for name, folder in zip(names, folders, strict=True):
        whole = _read(folder, draws is not None, dialect)
        parts = [(f"{name} {day}", part) for day, part in days_of(whole)] if by_day else []
        for label, case in parts or [(name, whole)]:
            if draws is None:
                scenarios.append(_derived(label, folder, case, lambda same: same))
            for number in range(1, (draws or 0) + 1):
                draw = partial(perturbed, seed=seed, number=number, spread=spread)
                scenarios.append(_derived(f"{label} #{number}", folder, case, draw))
    return scenarios


def days_of(case: CaseData) -> Iterator[tuple[date, CaseData]]:
    """Cut at midnight UTC. Initial outputs hold for the first day only."""
    network, horizon = case.network, case.forecast.horizon
    units = [unit.model_copy(update={"initial_mw": None}) for unit in network.units]
    later, times = network.model_copy(update={"units": units}), horizon.times
    for day, group in groupby(range(horizon.periods), key=lambda period: times[period].date()):
        periods = list(group)
        cut = slice(periods[0], periods[-1] + 1)
        forecast = Forecast(
            horizon=Horizon(
                start=times[cut.start], period_minutes=horizon.period_minutes, periods=len(periods)
            ),
            load_mw={name: mw[cut] for name, mw in case.forecast.load_mw.items()},
            available_mw={name: mw[cut] for name, mw in case.forecast.available_mw.items()},
            inflow_mw={name: mw[cut] for name, mw in case.forecast.inflow_mw.items()},
        )
        yield day, replace(case, network=later if cut.start else network, forecast=forecast)


def _read(folder: Path, needs_renewables: bool, dialect: Dialect | None) -> CaseData:
    if folder.is_file():
        raise InputError.at(str(folder), "this is a file; a study takes case folders")
    try:
        case = read_case_data(folder, dialect)
    except InputError as error:
        raise InputError(
            fault if fault.place == str(folder) else Fault(f"{folder}, {fault.place}", fault.cause)
            for fault in error.faults
        ) from None
    if needs_renewables and not case.renewable_mw:
        raise InputError.at(str(folder), "it has no renewables for --scenarios to vary")
    return case


def _derived(
    name: str, source: Path, case: CaseData, change: Callable[[CaseData], CaseData]
) -> Scenario:
    def save(folder: Path) -> None:
        write_forecast(folder, change(case).forecast)
        write_optional_tables(case, folder)
        for path in (source / file for file in COPIED if (source / file).exists()):
            with explained(folder / path.name, "written"):
                (folder / path.name).write_bytes(read_file(path)[0])
        amended = any(Folder(source).table(stem) for stem in ("units", "regions"))
        if amended or not (folder / "network.m").exists():  # MATPOWER's form cannot hold it all.
            _write_as_json(case.network, folder)

    return Scenario(name, _regions(case), case.forecast.horizon, partial(change, case), save)


def _regions(case: CaseData) -> frozenset[str]:
    return frozenset(bus.region_name for bus in case.network.buses)
