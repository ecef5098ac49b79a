"""Reading a case in Python, and changing it."""

import math
import pickle
from datetime import date
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

import tieline
from tieline.messages.grid import Branch, Bus, Link, Network, Unit
from tieline_study.case.data import read_case_data
from tieline_study.case.writer import write_case
from tieline_study.samples.demo import demo_case
from tieline_study.samples.rts_gmlc import write_rts_gmlc

HOURS = pd.date_range("2030-06-01 12:00", periods=2, freq="h", tz="Europe/Berlin")


@pytest.fixture
def coast(tmp_path):
    """Wind in the west reaches 100 MW of load in the east over 30 MW of AC and 10 MW of HVDC."""
    network = Network(
        buses=[Bus(id=1, region="<b>west"), Bus(id=2, region="east", load_mw=100)],
        units=[Unit(id="G1", name="Wind", bus=1, max_mw=150), Unit(id="G2", bus=2, max_mw=200)],
        branches=[Branch(id="line", from_bus=1, to_bus=2, reactance_pu=0.1, rating_mw=30)],
        links=[Link(id="cable", from_bus=1, to_bus=2, min_mw=0, max_mw=10)],
    )
    (tmp_path / "grid.json").write_text(network.model_dump_json())
    case = tieline.read_case(tmp_path / "grid.json", timezone=ZoneInfo("Europe/Berlin"))
    assert "one hour at its own loads" in case.notes[0]
    case.renewables = pd.DataFrame({"wind": [120, 50]}, index=HOURS)
    return case


def curtailed(case):
    return tieline.central(case).curtailment_mwh


def test_a_folder_and_an_example_give_the_same_case(tmp_path):
    write_case(demo_case(), tmp_path / "demo")
    write_rts_gmlc(date(2020, 3, 11), tmp_path / "rts", minutes=30, hvdc=True)
    rts = tieline.examples.rts_gmlc("2020-03-11", minutes=30, hvdc=True)
    assert rts._checked() == read_case_data(tmp_path / "rts")
    assert tieline.read_case(str(tmp_path / "demo"))._checked() == demo_case()
    case = tieline.examples.demo()
    assert (str(case.load.index.tz), list(case.renewables)) == ("UTC", ["G8", "G9", "G10", "G11"])
    assert case.ties.loc["L13"].tolist()[:4] == ["1", "3", "ac", 130]


def test_each_change_reaches_the_result(coast):
    assert (coast.notes, curtailed(coast)) == ([], pytest.approx(80 + 10))
    coast.ties.loc["line", "rating_mw"] += 20
    assert curtailed(coast) == pytest.approx(60)
    coast.ties.loc["cable", "max_flow_mw"] = 30
    assert curtailed(coast) == pytest.approx(40)
    coast.ties.loc["line", "rating_mw"] = math.inf
    assert curtailed(coast) == pytest.approx(20)
    coast.renewables *= 2
    assert curtailed(coast) == pytest.approx(140)
    coast.load = pd.DataFrame({2: [200, 60]}, index=HOURS.tz_convert("UTC"))
    assert tieline.schedule(coast).curtailment_mwh == pytest.approx(40 + 40, abs=0.01)


def test_scaling_the_load_scales_buses_that_have_no_forecast_too(tmp_path):
    network = Network(buses=[Bus(id=1, load_mw=40)], units=[Unit(id="G", bus=1, max_mw=99)])
    (tmp_path / "network.json").write_text(network.model_dump_json())
    case = tieline.read_case(tmp_path / "network.json")
    case.load *= 2
    assert tieline.central(case).dispatch["G"].tolist() == [80]


def test_a_total_that_its_buses_would_overrule_is_refused(coast):
    coast.load = pd.DataFrame({"2": [90, 90], "region:east": [10, 20]}, index=HOURS)
    with pytest.raises(tieline.InputError, match="drop those: 2"):
        curtailed(coast)
    del coast.load["2"]
    assert curtailed(coast) == pytest.approx(110 + 30)


def test_times_keep_the_length_and_the_zone_that_the_user_gave_them(coast):
    coast.renewables = coast.renewables.resample("2h").mean().tz_convert("Asia/Tokyo")
    result = tieline.central(coast)
    assert result.curtailment_mwh == pytest.approx(2 * (85 - 40))
    assert str(result.dispatch.index.tz) == "Asia/Tokyo"
    assert "1 period of 120 minutes from 2030-06-01 19:00 JST" in repr(result)


def test_missing_costs_are_a_fault_of_the_input_in_both_ways_of_solving(coast):
    for solve in (tieline.schedule, tieline.central):
        with pytest.raises(tieline.InputError, match="units G2: the cost objective needs"):
            solve(coast, objective="cost")


def test_a_copy_and_a_result_do_not_follow_later_changes(coast):
    before, other = tieline.central(coast), coast.copy()
    other.renewables *= 0
    other.ties.loc["line", "rating_mw"] = 0
    assert (curtailed(other), curtailed(coast)) == (0, pytest.approx(90))
    coast.renewables *= 0
    assert before.curtailment["G1"].tolist() == pytest.approx([80, 10])
    assert before.dispatch.index.equals(HOURS) and str(before.dispatch.index.tz) == "Europe/Berlin"
    assert curtailed(pickle.loads(pickle.dumps(other))) == 0


def set_cell(table, row, column, value):
    def change(case):
        frame = getattr(case, table).astype(object)
        frame.loc[row, column] = value
        setattr(case, table, frame)

    return change


def assign(table, make):
    return lambda case: setattr(case, table, make(getattr(case, table)))


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (set_cell("renewables", HOURS[1], "wind", math.nan), "13:00:00+02:00 it is nan"),
        (set_cell("renewables", HOURS[0], "wind", -1), "and not negative"),
        (set_cell("renewables", HOURS[0], "wind", "12"), "it is '12'"),
        (assign("renewables", lambda t: t.rename(columns={"wind": "wnid"})), "no unit 'wnid'"),
        (assign("renewables", lambda t: t.tz_localize(None)), "have no zone"),
        (assign("renewables", lambda t: t.reset_index(drop=True)), "must hold the time"),
        (assign("renewables", lambda t: t.iloc[::-1]), "must rise in equal steps"),
        (assign("renewables", lambda t: t["wind"]), "a DataFrame, not Series"),
        (assign("renewables", lambda t: t[["wind", "wind"]]), "it is there twice"),
        (assign("load", lambda t: t * 2), "but case.load has 1 period"),
        (set_cell("ties", "line", "rating_mw", math.nan), "give math.inf"),
        (set_cell("ties", "line", "rating_mw", -5), "line, rating_mw: it should be greater"),
        (set_cell("ties", "cable", "rating_mw", 50), "only min_flow_mw and max_flow_mw"),
        (set_cell("ties", "cable", "min_flow_mw", 50), "is above max_flow_mw"),
        (set_cell("ties", "line", "to_region", "north"), "only rating_mw"),
        (set_cell("ties", "lnie", "rating_mw", 50), "rows cannot be added or removed: 'lnie'"),
        (set_cell("ties", "line", "rating", 50), "columns cannot be added or removed: 'rating'"),
        (lambda case: setattr(case.ties, "rating", 50), "case.ties.rating: there is no such"),
        (set_cell("buses", "2", "region", "west"), "cannot be changed"),
        (set_cell("units", "G2", "max_mw", 1), "cannot be changed"),
    ],
)
def test_no_change_is_misread_or_ignored(coast, change, told):
    change(coast)
    with pytest.raises(tieline.InputError) as error:
        tieline.central(coast)
    assert told in str(error.value) and told in repr(coast)


def test_faults_come_together_and_as_data():
    case = tieline.examples.demo()
    case.load.iloc[3, 1] = math.inf
    case.ties.loc["L14", "rating_mw"] = -1
    with pytest.raises(tieline.InputError) as error:
        tieline.schedule(case)
    assert [(one.component, one.field, one.ids, one.period) for one in error.value.faults] == [
        ("load", "load_mw", ("area:2",), 3),
        ("tie", "rating_mw", ("L14",), None),
    ]


def test_a_renewable_does_not_turn_firm_and_a_typo_is_no_new_table():
    case = tieline.examples.demo()
    with pytest.raises(AttributeError):
        case.loads = case.load * 2
    del case.renewables["G8"]
    with pytest.raises(tieline.InputError, match="G8 would be a firm unit"):
        tieline.central(case)


def test_summaries_keep_names_as_text(coast):
    for shown in (coast, tieline.central(coast)):
        assert "<b>west" in repr(shown)
        assert "&lt;b&gt;west" in shown._repr_html_() and "<b>west" not in shown._repr_html_()
    assert "2 regions and 2 ties" in repr(coast) and "170.0" in repr(coast)


@pytest.mark.parametrize(
    ("call", "told"),
    [
        (lambda: tieline.read_case("no-such-case"), "no such folder or file"),
        (lambda: tieline.read_case({"bus": []}), "not dict"),
        (lambda: tieline.read_case(".", timezone="Berlin"), "not an IANA time zone"),
        (lambda: tieline.examples.rts_gmlc("11.03.2020"), "such as '2020-03-11'"),
        (lambda: tieline.schedule("my-case"), "as from tieline.read_case"),
    ],
)
def test_a_wrong_argument_is_explained(call, told):
    with pytest.raises(tieline.InputError, match=told):
        call()
