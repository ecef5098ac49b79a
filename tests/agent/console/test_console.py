"""An operator's day in the console, and the desk's beside it, in Chromium on real services."""

import csv
import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.support.harness import token, until
from tests.support.operation import committed, corridor, operate, pair, with_battery
from tests.support.pages import fits, rows, traces
from tieline.messages.access import REVEAL
from tieline.messages.grid import Branch, Bus, Forecast, Unit
from tieline.messages.register import RegionEntry
from tieline.messages.runs import RunRequest
from tieline.messages.timetable import Entry, Timetable
from tieline_study.case.split import split, write_split

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

MARKUP = '=<img src=x onerror="alert(1)">'
NOW = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)


def today(case, periods=4):
    """From this hour on, and with a wind farm whose id would be markup or a formula."""
    units = [case.network.units[0].model_copy(update={"id": MARKUP}), *case.network.units[1:]]
    horizon = case.forecast.horizon.model_copy(update={"start": NOW, "periods": periods})
    forecast = Forecast(horizon=horizon, available_mw={MARKUP: [120] * periods})
    return replace(
        case, network=case.network.model_copy(update={"units": units}), forecast=forecast
    )


def sign_in(visit, url, secret, **options):
    page = visit(f"{url}/", **options)
    expect(page.get_by_label("Token")).to_be_focused()
    page.keyboard.type(secret)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    return page


def press(page, name, role="button"):
    """By keyboard alone: Tab until it has the focus, and then Enter."""
    target = page.get_by_role(role, name=name, exact=True).first
    target.wait_for()
    for _ in range(200):
        if target.evaluate("node => node === document.activeElement"):
            return page.keyboard.press("Enter")
        page.keyboard.press("Tab")
    pytest.fail(f"Tab never reaches {name}")


def downloaded(page, name):
    with page.expect_download() as download:
        press(page, name)
    return list(csv.reader(Path(download.value.path()).read_text("utf-8-sig").splitlines()))


def refused(page, count=1):
    """The browser itself complains of each answer that is an error."""
    until(lambda: len(page.complaints) >= count)
    assert all("status of 4" in one for one in page.complaints)
    page.complaints.clear()


def local(hours):
    return f"{(NOW + timedelta(hours=hours)).astimezone(ZoneInfo('Europe/Berlin')):%Y-%m-%dT%H:%M}"


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (360, "dark")])
def test_an_operators_day(visit, bare, tmp_path, width, scheme):
    case = today(with_battery(corridor(), charge_mw=5, discharge_mw=5))
    operate(bare, case)
    bare.stop("1")
    operator = bare.start_agent("1", approval=True, database_url=f"sqlite:///{tmp_path}/empty.db")
    bare.register(split(case).ties)
    write_split(split(case), tmp_path)
    page = sign_in(visit, operator.url, token("1", "operator"), width=width, scheme=scheme)
    expect(page.locator("#inputs-state")).to_contain_text("Missing: network, ties, forecasts")
    paper = page.locator("#reach").evaluate("node => getComputedStyle(node).backgroundColor")
    assert (paper == "rgb(255, 255, 255)") == (scheme == "light")

    press(page, "Inputs", "link")
    good = (bad := tmp_path / "1/renewables.csv").read_text()
    bad.write_text(good.replace("120.0", "<b>lots</b>", 1))
    page.get_by_label("Drop files here").set_input_files(sorted((tmp_path / "1").iterdir()))
    press(page, "Upload")
    ((place, cause),) = rows(page, "upload-faults-table")
    assert place.startswith("renewables.csv, row 2") and "'<b>lots</b>' is not a number" in cause
    expect(page.locator("#findings")).to_contain_text("Still missing: forecasts")
    refused(page)
    dropped = page.evaluate_handle(
        "text => { const all = new DataTransfer(); "
        "all.items.add(new File([text], 'renewables.csv')); return all; }",
        good,
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": dropped})
    press(page, "Upload")
    expect(page.locator("#findings")).to_contain_text("No faults")
    assert traces(page, "forecast-chart")["Renewables available"]["y"] == [120] * 5

    page.get_by_label("Unit, branch or tie").fill(MARKUP)
    page.locator("#outage-start").fill(local(2))
    page.locator("#outage-end").fill(local(3))
    page.get_by_label("Limit in MW").fill("30")
    press(page, "Add outage")
    assert rows(page, "outages-table")[0][:2] == [MARKUP, "unit"]
    assert operator.outages()[0].start == NOW + timedelta(hours=2)
    page.get_by_label("Every AC branch and tie").check()
    press(page, "Save contingencies")
    expect(page.locator("#contingencies-state")).to_contain_text("any one AC branch or tie")
    assert fits(page)

    press(page, "Now", "link")
    run = bare.desk.start_run(RunRequest())
    expect(page.locator("#offer-0")).to_contain_text("No schedule was in force in these times")
    assert fits(page)
    press(page, "Accept")
    assert bare.finish(run.id).state == "completed"
    expect(page.locator("#reach")).to_contain_text("hours ahead")
    assert [row[:2] for row in rows(page, "imports-table")] == [
        ["a", "-30.0 MW"],
        ["b", "-30.0 MW"],
    ]

    press(page, "Dispatch", "link")
    expect(page.locator("#security")).to_contain_text("N-1 secure")
    assert rows(page, "units-table")[0][0] == MARKUP
    assert rows(page, "stored-table")[0][0] == "canary-battery"
    assert rows(page, "after-loss-table") and rows(page, "intact-table") and fits(page)
    assert downloaded(page, "Download Units as CSV")[1][0] == f"'{MARKUP}"
    header, *periods = downloaded(page, "Outputs")
    assert float(periods[2][header.index(f"'{MARKUP}")]) == pytest.approx(30, abs=1e-3)

    press(page, "Inputs", "link")
    press(page, f"Edit the outage of {MARKUP}")
    page.get_by_label("Limit in MW").fill("")
    press(page, "Save outage")
    expect(page.locator("#outage-outcome")).to_contain_text("can no longer be followed")
    press(page, "Now", "link")
    expect(page.locator("#why")).to_contain_text("cannot be followed from")
    run = bare.desk.start_run(RunRequest())
    assert rows(page, "offer-0-ties-table")[0][1].startswith("+")
    press(page, "Decline")
    assert bare.finish(run.id).failure.code == "declined"

    press(page, "Sent", "link")
    press(page, "The vertices: what the region can exchange", "link")
    expect(page.locator("#own-words")).to_contain_text("No name of yours")
    assert ["ties", "a, b"] in [row[:2] for row in rows(page, "contents-table")] and fits(page)


def test_a_name_in_a_message_would_be_noticed(visit, bare):
    operator = operate(bare, corridor())
    bare.servers["1"].app.state.agent.sent.add(
        "GET /v1/horizons", "A leak", 200, None, b'["canary-spur"]'
    )
    page = sign_in(visit, operator.url, token("1", "operator"))
    press(page, "Sent", "link")
    press(page, "A leak", "link")
    expect(page.locator("#own-words")).to_contain_text("in your network: canary-spur")


def test_the_coordinators_token_does_not_open_the_console(visit, bare):
    page = visit(f"{bare.start_agent('1').url}/")
    page.get_by_label("Token").fill(token("1", "coordinator"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("That is the coordinator's token")


@pytest.mark.parametrize(("width", "scheme"), [(1280, "dark"), (360, "light")])
def test_the_desks_day(visit, bare, tmp_path, width, scheme):
    parts = split(today(corridor()))
    write_split(parts, tmp_path, tie_data=True)
    for name, own in parts.regions.items():
        operator = bare.start_agent(name, approval=name == "2")
        operator.put_network(own.network)
        operator.upload_border((tmp_path / name / "ties.csv").read_bytes(), "ties.csv")
        operator.put_forecast(own.forecast)
        access = {"url": operator.url, "token": token(name, "coordinator")}
        entry = RegionEntry(name=name, declared=operator.declared_ties(), **access)
        (tmp_path / f"{name}.json").write_text(
            json.dumps(entry.model_dump(mode="json", context=REVEAL))
        )
    desk = bare.start_coordinator()
    desk.put_timetable(
        Timetable(entries=[Entry(name=MARKUP, cron="0 0 29 2 *", covers="tomorrow")])
    )
    page = sign_in(visit, desk.url, token("coordinator", "admin"), width=width, scheme=scheme)

    press(page, "Register", "link")
    page.get_by_label("hand-over files").set_input_files(tmp_path / "1.json")
    assert "not in the register" in rows(page, "pairing-table")[0][0]
    refused(page, 2)
    page.get_by_label("hand-over files").set_input_files(tmp_path / "2.json")
    assert [row[:3] for row in rows(page, "register-ties-table")] == [
        [tie, "1", "2"] for tie in "ab"
    ]

    def run():
        id = desk.start_run(RunRequest()).id
        expect(page.locator("#awaited")).to_contain_text("Region 2, for its operator's approval")
        bare.operators["2"].approve(id)
        return bare.finish(id).id

    press(page, "Overview", "link")
    first = run()
    assert rows(page, "in-force-table")[0][-1] == f"run {first[:8]}"
    assert rows(page, "timetable-table")[0][0] == MARKUP
    expect(page.locator("#next-run")).to_contain_text("2 of 2 not ready")
    assert fits(page)

    press(page, "Register", "link")
    press(page, "Edit tie a")
    page.get_by_label("Rating, MW", exact=True).fill("20")
    press(page, "Save tie")
    expect(page.locator("#register-ties-table")).to_contain_text("20.0")
    assert fits(page)
    press(page, "Overview", "link")
    second = f"run {run()[:8]}"
    expect(page.locator("#in-force-table")).to_contain_text(second)
    expect(page.locator("#progress")).to_have_count(0)  # It has a link to the run too.
    press(page, second, "link")
    assert [row[1] for row in rows(page, "changes-ties-table")] == ["-30.0 MW"] * 2
    assert downloaded(page, "By tie, CSV")[1][-1].startswith("20") and fits(page)


def test_a_link_keeps_the_focus_when_its_table_is_drawn_again(visit, bare):
    case = today(corridor())
    operate(bare, case)
    first = committed(bare, None)
    page = sign_in(visit, bare.desk.url, token("coordinator", "admin"))
    links = page.locator("#in-force-table").get_by_role("link")
    links.focus()
    last_hour = {"start": NOW + timedelta(hours=3), "periods": 1}
    committed(bare, case.forecast.horizon.model_copy(update=last_hour))
    expect(links).to_have_count(2)
    assert page.evaluate("document.activeElement.hash") == f"#/runs/{first.id}"


def test_long_tables_are_paged_searched_and_downloaded_whole(visit, bare):
    case = today(corridor())
    more = [
        case.network.units[0].model_copy(update={"id": f"U{n}", "max_mw": 1}) for n in range(60)
    ]
    network = case.network.model_copy(update={"units": [*case.network.units, *more]})
    operator = operate(bare, replace(case, network=network))
    committed(bare, None)
    page = sign_in(visit, operator.url, token("1", "operator"))
    press(page, "Dispatch", "link")
    assert len(rows(page, "units-table")) == 25
    page.get_by_label("Search units").fill("u59")
    assert [row[0] for row in rows(page, "units-table")] == ["U59"]
    assert len(downloaded(page, "Download Units as CSV")) == 1 + 61


def week_of_a_large_region(buses=3000, periods=672):
    """Region 1 is a tree with a load series at each bus, and a small unit at every tenth."""
    case = pair([50] * periods, [40 + at % 96 for at in range(periods)], minutes=15, per_hour=400)
    ids = range(3, buses + 2)
    network = case.network.model_copy(deep=True)
    network.buses.extend(Bus(id=id, area=1) for id in ids)
    network.branches.extend(
        Branch(
            id=f"L{id}",
            from_bus=id // 3 if id > 8 else 1,
            to_bus=id,
            reactance_pu=0.01,
            rating_mw=99,
        )
        for id in ids
    )
    network.units.extend(Unit(id=f"U{id}", bus=id, max_mw=0.1) for id in ids[::10])
    shape = [0.01 + at % 96 / 10_000 for at in range(periods)]
    forecast = Forecast(
        horizon=case.forecast.horizon.model_copy(update={"start": NOW}),
        load_mw=case.forecast.load_mw | {str(id): shape for id in ids},
        available_mw=case.forecast.available_mw,
    )
    return replace(case, network=network, forecast=forecast)


def test_3000_buses_and_a_week_of_quarter_hours(visit, bare):
    operator = operate(bare, week_of_a_large_region())
    run = committed(bare, None)
    page = sign_in(visit, operator.url, token("1", "operator"), width=360)
    assert rows(page, "imports-table")[0][0] == "tie"
    press(page, "Inputs", "link")
    page.locator(".main-svg").first.wait_for()
    assert "3,000" in page.locator("main").inner_text() and fits(page)
    press(page, "Dispatch", "link")
    assert len(rows(page, "units-table")) == len(rows(page, "intact-table")) == 25 and fits(page)
    assert len(downloaded(page, "Outputs")) == 1 + 672
    press(page, "Sent", "link")
    press(page, "The vertices: what the region can exchange", "link")
    assert rows(page, "contents-table") and fits(page)

    page = sign_in(visit, bare.desk.url, token("coordinator", "admin"), width=360)
    page.goto(f"{bare.desk.url}/#/runs/{run.id}")
    page.locator(".main-svg").first.wait_for()
    expect(page.get_by_role("slider")).to_have_attribute("max", "671")
    assert fits(page)
