"""report.html and `tieline demo --serve`, from the real command."""

import json
import math
import re
import signal
from datetime import UTC, datetime
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.operation import corridor
from tests.support.pages import fits, rows, traces
from tieline.messages.grid import Branch, Bus, Forecast, Network, Unit
from tieline.messages.horizon import Horizon
from tieline_study.case.files import write_forecast, write_text

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

MARKUP = "</script><img src=x onerror=alert(1)><b>&amp;"


def write_ring(folder, regions=20, periods=96):
    """Every other region has wind to spare."""
    names = [MARKUP, *(f"Zone {number}" for number in range(2, regions + 1))]
    buses, units, branches, available = [], [], [], {}
    for at, name in enumerate(names):
        buses += [Bus(id=2 * at, region=name), Bus(id=2 * at + 1, region=name, load_mw=100)]
        units += [Unit(id=f"gas{at}", bus=2 * at + 1, max_mw=150, kind=MARKUP)]
        units += [Unit(id=f"wind{at}", bus=2 * at, max_mw=220, kind="wind")]
        most = 60 if at % 2 else 200
        available[f"wind{at}"] = [most * math.sin(t / 20 + at) ** 2 for t in range(periods)]
        inner = {"from_bus": 2 * at, "to_bus": 2 * at + 1, "rating_mw": 160}
        outer = {
            "from_bus": 2 * at + 1,
            "to_bus": (2 * at + 3) % (2 * regions),
            "rating_mw": 20 + at,
        }
        branches += [
            Branch(id=f"line{at}", reactance_pu=0.05, **inner),
            Branch(id=f"tie{at}" if at else MARKUP, reactance_pu=0.1, **outer),
        ]
    network = Network(buses=buses, units=units, branches=branches)
    horizon = Horizon(start=datetime(2030, 10, 27, tzinfo=UTC), period_minutes=15, periods=periods)
    write_text(folder / "network.json", network.model_dump_json())
    write_forecast(folder, Forecast(horizon=horizon, available_mw=available))


def test_a_report_of_20_regions_and_96_periods_stands_alone(start, visit, tmp_path):
    write_ring(tmp_path / "case")
    ended = start("run", tmp_path / "case", "--out", tmp_path / "out", "--effort", "0.2").wait()
    assert ended.status == 0, ended.err
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    for width in (1280, 400):
        page = visit((tmp_path / "out/report.html").as_uri(), width)
        keys = "isolated_curtailment_mwh", "promised_curtailment_mwh", "curtailment_mwh"
        shown = rows(page, "curtailment-table")
        assert shown[0] == [MARKUP, *(f"{summary['regions'][MARKUP][key]:,.1f}" for key in keys)]
        assert shown[20] == ["Total", *(f"{summary[key]:,.1f}" for key in keys)]
        assert len(rows(page, "flows-table")) == page.locator("#diagram .name").count() == 20
        assert len(traces(page, "dispatch-chart")["wind"]["y"]) == 96
        kinds = rows(page, "kinds-table")
        assert [kinds[0][0], kinds[1][2]] == [MARKUP, shown[0][3]]
        assert rows(page, "branches-table")[0][0] == "line0"
        traces(page, "polytope-chart")
        expect(page.locator("#dispatch-chart .legend")).to_contain_text(MARKUP[:15])
        assert page.locator("img").count() == 0
        assert fits(page)
    page.locator("#period").fill("4")  # The clocks have just gone back.
    expect(page.locator("#period-text")).to_have_text("27 Oct 2030, 02:00 CET (5 of 96)")
    page.get_by_label("Times in").select_option(label="UTC")
    expect(page.locator("#period-text")).to_have_text("27 Oct 2030, 01:00 UTC (5 of 96)")


def test_the_demo_serves_tomorrows_schedule_until_it_is_stopped(start, visit):
    demo = start("demo", "--serve", TZ="Europe/Berlin")
    demo.await_progress("Ready")
    token = Path(re.search(r"cat (.*)", demo.out())[1])
    page = visit(re.search(r"dashboard is at (.*)", demo.out())[1])
    page.get_by_label("Token").fill(token.read_text())
    page.keyboard.press("Enter")
    expect(page.locator("#tomorrow")).to_contain_text("✓ Scheduled")
    saved_mwh = float(re.search(r"It saves ([\d,.]+)", demo.out())[1].replace(",", ""))
    shown = page.locator("#saving .big").text_content()
    assert float(shown.removesuffix(" MWh").replace(",", "")) == pytest.approx(saved_mwh, abs=0.06)
    page.goto("about:blank")
    demo.process.send_signal(signal.SIGINT)
    assert demo.wait().status == 0
    assert demo.leftovers() == []


def test_the_report_says_which_losses_are_withstood_and_which_limit_a_branch(
    start, visit, tmp_path
):
    case = corridor()
    write_text(
        tmp_path / "case/network.json",
        case.network.model_dump_json().replace("canary-spur", MARKUP),
    )
    write_forecast(tmp_path / "case", case.forecast)
    write_text(tmp_path / "case/contingencies.csv", f"branch\ncanary-line\n{MARKUP}\n")
    ended = start("run", tmp_path / "case", "--out", tmp_path / "out").wait()
    assert ended.status == 0 and "N-1 secure" in ended.out, ended.err
    page = visit((tmp_path / "out/report.html").as_uri(), 400)
    expect(page.locator("#security")).to_contain_text("It withstands 1 listed loss")
    expect(page.locator("#private")).to_contain_text(f"or are HVDC: {MARKUP}.")
    page.locator("#private-region").select_option(label="Region 2")
    assert rows(page, "losses-table")[0][:3] == ["canary-weak", "in another region", "100%"]
    assert fits(page)


def test_the_report_shows_each_storage_unit(start, visit, tmp_path):
    ended = start("demo", "--battery", "--out", tmp_path).wait()
    assert ended.status == 0, ended.err
    page = visit((tmp_path / "report.html").as_uri(), 400)
    page.locator("#private-region").select_option(label="Region 3")
    assert rows(page, "storage-table")[0][:2] == ["S1", "600.0"]
    stored_mwh = traces(page, "stored-chart")["S1"]["y"]
    assert stored_mwh[0] == 100 < max(stored_mwh) <= 600 and fits(page)
