"""Runs with storage: their quality, and their time beside the same case without it."""

from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from benchmarks import schedules
from benchmarks.bench import Bench
from benchmarks.cases import NAMED, Built, rts
from benchmarks.families import drawn
from tieline.messages.grid import Store

RTS_UNITS = (
    (313, 50, 3, 0.92),
    (121, 300, 8, 0.87),
    (208, 200, 4, 0.95),
    (223, 150, 2, 0.95),
    (318, 250, 4, 0.95),
)
"""Bus, MW, hours and efficiency each way."""
FAMILIES = ("24_ieee_rts", "39_epri", "73_ieee_rts", "179_goc", "ring-200_activ")
DAYS = [date(2020, 1, 27) + timedelta(days=36 * step) for step in range(10)]


def with_storage(built: Built, units: tuple[tuple[int, float, float, float], ...]) -> Built:
    """Each unit starts and ends half full."""
    storage = [
        Store(
            id=f"S{number}",
            bus=bus,
            charge_mw=mw,
            discharge_mw=mw,
            energy_mwh=mw * hours,
            initial_mwh=mw * hours / 2,
            charge_efficiency=efficiency,
            discharge_efficiency=efficiency,
        )
        for number, (bus, mw, hours, efficiency) in enumerate(units, start=1)
    ]
    network = built.case.network.model_copy(update={"storage": storage})
    return replace(built, case=replace(built.case, network=network))


def with_drawn_storage(built: Built, seed: int) -> Built:
    """Two to six units of 1 to 12 hours at generators' buses, with a tenth of the load in all."""
    rng, network = np.random.default_rng(seed), built.case.network
    sites = rng.permutation(sorted({unit.bus for unit in network.units}))[: rng.integers(2, 7)]
    total_mw = 0.1 * sum(bus.load_mw for bus in network.buses)
    sizes = np.ceil(total_mw * rng.dirichlet(np.full(len(sites), 3)))
    hours = rng.choice([1, 2, 4, 8, 12], len(sites))
    efficiencies = rng.choice([0.87, 0.92, 0.95], len(sites))
    columns = (one.tolist() for one in (sites, sizes, hours, efficiencies))
    return with_storage(built, tuple(zip(*columns, strict=True)))


def named(bench: Bench) -> None:
    """Each beside the same case without storage."""
    day, eight, five = rts(DAYS[0]), NAMED["eight-regions"](), NAMED["five-regions"]()
    for name, plain, stored in (
        ("rts-storage", day, with_storage(day, RTS_UNITS)),
        ("eight-storage", eight, with_drawn_storage(eight, 1)),
        ("five-storage", five, with_drawn_storage(five, 1)),
    ):
        with bench.row("with storage", case=name) as row:
            case = bench.folder(name, partial(replace, stored))
            run = bench.tieline("run", case)
            without = bench.tieline("run", bench.folder(f"{name}-without", partial(replace, plain)))
            row |= schedules.quality(run, bench.tieline("central", case), bench.available_mwh(case))
            row |= {**schedules.effort(run), "to_without": run.wall_s / without.wall_s}


def families(bench: Bench) -> None:
    """Drawn cases, and days of RTS-GMLC."""
    schedules.draws(
        bench, FAMILIES, "storage", lambda name, seed: with_drawn_storage(drawn(name, seed), seed)
    )
    schedules.days(bench, DAYS, "storage", lambda day: with_storage(rts(day), RTS_UNITS))
