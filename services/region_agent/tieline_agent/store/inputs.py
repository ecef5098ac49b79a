"""The operator's network, ties and forecasts."""

from dataclasses import dataclass
from hashlib import sha256
from typing import Literal

from sqlalchemy import func, select
from sqlalchemy.orm import Session, undefer

from tieline.errors import Fault, InputError, NotFoundError, TooLargeError
from tieline.limits import MAX_PAGE_BYTES, MIB
from tieline.messages.base import Document
from tieline.messages.grid import Border, Forecast, Network
from tieline.messages.horizon import Horizon
from tieline.messages.page import Page
from tieline.service.database import Database, paged
from tieline_agent.store.tables import AuditRow, ForecastRow, InputRow

Kind = Literal["network", "ties"]
KINDS: tuple[Kind, ...] = ("network", "ties")


@dataclass(frozen=True)
class Snapshot:
    """All inputs for one horizon, as they were at one moment."""

    network: Network
    border: Border
    forecast: Forecast
    fingerprint: str


class InputStore:
    """Each input is replaced whole. They may arrive in any order."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def put(self, *documents: Network | Border | Forecast) -> None:
        """All of them, or none."""
        stored = list(map(_columns, documents))
        with self._database.writing() as session:
            for document, columns in zip(documents, stored, strict=True):
                _put(session, document, columns)

    def network(self) -> Network:
        return Network.model_validate_json(self._document("network"))

    def border(self) -> Border:
        return Border.model_validate_json(self._document("ties"))

    def forecasts(self, limit: int, offset: int) -> Page[Forecast]:
        query = select(ForecastRow).options(undefer("*")).order_by(*ForecastRow.latest_first())
        with self._database.reading() as session:
            lengths = select(func.length(ForecastRow.document)).order_by(
                *ForecastRow.latest_first()
            )
            sizes = session.scalars(lengths.limit(limit).offset(offset)).all()
            if len(sizes) > 1 and sum(sizes) > MAX_PAGE_BYTES:
                cause = f"these {len(sizes)} forecasts take more than {MAX_PAGE_BYTES // MIB} MiB"
                raise TooLargeError(f"{cause}; ask for fewer, with a lower `limit`")
            rows, total = paged(session, query, limit, offset)
        items = [Forecast.model_validate_json(row.document) for row in rows]
        return Page[Forecast](items=items, total=total)

    def horizons(self) -> list[Horizon]:
        """Those with a forecast, latest first."""
        with self._database.reading() as session:
            rows = session.scalars(select(ForecastRow).order_by(*ForecastRow.latest_first()))
            return [row.horizon for row in rows]

    def missing(self) -> list[Kind]:
        with self._database.reading() as session:
            return [kind for kind in KINDS if session.get(InputRow, kind) is None]

    def snapshot(self, horizon: Horizon) -> Snapshot:
        with self._database.reading() as session:
            rows = _rows(session, horizon)
            network, border, forecast = (row.document for row in rows)
            mark = _fingerprint(rows)
        return Snapshot(
            Network.model_validate_json(network),
            Border.model_validate_json(border),
            Forecast.model_validate_json(forecast),
            mark,
        )

    def _document(self, kind: Kind) -> str:
        with self._database.reading() as session:
            if row := session.get(InputRow, kind):
                return row.document
        raise NotFoundError(f"nothing has been uploaded to /v1/{kind}")


def _put(session: Session, document: Network | Border | Forecast, columns: dict[str, str]) -> None:
    if isinstance(document, Forecast):
        old = _forecast_row(session, document.horizon)
        number = old.number if old else None
        session.merge(ForecastRow(number=number, **dict(document.horizon), **columns))
        subject = f"forecast for {document.horizon}"
    else:
        subject = "network" if isinstance(document, Network) else "ties"
        session.merge(InputRow(kind=subject, **columns))
    digest = f"sha256:{columns['digest']}"
    session.add(AuditRow(who="operator", action="uploaded", subject=subject, detail=digest))


def fingerprint(session: Session, horizon: Horizon) -> str:
    """Changes whenever the content of an input for this horizon does."""
    return _fingerprint(_rows(session, horizon))


def _fingerprint(rows: list[InputRow | ForecastRow]) -> str:
    return ":".join(row.digest for row in rows)


def _rows(session: Session, horizon: Horizon) -> list[InputRow | ForecastRow]:
    rows: dict[str, InputRow | ForecastRow | None] = {k: session.get(InputRow, k) for k in KINDS}
    rows[f"forecast for {horizon}"] = _forecast_row(session, horizon)
    if faults := [Fault(name, "not uploaded") for name, row in rows.items() if row is None]:
        raise InputError(faults)
    return [row for row in rows.values() if row]


def _forecast_row(session: Session, horizon: Horizon) -> ForecastRow | None:
    return session.scalar(select(ForecastRow).where(ForecastRow.covers(horizon)))


def _columns(document: Document) -> dict[str, str]:
    text = document.model_dump_json()
    return {"document": text, "digest": sha256(text.encode()).hexdigest()}
