"""Contingencies through the files, the command, the Python API and the audit."""

import csv
import json
from dataclasses import replace

import pytest

import tieline
from tests.support.operation import corridor, operate
from tests.support.random_cases import random_case, with_contingencies, with_outages
from tieline.errors import InfeasibleError, InputError
from tieline.messages.contingencies import NO_CONTINGENCIES, Contingencies
from tieline_agent.capability import SecurityRegion
from tieline_agent.readers.formats import read_model
from tieline_study.api.case import Case
from tieline_study.audit import losses
from tieline_study.audit.checks import audit_tables
from tieline_study.case.data import read_case_data
from tieline_study.case.files import write_forecast, write_text
from tieline_study.case.writer import matpower_text
from tieline_study.result.tables import Tables
from tieline_study.samples.demo import demo_case
from tieline_study.scheduling.central import solve_central


@pytest.fixture
def folder(tmp_path):
    case = corridor(emergency_mw=None)
    write_text(tmp_path / "case/network.json", case.network.model_dump_json())
    write_forecast(tmp_path / "case", case.forecast)
    return tmp_path / "case"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("branch\ncanary-line\na\n", Contingencies(branches=["canary-line", "a"])),
        ("\ufeffBranch\r\n CANARY-LINE \r\n\r\n", Contingencies(branches=["canary-line"])),
        ("branch\nAll\n", Contingencies(all=True)),
        ("branch\n", NO_CONTINGENCIES),
    ],
)
def test_the_table_is_read(folder, text, expected):
    write_text(folder / "contingencies.csv", text)
    assert read_case_data(folder).contingencies == expected


@pytest.mark.parametrize(
    ("name", "text", "told"),
    [
        ("contingencies.csv", "branch\na\ncanary-lime\n", "row 3: .*did you mean 'canary-line'"),
        ("contingencies.csv", "branch\na\nA\n", "row 3: .*also in .*row 2"),
        ("contingencies.csv", "branch\ncanary-gas\n", "is a unit"),
        ("contingencies.csv", "branch,second\na,b\n", "second"),
        ("contingencies.csv", "a\nb\n", "branch"),
        ("contingency.csv", "branch\na\n", "save it as contingencies.csv"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(folder, name, text, told):
    write_text(folder / name, text)
    with pytest.raises(InputError, match=told):
        read_case_data(folder)


@pytest.mark.parametrize(
    ("rate_b", "rate_c", "limit_mw"), [(0, 0, 100), (120, 0, 120), (140, 130, 130), (120, 90, 100)]
)
def test_matpower_gives_rate_c_or_else_rate_b_and_never_less_than_rate_a(rate_b, rate_c, limit_mw):
    text = f"""mpc.baseMVA = 100;
    mpc.bus = [1 3 0 0 0 0 1 1 0 0 1 1 1; 2 1 0 0 0 0 1 1 0 0 1 1 1];
    mpc.gen = [1 0 0 0 0 1 100 1 10 0];
    mpc.branch = [1 2 0 0.1 0 100 {rate_b} {rate_c} 0 0 1 -360 360];"""
    network, _ = read_model(text.encode(), "case.m")
    assert network.branches[0].limit_after_loss_mw() == limit_mw
    assert read_model(matpower_text(network).encode(), "case.m")[0].branches == network.branches


def test_an_agent_takes_a_table_and_a_bad_one_changes_nothing(bare):
    operator = operate(bare, corridor())

    def upload(text, **query):
        files = {"file": ("list.csv", text)}
        return bare.http.put(f"{operator.url}/v1/contingencies", files=files, params=query)

    assert upload("branch\nCanary-Line\na\n", emergency_percent=120).status_code == 200
    for answer in (upload("branch\ncanary-weak\n"), upload("branch\na\n", emergency_percent=1.2)):
        assert answer.status_code == 422
    assert "list.csv, row 2" in upload("branch\ncanary-weak\n").text
    assert operator.contingencies() == Contingencies(
        branches=["canary-line", "a"], emergency_percent=120
    )


def test_the_command_solves_splits_and_checks_with_the_options(call, folder, tmp_path):
    options = "--contingencies", "all", "--emergency-percent", "130"
    assert "intact grid only" in call("central", folder).out
    said = call("central", folder, *options, "--out", tmp_path / "out").out
    assert "withstands 6 listed losses. Not covered" in said and "canary-spur" in said
    assert json.loads((tmp_path / "out/summary.json").read_text())[
        "curtailment_mwh"
    ] == pytest.approx(110)
    first = next(csv.DictReader((tmp_path / "out/after_loss.csv").read_text().splitlines()))
    assert (first["branch"], first["limit_mw"], first["loading"]) == ("canary-weak", "65.0", "1.0")
    assert "Contingencies: every AC branch" in call("check", folder, *options).out
    call("split", folder, *options, "--out", tmp_path / "parts")
    region = SecurityRegion.from_folder(tmp_path / "parts/2")
    assert region.contingencies.all and region.ties[0].emergency_mw == pytest.approx(1.3 * 213.7719)


@pytest.mark.parametrize(
    ("options", "told"),
    [
        (("--contingencies", "L1"), "--contingencies L1: give all, none or a table"),
        (("--emergency-percent", "120"), "it counts only with --contingencies"),
        (("--contingencies", "all", "--emergency-percent", "1.2"), "--emergency-percent: "),
    ],
)
def test_a_bad_option_is_named(call, folder, options, told):
    ended = call("central", folder, *options)
    assert ended.status == 2 and told in ended.err


def test_python_shows_what_security_costs_and_where_it_binds():
    case = Case(corridor("canary-line"))
    result = tieline.schedule(case, compare=True)
    assert result.curtailment_mwh == pytest.approx(120, abs=0.01)
    assert result.summary["comparison"]["intact_curtailment_mwh"] == pytest.approx(40)
    assert "costs the optimum 80.00 MWh" in repr(result)
    assert result.after_loss.iloc[0].tolist()[:2] == ["canary-weak", ""]
    assert tieline.central(case).after_loss.iloc[0]["lost"] == "canary-line"
    assert tieline.central(case, contingencies="none").after_loss.empty
    case.contingencies = ["b"]
    assert tieline.central(case).curtailment_mwh == pytest.approx(40)
    with pytest.raises(InputError, match='give "all", "none" or a list'):
        tieline.central(case, contingencies="a")


def test_the_central_diagnosis_names_the_loss():
    with pytest.raises(tieline.NoScheduleError) as raised:
        tieline.central(Case(corridor("a", gas_mw=70)))
    fault = raised.value.faults[0]
    assert (fault.ids, fault.excess_mw) == (("canary-weak", "a"), pytest.approx(20))


def violations(case, dispatch):
    tables = Tables.of(case.network, {"": dispatch}, {})
    return audit_tables(case, tables, {"curtailment_mwh": dispatch.curtailment_mwh}).violations


def test_the_audit_fails_a_schedule_for_the_intact_grid():
    assert violations(corridor("canary-line", "canary-spur"), solve_central(corridor())) == [
        "after the loss of canary-line: canary-weak is overloaded by 40.000 MW "
        f"at 2030-03-01 0{hour}:00 UTC"
        for hour in (0, 1)
    ]


def test_the_audit_finds_the_same_by_factors_as_by_solving_afresh(monkeypatch):
    cases = [replace(demo_case(), contingencies=Contingencies(all=True))]
    cases += [with_outages(with_contingencies(random_case(seed), seed), seed) for seed in range(12)]
    found = 0
    for case in cases:
        try:
            intact = solve_central(replace(case, contingencies=NO_CONTINGENCIES))
        except InfeasibleError:
            continue
        afresh = violations(case, intact)
        with monkeypatch.context() as patch:
            patch.setattr(losses, "SOLVED_AFRESH", 0)
            assert violations(case, intact) == afresh
        found += bool(afresh)
    assert found >= 3
