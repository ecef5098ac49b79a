"""Uploads go through the same readers, with the same options, as the command's files."""

import pytest

from tests.study.test_quirks import NETWORK
from tieline.errors import InputError


def test_options_names_and_notes_reach_the_agent(bare):
    operator = bare.start_agent("north")
    units = "id;name;ramp_mw_per_min\nG1;Höhe;1,5\n".encode("cp1252"), "units.csv"
    network = NETWORK.replace("99 1 0", "99 4 0").encode()
    operator.upload_network(network, "grid.m", units, encoding="cp1252")
    assert operator.network().units[0].ramp_up_mw_per_min == 1.5
    operator.upload_border(b"id,bus,neighbour\nT,5,south\n", "ties.csv")
    wind = "time,HÖHE\n03/04/2030 00:00,9\n".encode(), "wind.csv"
    with pytest.raises(InputError, match=r"wind\.csv.*date_order"):
        operator.upload_forecast(None, wind)
    with pytest.raises(InputError, match="timezone: 'Berlin' is not an IANA"):
        operator.upload_forecast(None, wind, timezone="Berlin")
    operator.upload_forecast(None, wind, date_order="dmy", timezone="Europe/Berlin")
    status = operator.status()
    assert (status.ready, status.notes) == (True, ["left out, as buses of type 4: 99"])
    assert status.horizons[0].horizon.start.isoformat() == "2030-04-02T22:00:00+00:00"
