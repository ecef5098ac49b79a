"""Uploads go through the same readers, with the same options, as the command's files."""

import pytest

from tests.system.test_quirks import NETWORK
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


def test_a_misspelt_option_is_refused(bare):
    url = f"{bare.start_agent('north').url}/v1/forecasts?tz=Europe/Berlin"
    answer = bare.http.put(url, files={"load": b"time,1\n2030-01-01 00:00,5\n"})
    assert (answer.status_code, answer.json()["faults"][0]["place"]) == (422, "query 'tz'")


def test_a_whole_system_given_to_one_agent_is_a_fault(bare):
    operator = bare.start_agent("0")
    operator.upload_network(NETWORK.encode(), "grid.m")
    operator.upload_forecast(None, (b"time,G1\n2030-01-01 00:00,5\n", "wind.csv"))
    for tie, faults in (("L2", ["ties, L2"]), ("L1", [])):  # L1 is one of its own, by chance.
        operator.upload_border(f"id,bus,neighbour\n{tie},5,4\n".encode(), "ties.csv")
        assert [fault.place for fault in operator.status().horizons[0].faults] == faults
