import math
import random

import pytest

from tieline.errors import InputError
from tieline.messages.grid import Branch, Bus, Link, PiecewiseCost, PolynomialCost, Unit
from tieline_agent.readers.formats import read_network

CASE = """\
function mpc = small
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
 30 3 0    0 0   0 1 1 0 230 1 1.1 0.9;
 7  1 80.5 0 2.5 0 1 1 0 0   1 1.1 0.9;
 12 1 -10  0 0   0 2 1 0 230 1 1.1 0.9;
];
mpc.gen = [
 30 0 0 Inf -Inf 1 100 1 200 20 0 0 0 0 0 0 1.5 0 0 0 0;
 7  0 0 0   0    1 100 0 90  0  0 0 0 0 0 0 0   0 0 0 0;
 12 0 0 0   0    1 100 1 60  -5 0 0 0 0 0 0 0   0 0 0 0;
];
mpc.branch = [
 30 7  0 0.1   0 100 0 0 0    0  1 -360 360;
 30 7  0 0     0 100 0 0 0    0  0 -360 360;
 7  12 0 -0.02 0 0   0 0 1.05 30 1 0 0;
];
mpc.dcline = [
 30 12 0 0 0 0 0 1 1 -9  9  0 0 0 0 0 0;
 30 12 1 0 0 0 0 1 1 -40 50 0 0 0 0 1 0.02;
];
"""


def read(text):
    return read_network(text.encode(), "grid.m")


def edited(old, new):
    assert old in CASE
    return CASE.replace(old, new)


def test_every_column_gets_its_meaning():
    network = read(CASE)
    assert network.base_mva == 50
    assert network.buses == [
        Bus(id=30),
        Bus(id=7, load_mw=80.5, shunt_mw=2.5),
        Bus(id=12, area=2, load_mw=-10),
    ]
    ramps = {"ramp_up_mw_per_min": 1.5, "ramp_down_mw_per_min": 1.5}
    assert network.units == [
        Unit(id="G1", bus=30, min_mw=20, max_mw=200, **ramps),
        Unit(id="G3", bus=12, min_mw=-5, max_mw=60),
    ]
    assert network.branches == [
        Branch(id="L1", from_bus=30, to_bus=7, reactance_pu=0.1, rating_mw=100),
        Branch(id="L3", from_bus=7, to_bus=12, reactance_pu=-0.02, tap=1.05, shift_rad=math.pi / 6),
    ]
    assert network.links == [
        Link(id="DC2", from_bus=30, to_bus=12, min_mw=-40, max_mw=50, loss_mw=1, loss_share=0.02)
    ]


SAME = {
    "windows": CASE.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": CASE.encode("utf-16"),
    "code page": ("% Zürich's grid\n" + CASE).encode("cp1252"),
    "comment": edited("mpc.gen = [", "mpc.gen = [ % it's [MW];\n% 7 1 2 3;").encode(),
    "block comment": (CASE + "%{\nmpc.baseMVA = 1;\n%}\n").encode(),
    "commas": edited(" 30 3 0 ", " 30, 3, 0, ").encode(),
    "continuation": edited("80.5 0", "80.5 ... MW\n 0").encode(),
    "no semicolons": edited(";\n", "\n").encode(),
    "extra field": (CASE + "mpc.owner = {\n'O''Hare 5%';\n'a}=[b';\n\"c\"};\nend\n").encode(),
    "struct name": edited("mpc", "grid").encode(),
    "endless rating": edited("-0.02 0 0 ", "-0.02 0 Inf ").encode(),
    "fractions": edited("= 50;", "= 150/3;").replace("80.5", "161/sqrt(4)").encode(),
}


@pytest.mark.parametrize("spelling", SAME)
def test_other_spellings_give_the_same_network(spelling):
    assert read_network(SAME[spelling], "grid.m") == read(CASE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mpc.dcline", "mpc = scale_load(2, mpc);\nmpc.dcline", "line 19: .* is code"),
        ("];\nmpc.gen", "] / 1000;\nmpc.gen", "line 4: .* is code"),
        ("];\nmpc.gen", "]';\nmpc.gen", "line 4: .* is code"),
        ("= 50;", "= base(2);", "line 3: .* is code"),
        ("= 50;", "= 0;", "baseMVA.*above zero"),
        ("= 50;", "= 50; mpc.baseMVA = 100;", "given twice"),
        ("];\nmpc.gen", "mpc.gen", "line 4: .* never closed"),
        ("'2'", "'1'", "version '1'"),
        ("mpc.gen", "mpc.gens", "lacks mpc.gen"),
        ("80.5", "80,5", r"line 6 \(mpc.bus row 2\): .*decimal commas"),
        ("80.5", "80+5", r"'80\+5' is not a number"),
        ("80.5", "NaN", "PD is nan"),
        ("80.5 0", "80.5", "row 2.*12 values; other rows have 13"),
        (" 7  1 80.5", " 30 1 80.5", "bus 30 is listed more than once"),
        (" 7  1 80.5", " 7.5 1 80.5", "not a whole number"),
        ("1 -360 360", "1 11 -11", "ANGMIN 11 is not at or below ANGMAX -11"),
        ("1 -360 360", "1 12 30", "leave no flow on L1"),
        ("-40 50", "50 -40", r"mpc.dcline row 2\): PMIN 50 is above PMAX -40"),
        ("mpc.dcline", "mpc.storage", "storage units are not modelled"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(old, new, message):
    with pytest.raises(InputError, match=f"grid.m.*{message}"):
        read(edited(old, new))


def with_gencost(*rows):
    """The rows are padded to one width. The second unit is out of service."""
    padded = (row + " 0" * (10 - len(row.split())) for row in rows)
    return CASE + "mpc.gencost = [\n" + ";\n".join(padded) + "\n];\n"


FREE = "2 0 0 1 0"


@pytest.mark.parametrize(
    ("row", "curve"),
    [
        ("2 500 90 3 0.1 20 7", PolynomialCost(fixed=7, linear=20, quadratic=0.1)),
        ("2 0 0 2 20 7 NaN", PolynomialCost(fixed=7, linear=20)),
        ("2 0 0 5 0 0 0 -20 7", PolynomialCost(fixed=7, linear=-20)),
        ("1 0 0 2 10 50 60 400", PiecewiseCost(points=[(10, 50), (60, 400)])),
        ("2 0 0 4 1e-9 0.1 20 7", None),
        ("2 0 0 3 -0.1 20 7", None),
        ("2 0 0 0", None),
        ("1 0 0 3 0 0 10 300 20 400", None),
        ("1 0 0 2 60 400 10 50", None),
        ("1 0 0 1 10 50", None),
    ],
)
def test_a_cost_row_gives_its_units_curve_or_none(row, curve):
    for reactive in ([], ["2 0 0 2 99 99"] * 3):
        network = read(with_gencost(FREE, "9 0 0 0", row, *reactive))
        assert [unit.cost for unit in network.units] == [PolynomialCost(), curve]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["3 0 0 1 0"], r"line 26 \(mpc.gencost row 3\): MODEL is 3"),
        (["2 0 0 1.5"], "row 3.*NCOST is 1.5"),
        (["1 0 0 4"], "row 3.*more than the 6 values"),
        (["2 0 0 2 Inf"], "row 3.*Inf or NaN"),
        (["2 0 0 7 1 2 3 4 5 6 7"], "row 3.*11 values; other rows have 10"),
        ([], "2 rows, but needs one for each of the 3"),
        ([FREE, FREE], "4 rows"),
    ],
)
def test_malformed_costs_are_refused_by_row(rows, message):
    with pytest.raises(InputError, match=message):
        read(with_gencost(FREE, FREE, *rows))


def test_all_faults_come_at_once():
    with pytest.raises(InputError) as caught:
        read(edited("200 20", "10 20").replace(" 7  12 0", " 7  99 0"))
    assert list(map(str, caught.value.faults)) == [
        "grid.m, line 10 (mpc.gen row 1): PMIN 20 is above PMAX 10",
        "grid.m, line 17 (mpc.branch row 3): T_BUS is 99, but there is no such bus",
    ]


def test_json_is_known_by_its_content():
    network = read(CASE)
    assert read_network(network.model_dump_json().encode("utf-16"), "upload") == network


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b'{"buses": [', "line 1, column 12: this is not valid JSON"),
        (b'{"buses": [{"id": 1, "lode_mw": 3}]}', "buses.0.lode_mw"),
        (b'{"buses": [{"id": 1, "load_mw": NaN}]}', "buses.0.load_mw"),
        (b'{"buses": [{"id": 1, "id": 2}]}', "more than once: id"),
        (b'{"_class": "pandapowerNet"}', "pandapower"),
        (b"MATLAB 5.0 MAT-file\0", r"\.mat file"),
        (b"time,area:1\n", "does not begin a MATPOWER"),
    ],
)
def test_other_files_are_refused_by_name(data, message):
    with pytest.raises(InputError, match=f"upload.*{message}"):
        read_network(data, "upload")


def test_damaged_files_raise_only_our_own_error():
    rng = random.Random(1)
    pieces = [*"[]{};,'\"%=\n -.0", "...", "Inf", "NaN", "1e999", "1e-999", "%{\n", ""]
    refused = 0
    for _ in range(500):
        text = with_gencost("2 0 0 3 0.1 20 7", FREE, "1 0 0 2 10 50 60 400")
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randint(0, 3) :]
        try:
            read(text)
        except InputError:
            refused += 1
    assert 0 < refused < 500
