"""PyPSA's CSV folders, as people write and save them."""

from datetime import UTC, datetime

import pytest

from tieline.errors import InputError
from tieline.messages.objective import Objective
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.pypsa.reader import from_csv_files
from tieline_study.case.data import CaseData
from tieline_study.scheduling.central import central_result

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("pypsa"),
    pytest.mark.filterwarnings("ignore"),
]

HOURS = "2030-02-03 00:00", "2030-02-03 01:00"
GENERATORS = "name,bus,p_nom,carrier,marginal_cost{}\nwind,hill,100,onwind,0{}\ngas,NA,90,gas,40{}"
FILES = {
    "buses": "name,v_nom,country\nhill,220,NO\nNA,220,NA",
    "lines": "name,bus0,bus1,x,s_nom\ntie,hill,NA,10.5,50",
    "generators": GENERATORS.format("", "", ""),
    "generators-p_max_pu": ",wind\n0,0.8\n1,0.3",
    "loads": "name,bus\nport,NA",
    "loads-p_set": ",port\n0,70\n1,60.5",
    "snapshots": f",snapshot\n0,{HOURS[0]}\n1,{HOURS[1]}",
}
"""The tie carries 50 and 30 MW, so 30 MWh are curtailed, and gas makes 50.5 MWh for 2,020."""


def read(changes=None, save=str.encode, **options):
    files = {f"{name}.csv": save(text) for name, text in (FILES | (changes or {})).items() if text}
    return CaseData(*from_csv_files("grid", files, Dialect(**options)))


def generators(*added):
    return {"generators": GENERATORS.format(*(f",{one}" for one in added))}


def one_more(columns, row, *others):
    return {"generators": generators(columns, *others)["generators"] + f"\n{row}"}


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: text.replace(",", "\t").encode("utf-16"),
    ],
)
def test_as_windows_and_spreadsheets_save_them(save):
    case = read(save=save)
    assert case == read() and case.notes == []
    assert [bus.region for bus in case.network.buses] == ["NO", "NA"]


@pytest.mark.parametrize(
    "changes",
    [
        {"loads-p_set": ",port\n1,60.5\n0,70"},
        {"loads-p_set": f"snapshot,port\n{HOURS[1]},60.5\n{HOURS[0]},70"},
        {"loads-p_set": "time,port\n03.02.2030 01:00,60.5\n03.02.2030 00:00,70"},
        {"snapshots": f"name,weightings\n{HOURS[0]},1\n{HOURS[1]},1"},
        {"snapshots": ",snapshot\n0,2030-02-03 09:00+09:00\n1,2030-02-03 10:00+09:00"},
        generators("active", "1.0", "TRUE"),
        generators("ramp_limit_up", "NA", ""),
        {"lines": "Bus0,bus1,name,x,S Nom\nhill,NA,tie,10.5,50", "stores": '""'},
        {
            "loads": ",name,bus\n0,port,NA",
            "loads-p_set": f",snapshot,port\n0,{HOURS[0]},70\n1,{HOURS[1]},60.5",
        },
    ],
)
def test_the_same_case(changes):
    assert read(changes) == read()


@pytest.mark.parametrize(
    ("day", "order", "noted"),
    [("03.02.2030", None, True), ("02/03/2030", None, True), ("03/02/2030", "dmy", False)],
)
def test_day_and_month(day, order, noted):
    case = read({"snapshots": FILES["snapshots"].replace("2030-02-03", day)}, date_order=order)
    assert case.forecast.horizon.start == datetime(2030, 2, 3, tzinfo=UTC)
    assert any("is read as 2030-02-03" in note for note in case.notes) == noted


def test_snapshots_of_different_lengths():
    case = read({"snapshots": f",snapshot,objective\n0,{HOURS[0]},1\n1,{HOURS[1]},2"})
    assert case.forecast.available_mw == {"wind": [80, 30, 30]}


@pytest.mark.parametrize(
    ("changes", "curtailed", "cost", "note"),
    [
        ({}, 30, 2020, ""),
        ({"generators-p_max_pu": None, **generators("p_max_pu", "0.6", "")}, 20, 1220, ""),
        (
            {"generators-p_max_pu": ",wind,gas\n0,0.8,0.5\n1,0.3,0.4"},
            30,
            2020,
            "firm by their carrier",
        ),
        (
            {
                **one_more("sign", "shed,NA,1e9,load,0.5,0.001", 1, 1),
                "generators-p_max_pu": ",wind,gas\n0,0.8,1\n1,0.3,0.3",
            },
            30,
            47 * 40 + 3.5 * 500,
            "shed",
        ),
        (
            one_more(
                "p_nom_extendable,p_nom_opt", "old,NA,80,coal,1,True,0", "False,100", "False,90"
            ),
            30,
            2020,
            "optimised size: old",
        ),
        (generators("committable,stand_by_cost", "False,0", "True,25"), 30, 2070, "held on: gas"),
        (generators("start_up_cost,p_nomm", "0,", "9,1"), 30, 2020, "known: generators.p_nomm"),
        (
            {
                "generators-marginal_cost-pw": "name,gas,gas\nattribute,p_pu,marginal_cost\n"
                "breakpoint,,\n0,0,0\n1,0.25,10\n2,1,50"
            },
            30,
            42.5 * 10 + 8 * 50,
            "",
        ),
        ({"buses": FILES["buses"] + "\nyard,220,"}, 30, 2020, "nearest bus: yard"),
        ({"load-p_set": "a\n1"}, 30, 2020, "has such a name: load-p_set.csv"),
    ],
)
def test_the_optimum_by_hand_and_the_note(changes, curtailed, cost, note):
    case = read(changes)
    summary = central_result(case, Objective(kind="cost", curtailment_price_per_mwh=0)).summary
    assert (summary.curtailment_mwh, summary.cost) == pytest.approx((curtailed, cost))
    assert note in " ".join(case.notes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads-p_set": ",Port\n0,70\n1,60"}, "loads-p_set.csv, row 1: loads.csv has no 'Port'"),
        ({"generators-p_max_pu": ",wind\n0,0.8\n1,"}, "p_max_pu.csv, .*'wind'.* 2030-02-03 01:00"),
        (
            {"loads-p_set": ",port\n2030-02-04 00:00,70\n2030-02-04 01:00,60"},
            "lacks 2030-02-03 00:00 and it has 2030-02-04 00:00",
        ),
        ({"loads-p_set": "# in kW\n,port\n0,70\n1,60"}, "the title says kW"),
        ({"snapshots": FILES["snapshots"].replace("snapshot", "snapshot (CET)")}, "says 'CET'"),
        ({"loads-p_set": ",port\n0,70"}, "1 row, but the network has 2 snapshots"),
        ({"snapshots": ",snapshot\n0,0\n1,1"}, "snapshots.csv: they must be times"),
        ({"links": "name,bus0,bus1,bus2,bus3\nhub,hill,NA,,NA"}, "links.csv, Link 'hub': .*bus3"),
        (generators("active", "on", "1"), "row 2, column active: 'on' is not True or False"),
        ({"loads": "name,bus\nport,NA\nport,NA"}, "row 3: 'port' is also in"),
        ({"loads": "name,bus\nport,nowhere"}, "there is no bus 'nowhere'"),
    ],
)
def test_what_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        read(changes)
