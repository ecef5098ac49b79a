"""The uploads of forecasts, kept as they came, in layers."""

from collections.abc import Iterable
from contextlib import suppress

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tieline.errors import InputError, TooLargeError
from tieline.limits import MAX_PAGE_BYTES, MIB
from tieline.messages.grid import Forecast, Network
from tieline.messages.horizon import Span
from tieline.messages.page import Page
from tieline.messages.status import Dropped
from tieline.service.database import paged
from tieline.timeline import common, without
from tieline_agent.model.columns import by_id
from tieline_agent.model.uploads import FIELDS, Upload, joined, require_effect
from tieline_agent.store.tables import ForecastRow

_LISTED = select(ForecastRow).where(ForecastRow.listed).order_by(*ForecastRow.latest_first())


def listed(session: Session, limit: int | None = None) -> list[ForecastRow]:
    """One for each loaded horizon, latest first."""
    return list(session.scalars(_LISTED.limit(limit)))


def visible(session: Session, span: Span) -> list[ForecastRow]:
    """The uploads that no later PUT hides throughout the span, oldest first."""
    found, open_times = [], [span]
    for row in reversed(_in_order(ForecastRow.during(session, span))):
        if common(open_times, row.horizon.span):
            found.append(row)
        if row.replaces:
            open_times = without(open_times, [row.horizon.span])
    return found[::-1]


def uploads(rows: Iterable[ForecastRow]) -> list[Upload]:
    return [Upload(Forecast.model_validate_json(row.document), row.replaces) for row in rows]


def add(session: Session, row: ForecastRow, forecast: Forecast, network: Network | None) -> None:
    """Lay a new row on top. Raises InputError for a PATCH that does not fit the network."""
    span = forecast.horizon.span
    beneath = ForecastRow.during(session, span)
    held = [_by_id(network, one.forecast) for one in uploads(visible(session, span))]
    row.layer = (session.scalar(select(func.max(ForecastRow.layer))) or 0) + 1
    row.listed = row.replaces or bool(without([span], (one.horizon.span for one in beneath)))
    if network and not row.replaces:
        loads = {name for one in held for name in one.load_mw}
        require_effect(network, by_id(network, forecast), loads)
    forecast = _by_id(network, forecast)
    gone = {kind: [n for one in held for n in getattr(one, f)] for kind, f in FIELDS.items()}
    for other in beneath:
        if without([other.horizon.span], [span]):
            continue
        earlier = dropped(other)
        if row.replaces and (other.horizon == row.horizon or not other.listed):
            gone = {kind: [*getattr(earlier, kind, ()), *names] for kind, names in gone.items()}
            session.delete(other)
        elif earlier:
            _note_dropped(other, {kind: getattr(earlier, kind) for kind in FIELDS}, forecast)
    if row.replaces:
        _note_dropped(row, gone, forecast)
    session.add(row)


def dropped(row: ForecastRow) -> Dropped | None:
    return Dropped.model_validate_json(row.dropped) if row.dropped else None


def page(session: Session, network: Network | None, limit: int, offset: int) -> Page[Forecast]:
    """Each loaded horizon as it was uploaded, with the patches that have come since."""
    lengths = _LISTED.with_only_columns(func.length(ForecastRow.document))
    sizes = session.scalars(lengths.limit(limit).offset(offset)).all()
    if len(sizes) > 1 and sum(sizes) > MAX_PAGE_BYTES:
        cause = f"these {len(sizes)} forecasts take more than {MAX_PAGE_BYTES // MIB} MiB"
        raise TooLargeError(f"{cause}; ask for fewer, with a lower `limit`")
    rows, total = paged(session, _LISTED, limit, offset)
    return Page[Forecast](items=[_patched(session, row, network) for row in rows], total=total)


def _patched(session: Session, row: ForecastRow, network: Network | None) -> Forecast:
    later = ForecastRow.layer > row.layer, ~ForecastRow.replaces
    layers = uploads([row, *_in_order(ForecastRow.during(session, row.horizon.span, *later))])
    if len(layers) == 1:
        return layers[0].forecast
    return joined([Upload(_by_id(network, one), False) for one, _ in layers], row.horizon)[0]


def _note_dropped(row: ForecastRow, names: dict[str, list[str]], given: Forecast) -> None:
    missing = {
        kind: [name for name in dict.fromkeys(names[kind]) if name not in getattr(given, field)]
        for kind, field in FIELDS.items()
    }
    note = Dropped(horizon=row.horizon, **missing)
    row.dropped = note.model_dump_json() if any(missing.values()) else None


def _by_id(network: Network | None, forecast: Forecast) -> Forecast:
    """As far as that can be done yet: inputs may arrive in any order."""
    with suppress(InputError):
        return by_id(network, forecast) if network else forecast
    return forecast


def _in_order(rows: Iterable[ForecastRow]) -> list[ForecastRow]:
    return sorted(rows, key=lambda row: (row.layer, row.number))
