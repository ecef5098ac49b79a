"""The whole method without the services: split, publish, coordinate, refine, redispatch."""

from dataclasses import dataclass

from tieline.errors import InfeasibleError
from tieline.messages.dispatch import Dispatch
from tieline.messages.objective import CURTAILMENT, Objective
from tieline.messages.publication import PublicationRequest
from tieline.messages.schedule import Schedule
from tieline_agent.method.publish import publish
from tieline_agent.method.redispatch import redispatch
from tieline_agent.method.refine import refine
from tieline_agent.model.region import Region
from tieline_coordinator.method.coordination import Coordination, Outcome
from tieline_study.audit.checks import audit
from tieline_study.case.split import split
from tieline_study.result.tables import Tables, write_results


class RefusedScheduleError(AssertionError):
    """A region could not follow a schedule drawn from its own vertices."""


@dataclass(frozen=True)
class Coordinated:
    objective: Objective
    outcome: Outcome
    exchanges: int
    dispatches: dict[str, Dispatch]
    """Empty if the hulls did not meet."""
    largest_group: int = 1

    def total(self, field):
        values = [getattr(dispatch, field) for dispatch in self.dispatches.values()]
        return None if None in values else sum(values)

    @property
    def curtailment_mwh(self):
        return self.total("curtailment_mwh")

    @property
    def achieved(self):
        return self.total("cost") if self.objective.kind == "cost" else self.curtailment_mwh

    def violations(self, case, folder):
        summary = {field: self.total(field) for field in ("curtailment_mwh", "cost", "cost_error")}
        summary["objective"] = self.objective.model_dump()
        tables = Tables.of(case.network, self.dispatches, self.outcome.flow_mw)
        write_results(folder, case, tables, summary)
        return audit(case, folder).violations


class Run:
    """It begins with the first exchange, and raises InfeasibleError if a region cannot publish."""

    def __init__(
        self, case, objective=CURTAILMENT, effort=1.0, grouped=(), levels="plans", sliding=True
    ):
        """`grouped` names the regions that use the grouped method."""
        parts, self.horizon = split(case), case.forecast.horizon
        self.ties, self.objective, self.effort = parts.ties, objective, effort
        self.grouped, self.levels, self.sliding = grouped, levels, sliding
        self.coordination = Coordination(parts.ties, self.horizon, objective)
        self._regions, self._workings, self.publications, self.exchanges = {}, {}, {}, 0
        for name, own in parts.regions.items():
            self._regions[name] = Region(own.network, own.border, own.forecast)
        self._exchange(self._publish)

    def refine(self):
        self._exchange(self._refine)

    def coordinated_again(self):
        """A new coordination, which has the latest publications and has solved nothing yet."""
        coordination = Coordination(self.ties, self.horizon, self.objective)
        for publication in self.publications.values():
            coordination.add(publication)
        return coordination

    def settle(self):
        """Have every region redispatch to the present schedule, if there is one."""
        if self.outcome.unmatched:
            self.outcome = self.coordination.insist()
        names = [] if self.outcome.unmatched else self._regions
        dispatches = {name: self._redispatch(name) for name in names}
        groupings = [one.grouping for one in self.publications.values() if one.grouping]
        largest = max((len(group) for one in groupings for group in one.groups), default=1)
        return Coordinated(self.objective, self.outcome, self.exchanges, dispatches, largest)

    def _exchange(self, ask):
        self.exchanges += 1
        for name in self._regions:
            self.publications[name], self._workings[name] = ask(name, f"{name}-{self.exchanges}")
            self.coordination.add(self.publications[name])
        self.outcome = self.coordination.solve(may_repair=True)

    def _publish(self, name, id):
        ties = [tie for tie in self.ties if name in (tie.from_region, tie.to_region)]
        request = PublicationRequest(
            id=id,
            region=name,
            horizon=self.horizon,
            ties=ties,
            objective=self.objective,
            method="grouped" if name in self.grouped else "per-tie",
            levels=self.levels,
        )
        return publish(self._regions[name], request, self.effort, sliding=self.sliding)

    def _refine(self, name, id):
        request = self.coordination.refinement(name, id, self.publications[name].id)
        return refine(
            self._regions[name], self._workings[name], request, self.effort, sliding=self.sliding
        )

    def _redispatch(self, name):
        last, border = self.publications[name], self.outcome.borders[name]
        schedule = Schedule(
            id="1", publication_id=last.id, horizon=self.horizon, ties=last.ties, border=border
        )
        try:
            return redispatch(self._regions[name], self._workings[name], schedule)
        except InfeasibleError as error:
            raise RefusedScheduleError(f"region {name}: {error}") from error


def coordinate(case, objective=CURTAILMENT, rounds=0, repair=0, effort=1.0, **method):
    """Make `rounds` further exchanges, or up to `repair` of them while the hulls do not meet."""
    run = Run(case, objective, effort, **method)
    while run.exchanges <= rounds or (run.outcome.unmatched and run.exchanges <= repair):
        run.refine()
    return run.settle()
