"""Regions small enough to work out by hand."""

from tieline.messages.grid import Border, Forecast, Network
from tieline.messages.ties import Tie
from tieline_agent.capability import SecurityRegion

HORIZON = {"start": "2030-06-01T12:00:00Z", "period_minutes": 60, "periods": 2}


def line(wind=(120, 60), load=(100, 100), ends=None, **coal):
    """Wind at bus 1, an 80 MW line, then load and coal (20-100 MW, 30 MW a period) at bus 2.

    Each end is (tie, bus, neighbour, rating).
    """
    ends = ends or [("w", 1, "west", 50), ("e1", 2, "east", 100), ("e2", 2, "east", 40)]
    ramps = {"ramp_up_mw_per_min": 0.5, "ramp_down_mw_per_min": 0.5}
    units = [{"id": "coal", "bus": 2, "min_mw": 20, "max_mw": 100} | ramps | coal]
    network = Network(
        buses=[{"id": 1}, {"id": 2}],
        units=units + [{"id": "wind", "bus": 1, "max_mw": 200}] * bool(wind),
        branches=[{"id": "1-2", "from_bus": 1, "to_bus": 2, "reactance_pu": 0.1, "rating_mw": 80}],
    )
    border = Border(ties=[{"id": id, "bus": bus, "neighbour": to} for id, bus, to, _ in ends])
    forecast = Forecast(
        horizon=HORIZON, load_mw={"2": load}, available_mw={"wind": wind} if wind else {}
    )
    ties = [
        Tie(id=id, from_region="home", to_region=to, reactance_pu=0.1, rating_mw=rating)
        for id, _, to, rating in ends
    ]
    return SecurityRegion(network, border, forecast, ties)


SHAPES = {
    "one-group": {"ends": [("w", 1, "west", 50)]},
    "one-group-no-wind": {"ends": [("w", 1, "west", 50)], "wind": None},
    "two-groups": {},
    "no-wind": {"wind": None},
    "fixed-flow": {"ends": [("w", 1, "west", 0), ("e", 2, "east", 100)]},
    "point": {"ends": [("w", 1, "west", 0), ("e", 2, "east", 0)], "wind": None},
    "three-groups": {"ends": [("w", 1, "$west^", 50), ("e", 2, "east", 90), ("n", 2, "north", 30)]},
}
