"""The whole method without the services: split, publish, coordinate, redispatch."""

from dataclasses import dataclass

from tieline.errors import InfeasibleError
from tieline.messages.dispatch import Dispatch
from tieline.messages.publication import PublicationRequest
from tieline.messages.schedule import Schedule
from tieline_agent.method.publish import publish
from tieline_agent.method.redispatch import redispatch
from tieline_agent.model.region import Region
from tieline_cli.study.audit import audit
from tieline_cli.study.results import write_results
from tieline_cli.study.split import split
from tieline_coordinator.method.coordination import Coordination, Outcome


class RefusedScheduleError(AssertionError):
    """A region could not follow a schedule drawn from its own vertices."""


@dataclass(frozen=True)
class Coordinated:
    outcome: Outcome
    dispatches: dict[str, Dispatch]
    """Empty if the hulls did not meet."""

    @property
    def curtailment_mwh(self):
        return sum(dispatch.curtailment_mwh for dispatch in self.dispatches.values())

    def violations(self, case, folder):
        summary = {"curtailment_mwh": self.curtailment_mwh}
        write_results(folder, case, self.dispatches, self.outcome.flow_mw, summary)
        return audit(case, folder).violations


def coordinate(case):
    """Raises InfeasibleError only if a region cannot publish."""
    parts, horizon = split(case), case.forecast.horizon
    coordination, published = Coordination(parts.ties, horizon), {}
    for name, own in parts.regions.items():
        region = Region(own.network, own.border, own.forecast)
        ties = [tie for tie in parts.ties if name in (tie.from_region, tie.to_region)]
        request = PublicationRequest(id=name, region=name, horizon=horizon, ties=ties)
        publication, workings = publish(region, request)
        coordination.add(publication)
        published[name] = region, workings, publication.ties
    outcome = coordination.solve()
    if outcome.unmatched:
        return Coordinated(outcome, {})
    dispatches = {}
    for name, (region, workings, ties) in published.items():
        border = outcome.borders[name]
        schedule = Schedule(id="1", publication_id=name, horizon=horizon, ties=ties, border=border)
        try:
            dispatches[name] = redispatch(region, workings, schedule)
        except InfeasibleError as error:
            raise RefusedScheduleError(f"region {name}: {error}") from error
    return Coordinated(outcome, dispatches)
