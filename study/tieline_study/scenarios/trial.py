"""Put one scenario through the services, the audit and the two yardsticks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from tieline.errors import InfeasibleError, TielineError
from tieline.messages.dispatch import Dispatch
from tieline.messages.runs import Run, RunRequest
from tieline_study.audit.availability import available_mwh
from tieline_study.case.data import CaseData
from tieline_study.case.split import split
from tieline_study.result.folder import InsecureError
from tieline_study.result.summary import total
from tieline_study.scenarios.causes import EXTRA_ROUNDS, why_worse
from tieline_study.scenarios.rows import Row, Totals
from tieline_study.scheduling.central import isolated, solve_central
from tieline_study.scheduling.coordinated import load, make_run, timed
from tieline_study.scheduling.services import Interconnection


@dataclass(frozen=True)
class Trial:
    """Fills in a row. Whatever goes wrong is recorded there."""

    running: Interconnection
    request: RunRequest
    case: CaseData
    row: Row
    sequel: CaseData | None = None
    """The next scenario of a chain, into which the run looks ahead."""
    end_mw: dict[str, float] = field(default_factory=dict)
    """Filled in with the units' last outputs and storage's last energy, if it is secure."""

    def carry_out(self, folder: Path | None, central: bool) -> None:
        """Leaves the result in the folder, if one is given and the result is secure."""
        row = self.row
        row.available_mwh = available_mwh(self.case)
        try:
            self._coordinate(folder)
        except TielineError as error:
            row.outcome = "insecure" if isinstance(error, InsecureError) else "failed"
            row.reason = str(error)
            with self._warning_of("ties open"):
                row.open = self._sum(isolated(self.case, self.request.objective) or [])
        if central:
            with self._warning_of("central"), timed(row.seconds, "central"):
                best = solve_central(self.case, self.request.objective)
                row.central = self._sum([best])
                row.warnings += [f"central: {warning}" for warning in best.warnings]
        if row.worse_than_open:
            with self._warning_of("explanation"):
                row.explanation = why_worse(self.case, self.request.objective, row, self._refine)

    def _coordinate(self, folder: Path | None) -> None:
        with timed(self.row.seconds, "loading"):
            load(self.running, split(self.case))
            for name, own in split(self.sequel).regions.items() if self.sequel else ():
                self.running.operators[name].put_forecast(own.forecast)
                self.running.operators[name].add_outages(own.outages)
        done = make_run(self.running, self._request(), self._note)
        self.row.warnings += done.private_warnings
        with timed(self.row.seconds, "auditing"):
            result = done.audited(self.case, self.row.seconds)
            if folder:
                result.write(folder)
        summary = result.summary
        self.end_mw.update({unit: mw[-1] for unit, mw in result.tables.dispatch.items()})
        self.end_mw.update({unit: mwh[-1] for unit, mwh in result.tables.stored.items()})
        self.row.outcome, self.row.bytes_sent = "secure", summary.bytes_sent
        self.row.coordinated = self._sum(list(done.dispatches.values()))
        if summary.isolated_curtailment_mwh is not None:
            self.row.open = Totals(summary.isolated_curtailment_mwh, summary.isolated_cost)

    def _refine(self) -> Run | None:
        """The loaded scenario again, with more rounds. None if that run fails."""
        rounds = min(self.request.rounds + EXTRA_ROUNDS, 1000)
        with suppress(TielineError):
            request = self._request(rounds=rounds, gap=0.0, refine_for_s=None)
            return make_run(self.running, request, lambda _: None).run
        return None

    def _request(self, **changes: object) -> RunRequest:
        return self.request.model_copy(update={"horizon": self.case.forecast.horizon, **changes})

    def _note(self, run: Run) -> None:
        self.row.exchanges, self.row.warnings = run.exchanges, list(run.warnings)
        self.row.seconds |= run.timings_s

    def _sum(self, dispatches: Sequence[Dispatch]) -> Totals | None:
        if not dispatches:
            return None
        costed = self.request.objective.kind == "cost"
        cost = total(one.cost for one in dispatches) if costed else None
        cost_error = total(one.cost_error for one in dispatches) if costed else None
        return Totals(sum(one.curtailment_mwh for one in dispatches), cost, cost_error)

    @contextmanager
    def _warning_of(self, what: str) -> Iterator[None]:
        try:
            yield
        except InfeasibleError as error:
            self.row.warnings.append(f"{what}: even in the system as a whole, {error}")
        except TielineError as error:
            self.row.warnings.append(f"{what}: {error}")
