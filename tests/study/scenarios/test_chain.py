"""A study's days are independent, unless they are chained."""

from dataclasses import replace

import pytest

from tests.support.operation import outage, pair, with_battery
from tieline.errors import InputError
from tieline.messages.contingencies import Contingencies
from tieline.messages.runs import RunRequest
from tieline_agent.readers.tables.series import read_series
from tieline_study.case.data import read_case_data
from tieline_study.case.files import read_file, write_forecast
from tieline_study.case.writer import write_optional_tables
from tieline_study.scenarios.folder import clear_earlier, kept_folder
from tieline_study.scenarios.runner import Study, run_study
from tieline_study.scenarios.sources import from_folders
from tieline_study.scenarios.table import SUMMARY
from tieline_study.scheduling.in_process import in_process


@pytest.fixture
def days(tmp_path):
    """Two days of two periods: wind on the first, then only coal, which ramps 30 MW a period."""
    case = pair([100] * 4, [100, 100, 0, 0], minutes=720, per_hour=2.5, gas_mw=0)
    case = replace(case, outages=[outage("tie", 0, 12, 60)])
    write_forecast(folder := tmp_path / "case", case.forecast)
    write_optional_tables(case, folder)
    (folder / "network.json").write_text(case.network.model_dump_json())
    return from_folders([folder], True, None, 0, 0.0)


def launch(settings):
    return in_process(settings, next(iter(settings.values())))


@pytest.mark.parametrize(
    ("chain", "coal_mw"), [(False, [40, 10, 100, 100]), (True, [40, 70, 100, 100])]
)
def test_only_a_chain_keeps_the_ramp_at_midnight(days, tmp_path, chain, coal_mw):
    request = RunRequest(rounds=5)
    study = Study(days, tmp_path / "out", request, workers=1, plots=False, keep=True, chain=chain)
    assert [row.outcome for row in run_study(study, launch, print)] == ["secure"] * 2
    kept = sorted((tmp_path / "out/scenarios").iterdir())
    tables = [read_series(*read_file(one / "result/dispatch.csv")) for one in kept]
    assert [mw for one in tables for mw in one.columns_mw["coal"]] == pytest.approx(
        coal_mw, abs=0.02
    )
    assert read_case_data(kept[0]).outages
    start_mw = read_case_data(kept[1]).network.units[0].initial_mw
    assert start_mw == (pytest.approx(70, abs=0.02) if chain else None)


def test_days_that_do_not_follow_each_other_cannot_be_chained(days, tmp_path):
    with pytest.raises(InputError, match=r"--chain: .* does not go on from"):
        run_study(Study(days[::-1], tmp_path / "out", plots=False, chain=True), launch, print)


def test_a_new_study_leaves_no_table_of_an_earlier_scenario(tmp_path):
    case = with_battery(pair([100] * 2, [100] * 2))
    (battery,) = case.network.storage
    case = replace(
        case,
        forecast=case.forecast.model_copy(update={"inflow_mw": {battery.id: [1, 1]}}),
        outages=[outage("tie", 0, 1, 60)],
        tie_ramps={"tie": 1},
        contingencies=Contingencies(all=True),
    )
    write_forecast(kept := kept_folder(tmp_path, 1), case.forecast)
    write_optional_tables(case, kept)
    (tmp_path / SUMMARY).touch()
    clear_earlier(tmp_path)
    assert list(kept.glob("*")) == []
