"""Case folders that can be read, but deserve a word; and those that only seem to."""

import zipfile

import pytest

from tests.support.powsybl import zipped
from tieline.errors import InputError
from tieline_agent.readers import archive
from tieline_agent.readers.formats import read_model
from tieline_study.case.data import read_case_data
from tieline_study.scheduling.central import central_result

NETWORK = """mpc.baseMVA = 100;
mpc.bus = [11 3 0 0 0 0 1 1 0 220 1 1.1 0.9; 21 1 90 0 0 0 2 1 0 220 1 1.1 0.9
           22 1 -30 0 0 0 2 1 0 220 1 1.1 0.9];
mpc.gen = [11 0 0 0 0 1 100 1 150 0; 21 0 0 0 0 1 100 1 80 0];
mpc.branch = [11 21 0 0.1 0 40 0 0 0 0 1; 21 22 0 0 0 0 0 0 0 0 1];
"""
NOW = "2030-01-01 00:00"


@pytest.fixture
def read(tmp_path):
    def read(network=NETWORK, **tables):
        (tmp_path / "network.m").write_text(network)
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return read_case_data(tmp_path)

    return read


@pytest.mark.parametrize(
    ("tables", "note"),
    [
        ({}, "one hour at its own loads"),
        ({}, "their buses are merged: L2"),
        ({"load": f"time,area:2\n{NOW},50"}, "negative share .*: bus 22 (-30 MW)"),
        ({"renewables": f"time,G1\n{NOW},45000"}, "G1 (45,000 MW, 300 times its maximum)"),
        ({"renewables": f"time,G1\n{NOW},0.3"}, "capacity factors must be given as MW: G1"),
        ({"units": "id,kind\nG1,Wind"}, "firm despite their kind"),
        ({"units": "id,kind\nG1,coal", "renewables": f"time,G1\n{NOW},9"}, "renewable despite"),
        ({"prices": "a\n1"}, "no table of a case has such a name: prices.csv"),
    ],
)
def test_notes(read, tables, note):
    assert any(all(part in one for part in note.split(".*")) for one in read(**tables).notes)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"load": f"time,2\n{NOW},50"}, "no bus '2'; for a total, write area:2"),
        ({"outage": "element"}, "outage.csv: this file is not read; save it as outages.csv"),
        ({"contigencies": "branch"}, "save it as contingencies.csv"),
        ({"units": "id,renewable\nG1,maybe"}, "'maybe' is not yes or no"),
        (
            {
                "network": NETWORK.replace("11 3", "11 4")
                .replace("1 1 90", "1 4 90")
                .replace("22 1", "22 4")
            },
            "every bus is of type 4",
        ),
    ],
)
def test_refusals(read, tables, message):
    with pytest.raises(InputError, match=message):
        read(**tables)


@pytest.mark.parametrize(
    ("tables", "curtailed"),
    [
        ({}, 0),
        ({"units": "id,renewable\nG1,yes"}, 110),
        ({"units": "id,renewable,max_mw,min_mw\nG1,1,70,\nG2,0,,35"}, 45),
        ({"units": "id,renewable\nG2,no", "renewables": f"time,G1,G2\n{NOW},50,25"}, 10),
    ],
)
def test_the_units_table_says_which_units_are_renewable(read, tables, curtailed):
    assert central_result(read(**tables)).summary.curtailment_mwh == pytest.approx(curtailed)


def test_a_forecast_caps_a_firm_unit(read):
    case = read(units="id,renewable\nG2,no", renewables=f"time,G1,G2\n{NOW},50,15")
    with pytest.raises(Exception, match=r"by 5\.00 MW"):
        central_result(case)


def test_archives(monkeypatch):
    whole = zipped({"../up/grid.m": NETWORK, "__MACOSX/._grid.m": "x"})
    assert read_model(zipped({"inner.zip": whole}), "a.zip") == read_model(NETWORK.encode(), "a.m")
    monkeypatch.setattr(archive, "MAX_ARCHIVE_BYTES", 1 << 20)
    monkeypatch.setattr(archive, "MAX_ARCHIVE_FILES", 10)
    for data, message in (
        (whole[:-30], "cut short"),
        (zipped({"a.zip": zipped({"a.m": " " * (2 << 20)})}), "unpacks to more than"),
        (zipped({f"{at}.xml": "" for at in range(11)}), "more than 10 files"),
        (zipped({"a.zip": zipped({"b.zip": whole})}), "nested more than once"),
        (zipped({"a.m": NETWORK}, zipfile.ZIP_BZIP2), "unusual compression"),
        (zipped({"a.m": NETWORK, "b.m": NETWORK}), "more than one network"),
        (zipped({"notes.txt": "x"}), "no buses.csv"),
    ):
        with pytest.raises(InputError, match=message):
            read_model(data, "a.zip")
