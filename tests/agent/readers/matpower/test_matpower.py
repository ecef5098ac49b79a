import io
import math
import random

import numpy as np
import pytest
from scipy.io import savemat

from tieline.errors import InputError
from tieline_agent.readers.formats import read_network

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


def test_load_on_an_isolated_bus_is_named():
    assert read_network(ISOLATED.format(load=7).encode(), "network.m").notes == [
        "left out, as buses of type 4: 3 (7 MW)",
        "left out, being at a bus of type 4: G1, L1, DC1",
    ]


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
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 3)",
        "mpc.bus(:, [3 4]) = mpc.bus(:, 4)",
        "mpc.bus(1, :) = []",
        "if 1, mpc.baseMVA = 1; end",
        "if 0, x = 1; else, mpc.baseMVA = 1; end",
        "x = __import__('os')",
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


PLAIN = CASE.format(ramps="0 0 0")


def read(text):
    return read_network(text.encode(), "network.m")


@pytest.mark.parametrize(
    ("code", "load_mw"),
    [
        ("define_constants; mpc.bus(:, PD) = mpc.bus(:, PD) * sin(acos(0.8));", 30),
        ("mpc.bus(2, 3) = -2^2 + 10 ./ 4;", -1.5),
        ("fixed = 0;\nif fixed\n k = find(1);\n mpc.bus(k, 3) = 0;\nend\nx = 1;", 50),
    ],
)
def test_other_arithmetic_gives_matlabs_value(code, load_mw):
    network = read(PLAIN + code)
    assert network.buses[1].load_mw == pytest.approx(load_mw)
    assert bool(network.notes) == (load_mw != 50)


@pytest.mark.parametrize(
    ("degrees", "limits_mw"),
    [
        ("0 0", (-math.inf, math.inf)),
        ("-360 360", (-math.inf, math.inf)),
        ("-9 18", (-50 * math.pi, 100 * math.pi)),
        ("0 18", (0, 100 * math.pi)),
        ("-360 9", (-2000 * math.pi, 50 * math.pi)),
    ],
)
def test_angle_limits_bound_the_flow(degrees, limits_mw):
    (branch,) = read(PLAIN.replace("0 0 1];", f"0 0 1 {degrees}];")).branches
    assert branch.flow_limits_mw(100) == pytest.approx(limits_mw)


def test_names_and_kinds_are_kept():
    labels = """mpc.bus_name = {'O''Hare 5%'; "a}=[b"}; mpc.genfuel = {'wind'};
    mpc.gen_name = {'Hill 1', 'WT', 'Wind'};"""
    network = read(PLAIN + labels)
    assert [bus.name for bus in network.buses] == ["O'Hare 5%", "a}=[b"]
    assert (network.units[0].name, network.units[0].kind) == ("Hill 1", "wind")
    short = read(PLAIN + "mpc.bus_name = {'only one'};")
    assert short.buses[0].name is None
    assert "bus_name" in short.notes[0]


def test_an_endless_unit_gets_a_bound_and_a_note():
    network = read(PLAIN.replace("1 80 0", "1 Inf -Inf"))
    assert (network.units[0].min_mw, network.units[0].max_mw) == (-20_000, 20_000)
    assert network.notes == ["held to 20,000 MW, for want of a limit: G1"]


@pytest.mark.parametrize("types", ["3 3", "1 1"])
def test_reference_buses_do_not_matter(types):
    first, second = types.split()
    assert read(PLAIN.replace("[1 3", f"[1 {first}").replace("; 2 1", f"; 2 {second}")) == read(
        PLAIN
    )


def test_a_mat_file_reads_as_the_m_file_does():
    case = {
        "version": "2",
        "baseMVA": 100,
        "bus": [
            [1, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1, 1],
            [2, 1, 50, 0, 0, 0, 1, 1, 0, 230, 1, 1, 1],
        ],
        "gen": [[1, 0, 0, 0, 0, 1, 100, 1, 80, 0]],
        "branch": [[1, 2, 0, 0.1, 0, 0, 0, 0, 0, 0, 1]],
        "bus_name": np.array([["Süd"], ["Nord"]], dtype=object),
        "order": {"state": "e"},
    }
    savemat(file := io.BytesIO(), {"grid": case}, do_compression=True)
    assert read_network(file.getvalue(), "upload") == read(
        PLAIN + "mpc.bus_name = {'Süd'; 'Nord'};"
    )
    with pytest.raises(InputError, match=r"upload: scipy .* could not read this \.mat file"):
        read_network(file.getvalue()[:-20], "upload")


def test_damaged_code_gives_only_our_own_errors():
    code = """mpc.bus_name = {'a'; 'b'}; [F, T, R, X] = idx_brch; v = mpc.bus(1, 10) * 1e3; on = 0;
    mpc.branch(:, [R X]) = mpc.branch(:, [R X]) / (v^2 / sqrt(mpc.baseMVA));
    if on, v = 1; end
    mpc.bus(:, 3) = -mpc.bus(:, 3) ./ 2;"""
    pieces = [*"()[]{},;:=^*/-.'%\n 09", "mpc.bus", "mpc.bus_name", "end", "1e999", "Inf", "'7'"]
    draw, outcomes = random.Random(6), set()
    for _ in range(1500):
        text = code
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(text))
            text = text[:at] + draw.choice(pieces) + text[at + draw.randint(0, 4) :]
        try:
            outcomes.add(type(read(PLAIN + text)).__name__)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"Network", "refused"}
