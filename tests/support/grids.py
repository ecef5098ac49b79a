"""Three small regions whose best schedule can be worked by hand.

North and east have spare wind; south burns gas. North's two ties join the same two buses and
share its export 2:1, so the first one's 40 MW caps it at 60 MW. East has a 30 MW HVDC tie.
Every private value is a canary: odd enough to be recognised wherever it turns up.
"""

from tieline.messages.grid import (
    Border,
    Branch,
    Bus,
    Forecast,
    Network,
    PolynomialCost,
    TieEnd,
    Unit,
)
from tieline.messages.horizon import Horizon
from tieline.messages.ties import Tie

HORIZON = Horizon(start="2030-06-01T12:00:00Z", period_minutes=60, periods=2)
LATER = Horizon(start="2030-06-02T12:00:00Z", period_minutes=60, periods=2)

TIES = [
    Tie(id="ns-1", from_region="north", to_region="south", reactance_pu=0.1, rating_mw=40),
    Tie(id="ns-2", from_region="north", to_region="south", reactance_pu=0.2, rating_mw=40),
    Tie(id="es", from_region="east", to_region="south", kind="hvdc", rating_mw=30),
]
NAMES = ["north", "south", "east"]
FAR_BUS = {"north": 918273641, "south": 827364551, "east": 736455461}
BORDER_BUS = {"north": 918273642, "south": 827364552, "east": 736455462}
LOAD_MW = {"north": [113.1713, 127.3919], "south": [251.7717, 263.1931], "east": [71.5371, 73.9137]}
WIND_MW = {"north": [231.7937, 243.5171], "south": [11.3797, 13.7191], "east": [139.1379, 147.7913]}
GAS_MW = 413.7919
GAS_PRICE = 37.31793
EXPORT_MW = {"north": 60, "east": 30}
CURTAILMENT_MWH = {
    name: sum(WIND_MW[name]) - sum(LOAD_MW[name]) - 2 * export for name, export in EXPORT_MW.items()
} | {"south": 0}
GAS_COST = PolynomialCost(linear=GAS_PRICE)
SOUTH_GAS_MWH = sum(LOAD_MW["south"]) - sum(WIND_MW["south"]) - 2 * sum(EXPORT_MW.values())

CANARIES = [
    "canary",
    str(GAS_MW),
    str(GAS_PRICE),
    *(str(bus) for buses in (FAR_BUS, BORDER_BUS) for bus in buses.values()),
    *(str(mw) for table in (LOAD_MW, WIND_MW) for series in table.values() for mw in series),
]


def ties_of(name):
    return [tie for tie in TIES if name in (tie.from_region, tie.to_region)]


def network(name, gas_mw=GAS_MW, cost=GAS_COST):
    far, near = FAR_BUS[name], BORDER_BUS[name]
    return Network(
        buses=[Bus(id=far), Bus(id=near)],
        units=[
            Unit(id="canary-wind", bus=far, max_mw=300),
            Unit(id="canary-gas", bus=near, max_mw=gas_mw, cost=cost),
        ],
        branches=[
            Branch(id="canary-line", from_bus=far, to_bus=near, reactance_pu=0.05, rating_mw=250)
        ],
    )


def border(name):
    bus = BORDER_BUS[name]
    ends = [TieEnd(id=tie.id, bus=bus, neighbour=tie.neighbour_of(name)) for tie in ties_of(name)]
    return Border(ties=ends)


def forecast(name, horizon=HORIZON, load_mw=None):
    return Forecast(
        horizon=horizon,
        load_mw={str(BORDER_BUS[name]): load_mw or LOAD_MW[name]},
        available_mw={"canary-wind": WIND_MW[name]},
    )
