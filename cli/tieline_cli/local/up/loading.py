"""Load a case into services that may hold data already, and overwrite nobody's upload."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from pydantic import BaseModel

from tieline.clients.operator import OperatorClient
from tieline.errors import InputError, NotFoundError
from tieline.messages.contingencies import NO_CONTINGENCIES
from tieline.messages.grid import Forecast
from tieline.messages.horizon import Horizon
from tieline.messages.outages import Outage
from tieline.messages.register import Register
from tieline_cli.local.launcher import agent_name
from tieline_cli.local.processes import url_of
from tieline_cli.local.up.folder import State
from tieline_cli.output.terminal import progress, warn
from tieline_study.case.split import RegionInputs, Split
from tieline_study.scheduling.services import Interconnection

_PAGE = 20


def require_same_system(state: State, parts: Split, folder: Path) -> None:
    """Stored runs and forecasts would not fit another system."""
    if state.system not in (None, _system(parts), _system(_without_emergency_ratings(parts))):
        cause = (
            "it was started with a case whose network or groups differ from this one's; use "
            "another folder, or start with that case and upload the changes to the agents"
        )
        raise InputError.at(str(folder), cause)


def bring_up_to_date(running: Interconnection, parts: Split, state: State) -> None:
    """Load what is missing and what is new in the case, and note that in the state."""
    first = state.system is None
    for name, inputs in parts.regions.items():
        loaded = state.forecasts.setdefault(name, {})
        _load_region(name, running.operators[name], inputs, loaded, first)
        _load_outages(running.operators[name], list(inputs.outages), state.outages.get(name, []))
        state.outages[name] = list(inputs.outages)
        if inputs.contingencies != state.contingencies.get(name, NO_CONTINGENCIES):
            running.operators[name].put_contingencies(inputs.contingencies)
            state.contingencies[name] = inputs.contingencies
    _register(running, parts, state)
    if first:
        state.system = _system(parts)
    elif state.system != _system(parts) and any(one.any for one in state.contingencies.values()):
        warn("the services keep their networks and register, without the case's emergency ratings")


def _load_region(
    name: str, operator: OperatorClient, inputs: RegionInputs, loaded: dict[str, str], first: bool
) -> None:
    missing = ["network", "ties", "forecasts"] if first else operator.status().missing
    if "network" in missing:
        operator.put_network(inputs.network)
    if "ties" in missing:
        operator.put_border(inputs.border)
    horizon, digest = inputs.forecast.horizon, _digest(inputs.forecast)
    key = horizon.model_dump_json()
    if "forecasts" not in missing:
        if loaded.get(key) == digest:
            return
        held = _held(operator, horizon)
        if held and _digest(held) not in (loaded.get(key), digest):
            warn(f"region {name} keeps its operator's forecast for {horizon}, not the case's")
            return
        progress(f"Region {name} gets the case's new forecast for {horizon}")
    operator.put_forecast(inputs.forecast)
    loaded[key] = digest


def _load_outages(operator: OperatorClient, outages: list[Outage], loaded: list[Outage]) -> None:
    """Make the changes that the case has had, and keep those that the operator has made."""
    if outages != loaded:
        kept = [one for one in operator.outages() if one in outages or one not in loaded]
        operator.put_outages([*kept, *(one for one in outages if one not in loaded)])


def _held(operator: OperatorClient, horizon: Horizon) -> Forecast | None:
    offsets = count(0, _PAGE)
    while page := operator.forecasts(_PAGE, next(offsets)):
        for forecast in page:
            if forecast.horizon == horizon:
                return forecast
    return None


def _register(running: Interconnection, parts: Split, state: State) -> None:
    """Keep the administrator's changes, and follow only the agents that have had to move."""
    held = None
    if state.system is not None:
        with suppress(NotFoundError):
            held = running.coordinator.register()
    if held is None:
        entries = [running.entry(name) for name in parts.regions]
        running.coordinator.put_register(Register(regions=entries, ties=parts.ties))
        return
    former = {
        (name, url_of(port))
        for name in parts.regions
        for port in state.ports[agent_name(name)][:-1]
    }
    entries = [
        running.entry(one.name) if (one.name, one.url) in former else one for one in held.regions
    ]
    if entries != held.regions:
        running.coordinator.put_register(Register(regions=entries, ties=held.ties))


def _without_emergency_ratings(parts: Split) -> Split:
    """As version 1 read the same case."""
    unrated, regions = {"emergency_mw": None}, {}
    for name, own in parts.regions.items():
        branches = [one.model_copy(update=unrated) for one in own.network.branches]
        regions[name] = replace(own, network=own.network.model_copy(update={"branches": branches}))
    return Split(regions, [tie.model_copy(update=unrated) for tie in parts.ties])


def _system(parts: Split) -> str:
    grids = [one for own in parts.regions.values() for one in (own.network, own.border)]
    return _digest(*grids, *parts.ties)


def _digest(*documents: BaseModel) -> str:
    """Without defaults, so that a later version's new fields change nothing."""
    text = "\n".join(one.model_dump_json(exclude_defaults=True) for one in documents)
    return hashlib.sha256(text.encode()).hexdigest()
