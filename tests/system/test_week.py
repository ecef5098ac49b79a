"""RTS-GMLC, operated by the timetable through real services on a simulated clock."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
import time_machine

from tests.support.harness import until
from tests.support.operation import committed, operate
from tieline.messages.grid import Forecast
from tieline.messages.horizon import Horizon
from tieline.messages.outages import Outage
from tieline.messages.timetable import Entry, Timetable
from tieline_coordinator.timetable import starter
from tieline_study.audit.availability import available_mwh
from tieline_study.audit.checks import audit_tables
from tieline_study.case.data import CaseData
from tieline_study.case.split import split
from tieline_study.result.tables import Tables
from tieline_study.samples.rts_gmlc import rts_gmlc_case

FIRST = datetime(2020, 3, 9, tzinfo=UTC)
HOUR = timedelta(hours=1)
NUCLEAR, LINE, TIE = "G73", "L30", "L24"


class Week:
    """The control rooms. It keeps its own record of what each run was given."""

    def __init__(self, world, clock, days, updates, effort):
        self.world, self.clock, self.days, self.updates = world, clock, days, updates
        self.cases = [rts_gmlc_case((FIRST + timedelta(day)).date()) for day in range(days)]
        self.load, self.wind = (
            {
                name: np.concatenate([getattr(one.forecast, field)[name] for one in self.cases])
                for name in getattr(self.cases[0].forecast, field)
            }
            for field in ("load_mw", "available_mw")
        )
        self.outages, self.given, self.random = [], {}, np.random.default_rng(0)
        self.options = {"effort": effort}
        operate(world, self.cases[0], **self.options)
        cron = f"15 {','.join(map(str, updates))} * * *"
        entries = [
            Entry(name="day-ahead", cron="0 14 * * *", covers="tomorrow", retry_s=0.2),
            Entry(name="intraday", cron=cron, covers="rest-of-today", retry_s=0.2),
        ]
        world.desk.put_timetable(Timetable(entries=entries))

    def case(self, first, last):
        horizon = Horizon(start=FIRST + first * HOUR, period_minutes=60, periods=last - first)
        load, wind = (
            {name: mw[first:last].tolist() for name, mw in one.items()}
            for one in (self.load, self.wind)
        )
        forecast = Forecast(horizon=horizon, load_mw=load, available_mw=wind)
        return CaseData(self.cases[0].network, forecast, outages=self.outages)

    def reaches(self, entry, state, hours):
        def reached():
            one = self.world.desk.appointments()[entry]
            assert one.state != "failed", self.world.desk.run(one.run_id).failure
            return (one.state, one.due_at) == (state, FIRST + hours * HOUR) and one

        return until(reached)

    def note(self, run_id):
        assert self.world.finish(run_id).state == "completed"
        self.given[run_id] = {name: mw.copy() for name, mw in self.wind.items()}, list(self.outages)

    def day_ahead(self, day, late=None):
        regions, at = split(self.case(24 * day, 24 * day + 24)).regions, 24 * day - 10
        for name in regions.keys() - {late}:
            self.world.operators[name].put_forecast(regions[name].forecast)
        self.clock.move_to(FIRST + at * HOUR)
        if late:
            assert self.reaches(0, "waiting", at).waiting_for == [late]
            self.clock.shift(HOUR / 2)
            self.world.operators[late].put_forecast(regions[late].forecast)
        self.note(self.reaches(0, "committed", at).run_id)

    def update(self, at):
        """The wind of the rest of the day changes by up to a third, and by more the later it is."""
        first, last = at + 1, 24 * (at // 24 + 1)
        growth = np.minimum(np.arange(1, last - first + 1) / 4, 1)
        for mw in self.wind.values():
            mw[first:last] *= 1 + growth * self.random.uniform(-1 / 3, 1 / 3)
        for name, own in split(self.case(first, last)).regions.items():
            self.world.operators[name].patch_forecast(
                own.forecast.model_copy(update={"load_mw": {}})
            )
        self.clock.move_to(FIRST + (at + 0.25) * HOUR)
        self.note(self.reaches(1, "committed", at + 0.25).run_id)

    def trip(self, at):
        times = {"start": FIRST + at * HOUR, "end": FIRST + (at + 20) * HOUR}
        self.outages += [Outage(element=element, **times) for element in (NUCLEAR, LINE, TIE)]
        self.clock.move_to(times["start"])
        standing = self.world.operators["1"].add_outages(self.outages)
        assert standing.obstacle.start == times["start"]
        assert self.world.desk.regions()[0].asks_for_run

    def restart(self):
        for name in ("coordinator", "2"):
            self.world.stop(name)
        self.world.start_agent("2", **self.options)
        self.world.start_coordinator()
        self.world.register(self.world.desk.register().ties)

    def joined(self):
        """The timeline as one case and one result, each period with its own run's inputs."""
        span = FIRST, FIRST + 24 * self.days * HOUR
        at_desk = self.world.desk.timeline(*span)
        sources, dispatch = [one.schedule_id for one in at_desk.periods], {}
        assert at_desk.gaps == []
        for operator in self.world.operators.values():
            periods = operator.timeline(*span).periods
            assert [one.schedule_id for one in periods] == sources
            dispatch |= {
                unit: [one.output_mw[unit] for one in periods] for unit in periods[0].output_mw
            }
        flows = {
            tie: [one.flow_mw[tie] for one in at_desk.periods] for tie in at_desk.periods[0].flow_mw
        }
        for name, mw in self.wind.items():
            mw[:] = [self.given[run][0][name][period] for period, run in enumerate(sources)]
        case = self.case(0, len(sources))
        known = [
            [
                time
                for time, run in zip(case.forecast.horizon.times, sources, strict=True)
                if outage in self.given[run][1]
            ]
            for outage in self.outages
        ]
        outages = [
            one.model_copy(update={"start": max(one.start, times[0])})
            for one, times in zip(self.outages, known, strict=True)
        ]
        return replace(case, outages=outages), Tables(dispatch, flows, {}, {}), sources


@pytest.mark.parametrize(
    ("days", "updates", "effort"),
    [(2, (10,), 0.3), pytest.param(7, (4, 10, 18), 1.0, marks=pytest.mark.slow)],
    ids=["two days", "a week"],
)
def test_the_joined_timeline_has_no_gap_and_passes_the_audit(
    bare, monkeypatch, days, updates, effort
):
    monkeypatch.setattr(starter, "TICK_S", 0.05)
    bare.wire = None  # The tap is one pool of connections, which each check of readiness closes.
    with time_machine.travel(FIRST - 11 * HOUR) as clock:
        week = Week(bare, clock, days, updates, effort)
        for at in range(-10, 24 * days):
            day, clock_hour = divmod(at, 24)
            if clock_hour == 14 and day + 1 < days:
                week.day_ahead(day + 1, late="3" if day == (days - 2) // 2 else None)
            if at == 24 * (days // 2) + 10:
                week.trip(at)
            if clock_hour in updates and at > 0:
                week.update(at)
            if at == 24 * (days // 2):
                week.restart()
        case, tables, sources = week.joined()

    used_mwh = sum(sum(tables.dispatch[unit]) for unit in case.forecast.available_mw)
    summary = {"curtailment_mwh": available_mwh(case) - used_mwh}
    assert audit_tables(case, tables, summary).violations == []
    assert len(set(sources)) == len(bare.desk.runs()) == days * (1 + len(updates))
    assert tables.dispatch[NUCLEAR][24 * (days // 2) + 11] == 0


def test_a_rerun_on_unchanged_inputs_is_no_worse_whatever_its_effort(bare):
    """The first run refines its schedule. A search as poor as the later ones would not find it."""
    case = rts_gmlc_case(date(2020, 3, 11))
    operate(bare, case, effort=0.05)
    first = committed(bare, None, rounds=3, gap=0)
    assert (
        first.history[0].promised is None or first.history[0].promised > first.curtailment_mwh + 100
    )
    again = committed(bare, None, repair_rounds=0)
    assert again.curtailment_mwh <= first.curtailment_mwh + 0.01

    part = case.forecast.horizon.part(6, 15)
    dispatches = [one.dispatch(again.id).curtailment_mw for one in bare.operators.values()]
    before_mwh = sum(sum(mw[6:15]) for own in dispatches for mw in own.values())
    assert committed(bare, part, repair_rounds=0).curtailment_mwh <= before_mwh + 0.01
