import pytest

from tieline.errors import InputError
from tieline_agent.readers.network import read_network

CASE = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 50 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 80 0 0 0 0 0 0 0 {ramps} 0 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1];
"""


@pytest.mark.parametrize(
    ("ramps", "mw_per_min"),
    [("5 20 90", 5), ("0 20 90", 2), ("0 0 90", 3), ("0 0 0", None)],
)
def test_the_first_ramp_given_is_read_per_minute(ramps, mw_per_min):
    (unit,) = read_network(CASE.format(ramps=ramps).encode(), "network.m").units
    assert unit.ramp_up_mw_per_min == unit.ramp_down_mw_per_min == mw_per_min


ISOLATED = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 50 0 0 0 1 1 0 230 1 1.1 0.9
           3 4 {load} 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [3 0 0 0 0 1 100 1 80 0; 1 0 0 0 0 1 100 1 80 0];
mpc.branch = [2 3 0 0.1 0 0 0 0 0 0 1; 1 2 0 0.1 0 0 0 0 0 0 1];
mpc.dcline = [3 1 1 0 0 0 0 1 1 0 10 0 0 0 0 0 0];
"""


def test_an_isolated_bus_is_left_out_with_what_hangs_on_it():
    network = read_network(ISOLATED.format(load=0).encode(), "network.m")
    assert [bus.id for bus in network.buses] == [1, 2]
    assert [part.id for part in (*network.units, *network.branches, *network.links)] == ["G2", "L2"]


def test_load_on_an_isolated_bus_is_refused():
    with pytest.raises(InputError, match=r"mpc.bus row 3.*load of 7 MW cannot be served"):
        read_network(ISOLATED.format(load=7).encode(), "network.m")


def test_code_that_converts_ohms_and_kilowatts_is_followed():
    code = """[F_BUS, T_BUS, BR_R, ...
        BR_X] = idx_brch;
    volts = mpc.bus(1, 10) * 1e3;
    mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
    mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;
    """
    network = read_network((CASE.format(ramps="0 0 0") + code).encode(), "network.m")
    assert network.branches[0].reactance_pu == pytest.approx(0.1 / 529)
    assert network.buses[1].load_mw == pytest.approx(0.05)


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus(:, 3) = mpc.bus(:, 3) * 2 + 1",
        "mpc.bus(:, 3) = mpc.bus(:, 4) * 2",
        "mpc.bus(:, 0) = mpc.bus(:, 0) * 2",
        "mpc.bus(:, 3) = mpc.bus(:, 3) / 0",
        "x = 2^3^2",
        "x = unknown(1)",
        "mpc = 1",
    ],
)
def test_other_code_is_refused_by_line(code):
    with pytest.raises(InputError, match=r"line 5: .* is code"):
        read_network((CASE.format(ramps="0 0 0") + code).encode(), "network.m")
