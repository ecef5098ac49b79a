"""Read back what the regions published."""

from sqlalchemy import select

from tieline.errors import InputError, NotFoundError
from tieline.messages.page import Page
from tieline.messages.publication import Envelope, Publication
from tieline.messages.stored import StoredPublication
from tieline.service.database import Database, paged
from tieline_coordinator.store.tables import PublicationRow, RunRow


class PublicationStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def page(
        self, run_id: str, region: str | None, period: int | None, limit: int, offset: int
    ) -> Page[StoredPublication]:
        """By region, then by exchange. None stands for all regions, or all periods."""
        query = select(PublicationRow).where(PublicationRow.run_id == run_id)
        if region is not None:
            query = query.where(PublicationRow.region == region)
        query = query.order_by(PublicationRow.region, PublicationRow.exchange)
        with self._database.reading() as session:
            if session.scalar(select(RunRow.number).where(RunRow.id == run_id)) is None:
                raise NotFoundError("there is no run with this id")
            rows, total = paged(session, query, limit, offset)
        return Page[StoredPublication](items=[_item(row, period) for row in rows], total=total)


def _item(row: PublicationRow, period: int | None) -> StoredPublication:
    publication = Publication.model_validate_json(row.document)
    if period is not None:
        publication = _one_period(publication, period)
    return StoredPublication(region=row.region, exchange=row.exchange, publication=publication)


def _one_period(whole: Publication, period: int) -> Publication:
    if period >= whole.horizon.periods:
        raise InputError.at("query.period", f"the periods are 0 to {whole.horizon.periods - 1}")
    grouping = whole.grouping and whole.grouping.model_copy(
        update={
            "least_import_mw": [whole.grouping.least_import_mw[period]],
            "most_import_mw": [whole.grouping.most_import_mw[period]],
        }
    )
    horizon = whole.horizon.model_copy(update={"start": whole.horizon.times[period], "periods": 1})
    # Margins join the periods, so they are left out, and the coordinates with them.
    sets = [one.periods[period].model_copy(update={"coordinates": None}) for one in whole.envelopes]
    envelopes = [Envelope(periods=[one]) for one in sets]
    changes = {"horizon": horizon, "envelopes": envelopes, "grouping": grouping}
    return whole.model_copy(update=changes | {"priced_optimum": None})
