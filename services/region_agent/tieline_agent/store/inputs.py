"""The operator's network, ties, forecasts, outages, contingencies and measured outputs."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from hashlib import sha256
from typing import Literal, TypeVar

from sqlalchemy.orm import Session

from tieline.errors import ConflictError, Fault, InputError, NotFoundError, TooLargeError
from tieline.limits import MAX_OUTAGES
from tieline.messages.base import Document
from tieline.messages.contingencies import NO_CONTINGENCIES, Contingencies
from tieline.messages.grid import Border, Forecast, Measurement, Network, Store, Unit
from tieline.messages.horizon import Horizon, Span
from tieline.messages.outages import Outage, Outages
from tieline.messages.page import Page
from tieline.messages.register import DeclaredTie
from tieline.messages.status import Dropped, ForecastTotals
from tieline.service.database import Database
from tieline.timeline import without
from tieline_agent.model import contingencies
from tieline_agent.model.boundaries import border_of, declared, inside, is_from_half_ties
from tieline_agent.model.columns import by_id
from tieline_agent.model.demand import demand_mw
from tieline_agent.model.doubts import doubts
from tieline_agent.model.outages import resolved
from tieline_agent.model.region import Region
from tieline_agent.model.totals import totals
from tieline_agent.model.uploads import whole, why_not_loaded
from tieline_agent.names import Lookup
from tieline_agent.store import forecasts
from tieline_agent.store.tables import AuditRow, ForecastRow, InputRow

Kind = Literal["network", "ties"]
KINDS: tuple[Kind, ...] = ("network", "ties")
Input = TypeVar("Input", Network, Border, Outages, Measurement, Contingencies)
_ROWS = {
    Network: "network",
    Border: "ties",
    Outages: "outages",
    Measurement: "measurement",
    Contingencies: "contingencies",
}

_NOTHING_LISTED = NO_CONTINGENCIES.model_dump_json()

NEAR = timedelta(days=1)
"""The longest period. An outage this near a horizon may free a ramp at its seam."""


@dataclass(frozen=True)
class Snapshot:
    """All inputs for one horizon, as they were at one moment."""

    network: Network
    border: Border
    forecast: Forecast
    outages: list[Outage]
    contingencies: Contingencies
    fingerprint: str
    sequel: Forecast | None = None
    """As much of the look-ahead as the forecasts cover."""
    declared: Sequence[DeclaredTie] = ()

    def region(self) -> Region:
        return Region(
            self.network, self.border, self.forecast, self.outages, listed=self.contingencies
        )


class InputStore:
    """The network, the ties, forecasts and outages may arrive in any order."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def put(self, *documents: Network | Border | Forecast) -> None:
        """Each replaces the last of its kind, or all forecasts in its times. All do, or none."""
        with self._database.writing() as session:
            for document in documents:
                if isinstance(document, Forecast):
                    _add_forecast(session, document, replaces=True)
                else:
                    _put(session, document)
                if isinstance(document, Network) and document.boundaries:
                    held = _held(session, Border)
                    if held is None or is_from_half_ties(held):
                        _put(session, border_of(document))

    def patch(self, forecast: Forecast) -> None:
        """Replace only the series and the times that it holds."""
        with self._database.writing() as session:
            _add_forecast(session, forecast, replaces=False)

    def put_outages(self, outages: Sequence[Outage], places: Sequence[str], *, keep: bool) -> None:
        """With `keep`, they join those that are held."""
        with self._database.writing() as session:
            network, border = _held(session, Network), _held(session, Border)
            if network and border:
                outages = resolved(outages, inside(network, border), border, places)
            outages = list(dict.fromkeys([*(_outages(session) if keep else ()), *outages]))
            if len(outages) > MAX_OUTAGES:
                raise TooLargeError(f"that makes more than {MAX_OUTAGES:,} outages; drop old ones")
            _put(session, Outages(outages=outages))

    def put_contingencies(self, listed: Contingencies, places: Sequence[str] = ()) -> None:
        with self._database.writing() as session:
            network, border = _held(session, Network), _held(session, Border)
            if network and border:
                listed = contingencies.resolved(listed, inside(network, border), border, places)
            _put(session, listed)

    def put_measurement(self, measurement: Measurement) -> None:
        with self._database.writing() as session:
            if (network := _held(session, Network)) is None:
                raise ConflictError("upload the network first, so that the units can be found")
            _put(session, _by_id(measurement, network))

    def network(self) -> Network:
        return self._document(Network)

    def border(self) -> Border:
        return self._document(Border)

    def measurement(self) -> Measurement:
        return self._document(Measurement)

    def outages(self) -> Outages:
        with self._database.reading() as session:
            return Outages(outages=_outages(session))

    def contingencies(self) -> Contingencies:
        with self._database.reading() as session:
            return _held(session, Contingencies) or NO_CONTINGENCIES

    def forecasts(self, limit: int, offset: int) -> Page[Forecast]:
        with self._database.reading() as session:
            return forecasts.page(session, _held(session, Network), limit, offset)

    def totals(self, horizon: Horizon, series: str | None) -> ForecastTotals:
        with self._database.reading() as session:
            if (network := _held(session, Network)) is None:
                raise ConflictError("upload the network first, so that the series can be found")
            if cause := _why_not_loaded(session, horizon):
                raise NotFoundError(f"the forecast for {horizon}: {cause}")
            return totals(network, _forecast(session, horizon, network), series)

    def horizons(self) -> list[Horizon]:
        """Those with a forecast, latest first."""
        with self._database.reading() as session:
            return [row.horizon for row in forecasts.listed(session)]

    def dropped(self, count: int) -> list[Dropped]:
        """By the uploads of the latest horizons."""
        with self._database.reading() as session:
            return [one for one in map(forecasts.dropped, forecasts.listed(session, count)) if one]

    def missing(self) -> list[Kind]:
        with self._database.reading() as session:
            return [kind for kind in KINDS if session.get(InputRow, kind) is None]

    def why_not_loaded(self, horizon: Horizon) -> str | None:
        """It speaks of times alone, so the coordinator may be told."""
        with self._database.reading() as session:
            return _why_not_loaded(session, horizon)

    def fingerprint(self, horizon: Horizon) -> str:
        with self._database.reading() as session:
            return fingerprint(session, horizon.span)

    def snapshot(self, horizon: Horizon, ahead: int = 0) -> Snapshot:
        """Raises InputError unless all is there. The sequel has at most `ahead` periods."""
        with self._database.reading() as session:
            require_loaded(session, horizon)
            network, border = _held(session, Network), _held(session, Border)
            assert network and border
            own_ties, network = declared(network, border), inside(network, border)
            near = Span(start=horizon.start - NEAR, end=horizon.end + ahead * horizon.step + NEAR)
            return Snapshot(
                network,
                border,
                _forecast(session, horizon, network),
                [one for one in _outages(session) if one.overlaps(near)],
                _held(session, Contingencies) or NO_CONTINGENCIES,
                fingerprint(session, horizon.span),
                _sequel(session, horizon, ahead, network) if ahead else None,
                own_ties,
            )

    def notes(self) -> list[str]:
        """Of the network, and of the latest horizon's forecast."""
        with self._database.reading() as session:
            network, border, forecast = _held(session, Network), _held(session, Border), None
            if network is None:
                return []
            with suppress(InputError):
                network = inside(network, border) if border else network
                for row in forecasts.listed(session, 1):
                    forecast = by_id(network, _forecast(session, row.horizon, network))
            return doubts(network, forecast)

    def _document(self, kind: type[Input]) -> Input:
        with self._database.reading() as session:
            if document := _held(session, kind):
                return document
        raise NotFoundError(f"nothing has been uploaded to /v1/{_ROWS[kind]}")


def fingerprint(session: Session, span: Span) -> str:
    """Changes whenever the content of an input for these times does. Colons part the inputs."""
    rows: list[InputRow | ForecastRow | None] = [session.get(InputRow, kind) for kind in KINDS]
    digests = [row.digest for row in (*rows, *forecasts.visible(session, span)) if row]
    outages = [_columns(one)["digest"] for one in _outages(session) if one.overlaps(span)]
    if (row := session.get(InputRow, "contingencies")) and row.document != _NOTHING_LISTED:
        digests.append(row.digest)
    return ":".join([*digests, *sorted(outages)])


def require_loaded(session: Session, horizon: Horizon) -> None:
    faults = [Fault(kind, "not uploaded") for kind in KINDS if session.get(InputRow, kind) is None]
    if cause := _why_not_loaded(session, horizon):
        faults.append(Fault(f"forecast for {horizon}", cause))
    if faults:
        raise InputError(faults)


def measured_during(session: Session, during: Span) -> Measurement | None:
    held = _held(session, Measurement)
    return held if held and during.start <= held.at < during.end else None


def _why_not_loaded(session: Session, horizon: Horizon) -> str | None:
    loaded = {row.horizon for row in ForecastRow.during(session, horizon.span)}
    return why_not_loaded(horizon, list(loaded))


def _forecast(session: Session, horizon: Horizon, network: Network) -> Forecast:
    return whole(forecasts.uploads(forecasts.visible(session, horizon.span)), horizon, network)


def _sequel(session: Session, horizon: Horizon, periods: int, network: Network) -> Forecast | None:
    """A fault in a later forecast is for that horizon's run, and must not stop this one."""
    wanted = horizon.part(horizon.periods, horizon.periods + periods)
    loaded = (row.horizon.span for row in ForecastRow.during(session, wanted.span))
    if gaps := without([wanted.span], loaded):
        periods = (gaps[0].start - wanted.start) // wanted.step
    if periods:
        with suppress(InputError):
            sequel = by_id(network, _forecast(session, wanted.part(0, periods), network))
            demand_mw(network, sequel)
            return sequel
    return None


def _held(session: Session, kind: type[Input]) -> Input | None:
    row = session.get(InputRow, _ROWS[kind])
    return kind.model_validate_json(row.document) if row else None


def _outages(session: Session) -> list[Outage]:
    return held.outages if (held := _held(session, Outages)) else []


def _by_id(measurement: Measurement, network: Network) -> Measurement:
    faults, found = list[Fault](), dict[str, dict[str, float]]()
    kinds: dict[str, tuple[str, Sequence[Unit | Store]]] = {
        "output_mw": ("unit", [*network.units, *network.storage]),
        "stored_mwh": ("storage unit", network.storage),
    }
    for field, (what, units) in kinds.items():
        lookup, found[field] = Lookup(what, ((one.id, one.name) for one in units), "column"), {}
        for name, value in getattr(measurement, field).items():
            try:
                found[field][lookup.take(name, f"measurement, {name}")] = value
            except InputError as error:
                faults += error.faults
    faults += [
        Fault(f"measurement, {one.id}", f"{mwh:g} MWh is more than its {one.energy_mwh:g} MWh")
        for one in network.storage
        if (mwh := found["stored_mwh"].get(one.id, 0)) > one.energy_mwh
    ]
    if faults:
        raise InputError(faults)
    return measurement.model_copy(update=found)


def _put(
    session: Session, document: Network | Border | Outages | Measurement | Contingencies
) -> None:
    row = session.merge(InputRow(kind=_ROWS[type(document)], **_columns(document)))
    _note(session, "uploaded", row.kind, row.digest)


def _add_forecast(session: Session, forecast: Forecast, replaces: bool) -> None:
    row = ForecastRow(replaces=replaces, **dict(forecast.horizon), **_columns(forecast))
    alone = replaces and not ForecastRow.during(session, forecast.horizon.span)
    forecasts.add(session, row, forecast, None if alone else _held(session, Network))
    action = "uploaded" if replaces else "patched"
    _note(session, action, f"forecast for {forecast.horizon}", row.digest)


def _note(session: Session, action: str, subject: str, digest: str) -> None:
    session.add(AuditRow(who="operator", action=action, subject=subject, detail=f"sha256:{digest}"))


def _columns(document: Document) -> dict[str, str]:
    text = document.model_dump_json()
    return {"document": text, "digest": sha256(text.encode()).hexdigest()}
