import pytest

from tieline.errors import InputError
from tieline.messages.grid import TieEnd
from tieline.messages.register import Register
from tieline.messages.ties import Tie
from tieline_agent.readers.formats import read_network
from tieline_agent.readers.tables.border import read_border
from tieline_agent.readers.tables.forecast import read_forecast
from tieline_study.case.data import CaseData, read_case_data
from tieline_study.case.files import read_file
from tieline_study.case.split import RegionInputs, split, write_split
from tieline_study.case.writer import write_case
from tieline_study.samples.demo import demo_case


def test_ties_are_on_the_common_base_with_their_taps(triangle):
    outward, back = {"from_region": "1", "to_region": "2"}, {"from_region": "2", "to_region": "1"}
    link = {"min_flow_mw": 5, "max_flow_mw": 20, "loss_mw": 1, "loss_share": 0.1}
    assert split(triangle).ties == [
        Tie(id="L2", reactance_pu=0.1, **outward),
        Tie(id="L3", reactance_pu=0.1, shift_rad=0.03, rating_mw=70, **back),
        Tie(id="DC1", kind="hvdc", **link, **outward),
    ]


def test_each_region_gets_its_own_and_no_more(triangle):
    forecast = triangle.forecast.model_copy(update={"load_mw": {"area:2": [9, 9], "2": [1, 2]}})
    one, two = split(CaseData(triangle.network, forecast)).regions.values()
    whole = triangle.network
    assert (one.network.buses, two.network.buses) == (whole.buses[:2], whole.buses[2:])
    assert (one.network.units, two.network.units) == (whole.units[:1], whole.units[1:])
    assert (one.network.branches, two.network.branches) == (whole.branches[:1], [])
    assert one.network.links == two.network.links == []
    assert (one.forecast.load_mw, two.forecast.load_mw) == ({"2": [1, 2]}, {"area:2": [9, 9]})
    assert (one.forecast.available_mw, two.forecast.available_mw) == ({"G1": [100, 130]}, {})
    ends = [("L2", 3), ("L3", 3), ("DC1", 4)]
    assert two.border.ties == [TieEnd(id=tie, bus=bus, neighbour="1") for tie, bus in ends]


def test_the_written_split_reads_back(triangle, tmp_path):
    parts = split(triangle)
    write_split(parts, tmp_path)
    for name, inputs in parts.regions.items():
        files = {path.name: read_file(path) for path in (tmp_path / name).iterdir()}
        assert inputs == RegionInputs(
            read_network(*files.pop("network.json")),
            read_border(*files.pop("ties.csv")),
            read_forecast(files.pop("load.csv"), files.pop("renewables.csv")),
        )
        assert not files
    register = Register.model_validate_json((tmp_path / "register.json").read_text())
    assert register.ties == parts.ties
    assert [(region.name, str(region.url).rstrip("/")) for region in register.regions] == [
        ("1", "http://127.0.0.1:8101"),
        ("2", "http://127.0.0.1:8102"),
    ]


def test_a_written_case_reads_back(triangle, tmp_path):
    units = demo_case().network.units[:1]
    units = [units[0].model_copy(update={"bus": 1})]
    case = CaseData(triangle.network.model_copy(update={"units": units}), triangle.forecast)
    write_case(case, tmp_path, "Two lines\nof comment")
    assert read_case_data(tmp_path) == case


def test_what_matpower_cannot_hold_is_not_written(triangle, tmp_path):
    with pytest.raises(InputError, match=r"G2: .*no initial output"):
        write_case(triangle, tmp_path)


def test_the_forecast_must_fit_the_network(tmp_path):
    write_case(demo_case(), tmp_path)
    for file, old, new in (("load.csv", "area:3", "area:4"), ("renewables.csv", "G8", "G80")):
        (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=r"load.csv, row 1, .*'area:4'.*\n.*no unit 'G80'"):
        read_case_data(tmp_path)


def test_no_file_is_passed_over_in_silence(tmp_path):
    write_case(demo_case(), tmp_path)
    (tmp_path / "renewables.csv").rename(tmp_path / "renewables.ods")
    (tmp_path / "network.m").rename(tmp_path / "units.txt")
    with pytest.raises(InputError) as caught:
        read_case_data(tmp_path)
    places = [fault.place for fault in caught.value.faults]
    assert places == ["renewables.ods", "units.txt", str(tmp_path)]
    with pytest.raises(InputError, match="no such folder"):
        read_case_data(tmp_path / "absent")
