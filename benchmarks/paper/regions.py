"""The single regions of the paper's Tables 1 to 4, and tiny ones on which every method finishes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial

from benchmarks.cases import ring
from tieline.messages.grid import Border, Branch, Bus, Forecast, Network, TieEnd, Unit
from tieline.messages.horizon import Horizon
from tieline.messages.method import Levels, Method
from tieline.messages.publication import Publication, PublicationRequest
from tieline.messages.ties import Tie
from tieline_agent.method.publish import publish
from tieline_agent.model.region import Region
from tieline_agent.model.system import System
from tieline_agent.verification.verify import Checker, verify
from tieline_study.case.split import split

NAME = "1"
SEED = 0

# The 9-bus system of Anderson and Fouad, "Power System Control and Stability", with the bus
# numbers and limits of MATPOWER's case9 (from Chow, "Time-Scale Modeling of Dynamic Networks").
_LOAD_MW = {5: 90.0, 7: 100.0, 9: 125.0}
_MOST_MW = {1: 250.0, 2: 300.0, 3: 270.0}
_LEAST_MW = 10.0
_LINES = (
    (1, 4, 0.0576, 250),
    (4, 5, 0.092, 250),
    (5, 6, 0.17, 150),
    (3, 6, 0.0586, 300),
    (6, 7, 0.1008, 150),
    (7, 8, 0.072, 250),
    (8, 2, 0.0625, 250),
    (8, 9, 0.161, 250),
    (9, 4, 0.085, 250),
)
# The rest is our choice.
_WIND_MW = {5: (220.0, 160.0), 7: (180.0, 240.0)}
_LOAD_SHARES = (1.0, 1.1)
_RAMP_MW_PER_MIN = 1.0
_TIE_REACTANCE_PU = 0.1


@dataclass(frozen=True)
class Subject:
    """One region, with the register's entries for its ties."""

    network: Network
    border: Border
    forecast: Forecast
    ties: list[Tie]

    def region(self) -> Region:
        return Region(self.network, self.border, self.forecast)

    def system(self) -> System:
        return System(self.region(), NAME, self.ties)

    def ungrouped(self) -> "Subject":
        """With every tie in a group of its own."""
        ends = [end.model_copy(update={"group": end.id}) for end in self.border.ties]
        return replace(self, border=Border(ties=ends))

    def publish(self, method: Method = "grouped", levels: Levels = "widest") -> Publication:
        horizon = self.forecast.horizon
        request = PublicationRequest(
            id="1", region=NAME, horizon=horizon, ties=self.ties, method=method, levels=levels
        )
        return publish(self.region(), request)[0]

    def checker(self) -> Checker:
        return Checker(self.network, self.border, self.forecast, NAME, self.ties)

    def feasible(self, publication: Publication, samples: int) -> int:
        """How many sampled points pass, as `tieline verify` counts them."""
        inputs = self.network, self.border, self.forecast
        return verify(*inputs, self.ties, publication, samples, SEED).feasible


def nine_bus(
    neighbours: Mapping[int, str], periods: int, tie_mw: float, ramps: bool = True
) -> Subject:
    """With two wind farms, and a tie from each given bus to the neighbour named for it."""
    ramp = _RAMP_MW_PER_MIN if ramps else None
    limits = {"min_mw": _LEAST_MW, "ramp_up_mw_per_min": ramp, "ramp_down_mw_per_min": ramp}
    units = [Unit(id=f"G{bus}", bus=bus, max_mw=mw, **limits) for bus, mw in _MOST_MW.items()]
    units += [Unit(id=f"W{bus}", bus=bus, max_mw=max(mw)) for bus, mw in _WIND_MW.items()]
    network = Network(
        buses=[Bus(id=bus, load_mw=_LOAD_MW.get(bus, 0.0)) for bus in range(1, 10)],
        units=units,
        branches=[
            Branch(id=f"L{near}{far}", from_bus=near, to_bus=far, reactance_pu=x, rating_mw=mw)
            for near, far, x, mw in _LINES
        ],
    )
    forecast = Forecast(
        horizon=Horizon(start=datetime(2020, 1, 1, tzinfo=UTC), period_minutes=60, periods=periods),
        load_mw={"area:1": [sum(_LOAD_MW.values()) * share for share in _LOAD_SHARES[:periods]]},
        available_mw={f"W{bus}": list(mw[:periods]) for bus, mw in _WIND_MW.items()},
    )
    ends = [TieEnd(id=f"T{bus}", bus=bus, neighbour=other) for bus, other in neighbours.items()]
    line = partial(Tie, to_region=NAME, reactance_pu=_TIE_REACTANCE_PU, rating_mw=tie_mw)
    ties = [line(id=end.id, from_region=end.neighbour) for end in ends]
    return Subject(network, Border(ties=ends), forecast, ties)


def large() -> Subject:
    """The first region of `five-regions` for six hours, with the first three of its four ties."""
    parts = split(ring("793_goc", regions=5, periods=6).case)
    own = parts.regions[NAME]
    ends = own.border.ties[:3]
    ties = [tie for tie in parts.ties if tie.id in {end.id for end in ends}]
    return Subject(own.network, Border(ties=ends), own.forecast, ties)


TINY: dict[str, Callable[[], Subject]] = {
    "two ties, one period": partial(nine_bus, {1: "west", 7: "east"}, 1, 300.0),
    "one tie, two periods, no ramps": partial(nine_bus, {7: "east"}, 2, 600.0, ramps=False),
}
"""No ramp binds and no group has two ties, so our region is the exact one."""
RAMPED = partial(nine_bus, {7: "east"}, 2, 600.0)
"""Its ramps bind, so our region lies strictly inside the exact one."""
TWO_PERIODS = partial(nine_bus, {1: "west", 9: "east"}, 2, 200.0)
FOUR_TIES = partial(nine_bus, {3: "east", 7: "east", 1: "west", 9: "west"}, 1, 100.0)
