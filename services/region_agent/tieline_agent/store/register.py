"""The register's entries for the region's own ties, as the coordinator last sent them."""

from sqlalchemy import select

from tieline.errors import InputError
from tieline.messages.ties import Tie
from tieline.service.database import Database
from tieline_agent.method.workings import Workings
from tieline_agent.store.tables import PublicationRow


def latest_ties(database: Database) -> list[Tie]:
    query = select(PublicationRow.workings).order_by(PublicationRow.published_at.desc()).limit(1)
    with database.reading() as session:
        text = session.scalar(query)
    if text is None:
        cause = "the region has not published yet, so send the register's entries for its ties"
        raise InputError.at("ties", cause)
    return Workings.model_validate_json(text).ties
