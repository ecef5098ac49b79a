"""Read back what the regions published."""

from sqlalchemy import select

from tieline.errors import InputError
from tieline.messages.horizon import Horizon
from tieline.messages.page import Page
from tieline.messages.publication import Envelope, Publication
from tieline.messages.stored import StoredPublication
from tieline.service.database import Database, paged
from tieline_coordinator.store.rows import row_of, summary_of
from tieline_coordinator.store.tables import PublicationRow

_JOINING = ("coordinates", "loadings", "changes")


class PublicationStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def page(
        self,
        run_id: str,
        region: str | None,
        period: int | None,
        limit: int,
        offset: int,
        ahead: bool = True,
    ) -> Page[StoredPublication]:
        """By region, then by exchange. None stands for all regions, or all periods.

        Without `ahead`, the periods that the run only looked ahead to are left out.
        """
        query = select(PublicationRow).where(PublicationRow.run_id == run_id)
        if region is not None:
            query = query.where(PublicationRow.region == region)
        query = query.order_by(PublicationRow.region, PublicationRow.exchange)
        with self._database.reading() as session:
            run = summary_of(row_of(session, run_id))
            rows, total = paged(session, query, limit, offset)
        items = [_item(row, period, None if ahead else run.horizon) for row in rows]
        return Page[StoredPublication](items=items, total=total)


def _item(row: PublicationRow, period: int | None, within: Horizon | None) -> StoredPublication:
    publication = Publication.model_validate_json(row.document)
    periods = (within or publication.horizon).periods
    if period is not None and period >= periods:
        raise InputError.at("query.period", f"the periods are 0 to {periods - 1}")
    if period is not None:
        publication = _part(publication, period, period + 1)
    elif periods < publication.horizon.periods:
        publication = _part(publication, 0, periods)
    return StoredPublication(region=row.region, exchange=row.exchange, publication=publication)


def _part(whole: Publication, first: int, stop: int) -> Publication:
    """Margins, guards and running sums are left out, with what the vertices carry for them."""
    grouping = whole.grouping and whole.grouping.model_copy(
        update={
            "least_import_mw": whole.grouping.least_import_mw[first:stop],
            "most_import_mw": whole.grouping.most_import_mw[first:stop],
        }
    )
    envelopes = [
        Envelope(periods=[one.model_copy(update=dict.fromkeys(_JOINING)) for one in sets])
        for sets in (envelope.periods[first:stop] for envelope in whole.envelopes)
    ]
    changes = {"horizon": whole.horizon.part(first, stop), "envelopes": envelopes}
    changes |= {
        "islands": whole.islands_by_period()[first],
        "island_changes": [],
        "exposure": None,
        "sums": [],
    }
    return whole.model_copy(update={**changes, "grouping": grouping, "priced_optimum": None})
