import pytest

from tieline.errors import InputError
from tieline.messages.grid import Bus, Network, Unit
from tieline_agent.readers.tables.regions import apply_regions
from tieline_agent.readers.tables.units import apply_units

NETWORK = Network(
    buses=[Bus(id=1, name="Alder"), Bus(id=5, name="Twin"), Bus(id=1000, name="Twin")],
    units=[
        Unit(id="G1", bus=1, max_mw=90, ramp_up_mw_per_min=9, ramp_down_mw_per_min=9),
        Unit(id="G2", bus=5, max_mw=90, name="Old Mill", ramp_up_mw_per_min=4),
    ],
)


def test_units_take_names_ramps_and_initial_outputs():
    text = (
        "Unit;Name;Fuel;Ramp up (MW/min);ramp_down_mw_per_hour;Initial (MW)\n"
        "g1;Harbour;gas;1,5;;40\nold mill;;;none;30;\n"
    )
    one, two = apply_units(NETWORK, text.encode(), "units.csv").units
    assert (one.name, one.kind, one.initial_mw) == ("Harbour", "gas", 40)
    assert (one.ramp_up_mw_per_min, one.ramp_down_mw_per_min) == (1.5, 9)
    assert (two.name, two.ramp_up_mw_per_min, two.ramp_down_mw_per_min) == ("Old Mill", None, 0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,ramp_up\nG1,2", "row 1: column 'ramp_up' is none of .*ramp_up_mw_per_min"),
        ("id,name\nG3,x", "row 2: the network has no unit 'G3'"),
        ("name,initial_mw\nOld Mill,1\nG2,2", "row 3: unit 'G2' is also in units.csv, row 2"),
        ("id,name\nG1,old mill", "row 2: 'old mill' also names unit G2"),
        ("id,name\nG1,#N/A", "row 2: .*spreadsheet error"),
        ("id,ramp_down_mw_per_min\nG1,-2", "row 2, .*negative"),
        ("id,ramp_mw_per_min,ramp_up_mw_per_hour\nG1,1,60", "row 2: two columns"),
        ("id;initial_mw\nG1;1.200", "row 2, .*--decimal"),
    ],
)
def test_doubtful_units_are_refused(text, message):
    with pytest.raises(InputError, match=rf"units\.csv, {message}"):
        apply_units(NETWORK, text.encode(), "units.csv")


def test_buses_join_regions_by_id_or_name():
    text = "Our regions\nRegion;Bus\nNord;ALDER\nSüd;5,0\nSüd;1000\n"
    buses = apply_regions(NETWORK, text.encode("utf-16"), "regions.csv").buses
    assert [(bus.id, bus.region) for bus in buses] == [(1, "Nord"), (5, "Süd"), (1000, "Süd")]


def test_every_bus_needs_exactly_one_region():
    text = b"bus;region\n1;North\nAlder;North\nTwin;South\n1.000;South\n5;north\n"
    with pytest.raises(InputError) as caught:
        apply_regions(NETWORK, text, "r.csv")
    assert list(map(str, caught.value.faults)) == [
        "r.csv, row 3: bus 'Alder' is also in r.csv, row 2; keep one row",
        "r.csv, row 4: bus 'Twin' could be 1000 or 5; give its id",
        "r.csv, row 5: the network has no bus '1.000' in service; correct or delete the row",
        "r.csv, row 6: region 'north' is 'North' above; spell it one way",
        "r.csv: there is no row for bus 1000; give every bus a region",
    ]
