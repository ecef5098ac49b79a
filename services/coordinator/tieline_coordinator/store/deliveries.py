"""The decisions that regions have not yet confirmed."""

from dataclasses import dataclass

from sqlalchemy import select

from tieline.messages.exchange import Decision
from tieline.messages.register import RegionEntry, Register
from tieline.service.audit import SERVICE
from tieline.service.database import Database
from tieline_coordinator.store.decisions import complete_if_confirmed
from tieline_coordinator.store.register import in_force
from tieline_coordinator.store.rows import remaining, row_of, summary_of, write
from tieline_coordinator.store.runs import register_of
from tieline_coordinator.store.tables import AuditRow, DeliveryRow, RunRow


@dataclass(frozen=True)
class Delivery:
    run_id: str
    decision: Decision
    to: RegionEntry
    """As registered now, so that an agent can move; failing that, as the run knew it."""
    in_force: bool


class DeliveryStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def waiting(self) -> list[tuple[str, str]]:
        """The run and the region of each."""
        with self._database.reading() as session:
            return [(row.run_id, row.region) for row in session.scalars(select(DeliveryRow))]

    def counts(self) -> dict[str, int]:
        """By the decision's action."""
        with self._database.reading() as session:
            actions = session.scalars(select(RunRow.decision).join(DeliveryRow)).all()
        return {action: actions.count(action) for action in ("commit", "withdraw")}

    def owed_to(self, region: str) -> list[Delivery]:
        """Oldest first."""
        query = select(RunRow).join(DeliveryRow).where(DeliveryRow.region == region)
        with self._database.reading() as session:
            version = in_force(session)
            current = Register.model_validate_json(version.document).regions if version else []
            return [
                _delivery(row, region, [*current, *register_of(session, row).regions])
                for row in session.scalars(query.order_by(RunRow.number)).all()
            ]

    def confirm(self, run_id: str, region: str) -> bool:
        """Whether this completed the run."""
        with self._database.writing() as session:
            if (delivery := session.get(DeliveryRow, (run_id, region))) is None:
                return False
            session.delete(delivery)
            row = row_of(session, run_id, lock=True)
            run = summary_of(row)
            result = run.regions[region]
            if result.stage != "failed" or row.decision == "commit":
                stage = "committed" if row.decision == "commit" else "withdrawn"
                result = result.model_copy(update={"stage": stage})
            others = [name for name in run.unconfirmed if name != region]
            write(row, run, regions=run.regions | {region: result}, unconfirmed=others)
            session.add(AuditRow(who=SERVICE, action="delivered", subject=run_id, detail=region))
            return complete_if_confirmed(session, row)


def _delivery(row: RunRow, region: str, entries: list[RegionEntry]) -> Delivery:
    commit = row.decision == "commit"
    decision = Decision(action="commit" if commit else "withdraw")
    to = next(entry for entry in entries if entry.name == region)
    return Delivery(row.id, decision, to, in_force=commit and bool(remaining(summary_of(row))))
