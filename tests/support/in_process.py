"""The whole method without the services: split, publish, coordinate, refine, redispatch."""

from dataclasses import dataclass

from tieline.errors import InfeasibleError
from tieline.messages.dispatch import Dispatch
from tieline.messages.objective import CURTAILMENT, Objective
from tieline.messages.publication import PublicationRequest
from tieline.messages.schedule import Schedule
from tieline.messages.shifts import BorderRequest, ContestRequest, ShiftRequest
from tieline.outages import of_kind
from tieline_agent.method.publish import publish
from tieline_agent.method.redispatch import redispatch
from tieline_agent.method.refine import refine
from tieline_agent.model.region import Region
from tieline_agent.surveyor import Surveyor
from tieline_coordinator.method.coordination import Coordination, Outcome
from tieline_coordinator.method.interplay import Interplay
from tieline_coordinator.method.tie_limits import TieLimits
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
        self,
        case,
        objective=CURTAILMENT,
        effort=1.0,
        grouped=(),
        levels="plans",
        sliding=True,
        most=64,
    ):
        """`grouped` names the regions that use the grouped method. `most` caps the loadings."""
        parts, self.horizon = split(case), case.forecast.horizon
        self.ties, self.objective, self.effort = parts.ties, objective, effort
        self.grouped, self.levels, self.sliding = grouped, levels, sliding
        outages = {one for own in parts.regions.values() for one in of_kind(own.outages, "tie")}
        self.limits = TieLimits(parts.ties, self.horizon, list(outages))
        self._regions, self._workings, self.publications, self.exchanges = {}, {}, {}, 0
        for name, own in parts.regions.items():
            documents = own.network, own.border, own.forecast, own.outages
            self._regions[name] = Region(*documents, listed=own.contingencies)
        self.contested = (
            self._contested(case.contingencies, most) if case.contingencies.any else None
        )
        self.coordination = Coordination(
            parts.ties, self.horizon, objective, self.limits, 0, self.contested
        )
        self._exchange(self._publish)

    def refine(self):
        self._exchange(self._refine)

    def coordinated_again(self):
        """A new coordination, which has the latest publications and has solved nothing yet."""
        coordination = Coordination(self.ties, self.horizon, self.objective, self.limits)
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

    def _ties_of(self, name):
        return [tie for tie in self.ties if name in (tie.from_region, tie.to_region)]

    def _contested(self, listed, most):
        surveyor, regions = Surveyor(), self._regions
        asked = {
            name: {"region": name, "horizon": self.horizon, "ties": self._ties_of(name)}
            for name in regions
        }
        impedances = {
            name: surveyor.impedances(regions[name], BorderRequest(**asked[name]))
            for name in regions
        }
        ties = [
            tie.id
            for tie in self.ties
            if tie.id in listed.branches or (listed.all and tie.kind == "ac")
        ]
        interplay = Interplay(self.ties, self.limits.in_service, impedances, ties)
        for name, outside in interplay.outsides.items():
            asked[name]["outside"] = outside
        self.shifts = {
            name: surveyor.shifts(regions[name], ShiftRequest(**asked[name])) for name in regions
        }
        foreign = interplay.foreign({name: one.shifts for name, one in self.shifts.items()})
        excess = {
            name: surveyor.contests(
                regions[name], ContestRequest(**asked[name], foreign=list(losses.values()))
            ).excess
            for name, losses in foreign.items()
        }
        return interplay.contested(foreign, excess, most)

    def _exchange(self, ask):
        self.exchanges += 1
        for name in self._regions:
            self.publications[name], self._workings[name] = ask(name, f"{name}-{self.exchanges}")
            self.coordination.add(self.publications[name])
        self.outcome = self.coordination.solve(may_repair=True)

    def _publish(self, name, id):
        request = PublicationRequest(
            id=id,
            region=name,
            horizon=self.horizon,
            ties=self._ties_of(name),
            objective=self.objective,
            method="grouped" if name in self.grouped else "per-tie",
            levels=self.levels,
            terms=self.contested and self.contested.terms[name],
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
            id="1",
            publication_id=last.id,
            horizon=self.horizon,
            ties=last.ties,
            border=border,
            loadings=self.outcome.loadings.get(name),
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
