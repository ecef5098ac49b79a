"""Where scenarios come from, and what is refused before any work."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

from tieline.errors import InputError
from tieline_cli.main import app
from tieline_study.case.data import CaseData
from tieline_study.case.writer import write_case
from tieline_study.samples.demo import demo_case
from tieline_study.scenarios.sources import days_of, rts_days
from tieline_study.scenarios.weather import perturbed


def test_days_are_spread_over_the_whole_year():
    days = [date.fromisoformat(one.name) for one in rts_days(None, None, 50)]
    assert (days[0], days[-1], len(days)) == (date(2020, 1, 1), date(2020, 12, 31), 50)
    assert {step.days for step in np.diff(days)} == {7, 8}


def test_a_case_is_cut_at_midnight_and_only_its_first_day_has_initial_outputs():
    case = demo_case()
    horizon = case.forecast.horizon
    start = horizon.start.replace(hour=0) + timedelta(hours=18)
    units = [unit.model_copy(update={"initial_mw": unit.min_mw}) for unit in case.network.units]
    shifted = CaseData(
        case.network.model_copy(update={"units": units}),
        case.forecast.model_copy(update={"horizon": horizon.model_copy(update={"start": start})}),
    )
    first, second = (part for _, part in days_of(shifted))
    assert (first.forecast.horizon.periods, second.forecast.horizon.start.hour) == (6, 0)
    for name, mw in case.forecast.available_mw.items():
        assert first.forecast.available_mw[name] + second.forecast.available_mw[name] == mw
    assert first.network.units == units
    assert all(unit.initial_mw is None for unit in second.network.units)


def test_draws_are_seeded_bounded_and_have_the_stated_statistics():
    case = demo_case()
    plant = next(unit for unit in case.network.units if unit.id in case.forecast.available_mw)
    level = plant.max_mw / 4
    flat = case.forecast.model_copy(update={"available_mw": {plant.id: [level] * 24}})

    def draw(seed, number, spread=0.2):
        drawn = perturbed(replace(case, forecast=flat), seed, number, spread)
        return drawn.forecast.available_mw[plant.id]

    assert draw(0, 1) == draw(0, 1) != draw(1, 1)
    ratio = np.array([draw(0, number) for number in range(400)]) / level
    assert (ratio.mean(), ratio.std()) == pytest.approx((1, 0.2), abs=0.02)
    lagged = np.corrcoef(ratio[:, :-6].ravel(), ratio[:, 6:].ravel())[0, 1]
    assert lagged == pytest.approx(np.exp(-1), abs=0.08)
    wild = np.array([draw(0, number, 5) for number in range(20)])
    assert (wild.min(), wild.max()) == (0, plant.max_mw)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give one or more case folders"),
        ("demo --rts-gmlc", "--rts-gmlc: it does not go with a case folder"),
        ("demo --days 3", "--days: it counts only with --rts-gmlc"),
        ("demo --seed 0", "--seed: it counts only with --scenarios"),
        ("demo --scenarios 2 --spread nan", "--spread: "),
        ("demo broken", "broken, network.m"),
        ("--rts-gmlc --from 2021-01-01", "--from: RTS-GMLC covers"),
        ("--rts-gmlc --from 2020-03-02 --to 2020-03-01", "--to: "),
        ("--rts-gmlc --to 2020-01-03 --days 4", "--days: there are only 3"),
        ("out/scenarios/001", "would replace it"),
        ("demo", "is not from a study"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("demo", "broken", "out/scenarios/001"):
        write_case(demo_case(), tmp_path / name)
    (tmp_path / "broken/network.m").write_text("nothing")
    before = set(tmp_path.rglob("*"))
    error = CliRunner().invoke(app, ["study", "--out", "out", *arguments.split()]).exception
    assert isinstance(error, InputError) and message in str(error)
    assert set(tmp_path.rglob("*")) == before
