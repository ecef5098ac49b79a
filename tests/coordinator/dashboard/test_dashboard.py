"""The dashboard in Chromium, on real services."""

import csv
import json
import threading
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.support import grids
from tests.support.harness import PATIENCE_S, World, token
from tests.support.operation import committed, operate, pair
from tests.support.pages import fits, rows, traces
from tieline.messages.horizon import Horizon
from tieline.messages.outages import Outage

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def world(tmp_path):
    """North and east report their curtailment with ties open; south does not."""
    with World(tmp_path) as world:
        for name in grids.NAMES:
            world.start_loaded(name, report_open_ties=name != "south")
        world.start_coordinator()
        world.register()
        yield world


def sign_in(visit, world, role="admin", width=1280):
    """By keyboard alone."""
    page = visit(f"{world.desk.url}/", width)
    expect(page.get_by_label("Token")).to_be_focused()
    page.keyboard.type(token("coordinator", role))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Overview")).to_be_visible()
    return page


def hold_south(world):
    """South is not asked for vertices until the event is set."""
    release = threading.Event()
    world.callback(release.set)

    def hold(request):
        if world.is_search(request, "south"):
            release.wait(PATIENCE_S)

    world.wire.on_request = hold
    return release


def test_a_run_from_the_form_to_the_download(visit, world):
    page, release = sign_in(visit, world), hold_south(world)
    expect(page.locator("#tomorrow")).to_contain_text("Not scheduled")
    loaded = "1 Jun 2030, 14:00 CEST · 2 periods of 60 min"
    assert rows(page, "regions-table") == [[name, "! No forecast", loaded] for name in grids.NAMES]
    page.get_by_label("Horizon").select_option(label=loaded)
    page.get_by_label("Further rounds").fill("1")
    page.keyboard.press("Enter")
    progress = page.locator("#progress-table tr")
    expect(progress.filter(has_text="north")).to_contain_text("Published")
    expect(progress.filter(has_text="south")).to_contain_text("Finding vertices")
    release.set()
    expect(page.locator("#outcome")).to_contain_text("Committed")
    expect(page.locator("#security")).to_contain_text("Intact grid only")

    run = world.desk.run(page.url.rpartition("/")[2])
    assert (run.request.horizon, run.request.rounds) == (grids.HORIZON, 1)
    north = run.regions["north"]
    figures = north.isolated_curtailment_mwh, north.promised_curtailment_mwh, north.curtailment_mwh
    shown = rows(page, "curtailment-table")
    assert shown[0] == ["north", *(f"{mwh:,.1f}" for mwh in figures)]
    assert (shown[1][1], shown[3][3]) == ("–", f"{run.curtailment_mwh:,.1f}")
    assert traces(page, "curtailment-chart")["Achieved"]["x"][0] == north.curtailment_mwh
    expect(page.locator("#saving")).to_contain_text("180.0 MWhIn the 2 of 3 regions")
    assert [[row[0], *row[3:]] for row in rows(page, "ties-table")] == [
        ["ns-1", "100%", "2 of 2", "3.0 MWh"],
        ["es", "100%", "2 of 2", "2.0 MWh"],
        ["ns-2", "50%", "0 of 2", "–"],
    ]
    page.get_by_role("button", name="ns-2").press("Enter")
    assert traces(page, "flow-chart")["Flow"]["y"][:2] == run.schedule.flow_mw["ns-2"]
    assert ["ns-2", "20.0 MW", "from north to south", "50%"] in rows(page, "flows-table")
    assert rows(page, "rounds-table")[1][2] == f"{run.lower_bound_mwh:,.1f} MWh"

    page.locator("#period").press("ArrowRight")
    expect(page.locator("#period-text")).to_have_text("1 Jun 2030, 15:00 CEST (2 of 2)")
    page.locator("#polytope-region").select_option(label="north")
    page.get_by_label("Across").select_option(label="Net import (MW)")
    page.locator("#polytope-up").select_option(label="Curtailment (MW)")
    spilled_mw = grids.WIND_MW["north"][1] - grids.LOAD_MW["north"][1] - 60
    point = f"Net import (MW): -60.0 · Curtailment (MW): {spilled_mw:.1f}"
    expect(page.locator("#scheduled-point")).to_contain_text(point)
    published = world.desk.publications(run.id, "north", 1)
    z = [z for one in published for each in one.publication.envelopes for z in each.periods[0].z]
    assert traces(page, "polytope-chart")["Vertices"]["y"] == z

    with page.expect_download() as saved:
        page.get_by_role("button", name="By tie, CSV").click()
    lines = list(csv.DictReader(saved.value.path().read_text("utf-8-sig").splitlines()))
    assert [float(one["flow_mw"]) for one in lines if one["tie"] == "es"] == run.schedule.flow_mw[
        "es"
    ]
    with page.expect_download() as saved:
        page.get_by_role("button", name="By interface, JSON").click()
    flows = [one["flow_mw"] for one in json.loads(saved.value.path().read_text())]
    assert flows == pytest.approx([60, 30, 60, 30], abs=1e-3)

    page.set_viewport_size({"width": 400, "height": 800})
    page.reload()
    traces(page, "polytope-chart")
    assert fits(page)


def test_the_overview_says_whether_tomorrow_is_scheduled(visit, world):
    midnight = datetime.combine(datetime.now(BERLIN).date() + timedelta(days=1), time(), BERLIN)
    page = sign_in(visit, world, "viewer", width=400)
    for minutes, told in ((60, "Partly scheduledOpen: 0"), (780, "✓ Scheduled")):
        horizon = Horizon(start=midnight, period_minutes=minutes, periods=2)
        for name, operator in world.operators.items():
            operator.put_forecast(grids.forecast(name, horizon))
        world.run(horizon)
        expect(page.locator("#tomorrow")).to_contain_text(told)
    expect(page.locator("#held")).to_contain_text("Tie ns-1")
    assert [row[1] for row in rows(page, "runs-table")] == ["✓ Committed", "– Superseded"]
    expect(page.get_by_role("button", name="Start run")).to_have_count(0)
    assert fits(page)


def test_a_failed_run_says_where_and_what_to_do(visit, world):
    page = sign_in(visit, world)
    world.operators["east"].put_forecast(grids.forecast("east", load_mw=[70, 5000]))
    page.get_by_role("button", name="Start run").click()
    expect(page.locator("#failure")).to_contain_text(
        "Concerns: eastWhat to do nextCall its operator"
    )

    for name, extra_mw in (("east", 25), ("south", 80)):  # Each needs what the other cannot spare.
        load_mw = [70, grids.GAS_MW + grids.WIND_MW[name][1] + extra_mw]
        world.operators[name].put_forecast(grids.forecast(name, load_mw=load_mw))
    run = world.run(repair_rounds=0)
    page.goto(f"{world.desk.url}/#/runs/{run.id}")
    worst = max(run.failure.unmatched, key=lambda gap: gap.mismatch_mw)
    expected = [worst.tie, "15:00–16:00 CEST", f"{worst.mismatch_mw:.1f} MW"]
    assert rows(page, "unmatched-table")[0] == expected

    world.servers["north"].stop()
    page.get_by_role("link", name="← Overview").click()
    expect(page.locator("#regions-table tr", has_text="north")).to_contain_text("No answer")
    expect(page.locator("#tomorrow")).to_contain_text("The latest run failed")


def test_a_run_can_be_cancelled(visit, world):
    page = sign_in(visit, world)
    hold_south(world)
    run = world.desk.start_run()
    page.get_by_role("button", name="Cancel this run").click()
    expect(page.locator("#runs-table")).to_contain_text("Cancelled")
    assert world.desk.run(run.id).failure.code == "cancelled"


def test_a_region_sees_its_own_part_and_a_stranger_nothing(visit, world):
    world.grant("east", token("coordinator", "region"))
    run = world.run()
    page = sign_in(visit, world, "region")
    assert [row[0] for row in rows(page, "regions-table")] == ["east"]
    page.goto(f"{world.desk.url}/#/runs/{run.id}")
    assert [row[0] for row in rows(page, "ties-table")] == ["es"]
    traces(page, "polytope-chart")
    assert "north" not in page.content()

    page.get_by_role("button", name="Sign out").click()
    page.get_by_label("Token").fill("x" * 40)
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("not one that this service accepts")
    assert "401" in page.complaints.pop()
    assert page.evaluate("sessionStorage.length") == 0


def test_tomorrow_stays_scheduled_through_an_update_and_an_outage_shows(visit, bare):
    midnight = datetime.combine(datetime.now(BERLIN).date() + timedelta(1), time(), BERLIN)
    case = pair([100] * 26, [80] * 26, per_hour=500)
    horizon = case.forecast.horizon.model_copy(update={"start": midnight.astimezone(UTC)})
    operator = operate(
        bare, replace(case, forecast=case.forecast.model_copy(update={"horizon": horizon}))
    )
    first, page = committed(bare, None), sign_in(visit, bare)
    assert [row[1] for row in rows(page, "regions-table")] == ["✓ Ready"] * 2
    operator.put_outages([Outage(element="tie", **dict(horizon.part(8, 14).span))])
    page.reload()
    expect(page.locator("#regions-table")).to_contain_text("Asks for a new run")

    page.get_by_label("Horizon").select_option(index=1)
    page.locator("#first-period").select_option(index=6)
    page.get_by_role("button", name="Start run").click()
    expect(page.locator("#outcome")).to_contain_text("Committed")
    assert bare.desk.runs()[0].horizon == horizon.part(6, 26)
    expect(page.locator("#ties")).to_contain_text("Out of service:")
    assert set(traces(page, "flow-chart")["Limit"]["y"][4:16]) == {0}
    page.goto(f"{bare.desk.url}/#/runs/{first.id}")
    expect(page.locator("#outcome")).to_contain_text("Partly in force")
    expect(page.locator("main")).to_contain_text("It is in force only from")
    page.goto(f"{bare.desk.url}/#/")
    expect(page.locator("#tomorrow")).to_contain_text("✓ Scheduled")
