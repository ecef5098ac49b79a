"""From states to what is published of them."""

from typing import NamedTuple

import numpy as np

from tieline.arrays import Floats, rounded
from tieline.messages.publication import Margin, VertexSet
from tieline.tolerances import (
    ANGLE_DECIMALS,
    COORDINATE_DECIMALS,
    IMPORT_DECIMALS,
    LOADING_DECIMALS,
    MARGIN_SPARE,
    SAME_VERTEX_DECIMALS,
)
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.limits.sliding import Sliders
from tieline_agent.model.system import System


class Images(NamedTuple):
    """Of some states of one period, a row for each."""

    import_mw: Floats
    angle_terms_mw: Floats
    coordinates: Floats
    z: Floats
    curtailment_mw: Floats
    loadings: Floats
    changes: Floats

    @classmethod
    def of(cls, system: System, period: int, states: Floats, coordinates: Floats) -> "Images":
        states = system.storage.netted(states)
        spilled_mw = system.curtailment_mw(states, period)
        changes = system.limit(StoredEnergy).published(states, period)
        imports, terms = system.published(states)
        z, loadings = system.z(states, period), system.limit(BranchRating).loadings(states, period)
        return cls(imports.copy(), terms.copy(), coordinates, z, spilled_mw, loadings, changes)


def vertex_set(system: System, parts: list[Images]) -> VertexSet:
    """Of states that look the same outside, only that with the least z is of any use."""
    found = Images(*map(np.concatenate, zip(*parts, strict=True)))
    z = rounded(found.z, IMPORT_DECIMALS)
    order = np.argsort(z, kind="stable")[::-1]
    shown = found.import_mw, found.angle_terms_mw, found.coordinates, found.loadings, found.changes
    keys = rounded(np.hstack(shown), SAME_VERTEX_DECIMALS)
    kept = sorted({keys[row].tobytes(): row for row in order}.values())
    return VertexSet(
        import_mw=rounded(found.import_mw[kept], IMPORT_DECIMALS).tolist(),
        angle_rad=rounded(system.radians(found.angle_terms_mw[kept]), ANGLE_DECIMALS).tolist(),
        z=z[kept].tolist(),
        curtailment_mw=rounded(found.curtailment_mw[kept], IMPORT_DECIMALS).tolist()
        if system.objective.kind == "cost"
        else None,
        coordinates=rounded(found.coordinates[kept], COORDINATE_DECIMALS).tolist()
        if found.coordinates.size
        else None,
        loadings=rounded(found.loadings[kept], LOADING_DECIMALS).tolist()
        if found.loadings.size
        else None,
        changes=rounded(found.changes[kept], COORDINATE_DECIMALS).tolist()
        if found.changes.size
        else None,
    )


def margins_of(sliders: Sliders) -> list[Margin] | None:
    """0 ≤ y(t) − y(t − 1) + pace ≤ 2 × pace, for each slider's position y. It may start anywhere.

    The pace is rounded down to three places, which tells less of any unit's ramp.
    """
    steps, paces = len(sliders.travel_mw) - 1, np.floor(1000 * sliders.pace) / 1000 - MARGIN_SPARE
    margins = [
        Margin(
            now=own.tolist(),
            before=(0.0 - own).tolist(),
            constant=[1.0] + [pace] * steps,
            most=[3.0] + [2 * pace] * steps,
        )
        for own, pace in zip(np.eye(len(sliders)), paces.tolist(), strict=True)
    ]
    return margins or None
