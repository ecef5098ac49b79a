"""The grouped method's polytopes, as a document."""

from collections.abc import Mapping

from tieline.arrays import rounded
from tieline.messages.method import Levels
from tieline.messages.security import Polytope, Shape
from tieline.tolerances import IMPORT_DECIMALS
from tieline_agent.method.grouped.region import grouped_region
from tieline_agent.method.tasks import CountingMapper, Mapper
from tieline_agent.model.system import System


def shape_of(
    system: System,
    interfaces: Mapping[str, list[str]],
    levels: Levels,
    effort: float,
    mapper: Mapper,
) -> Shape:
    counter = CountingMapper(mapper)
    found = grouped_region(system, list(interfaces.values()), levels, effort, counter)
    ids = [tie.id for tie in system.ties]
    least, most = (
        dict(zip(ids, rounded(table, IMPORT_DECIMALS).T.tolist(), strict=True))
        for table in (found.least_import_mw, found.most_import_mw)
    )
    envelopes = [
        [
            Polytope(
                vertices=rounded(one.polytope.vertices, IMPORT_DECIMALS).tolist(),
                normals=(one.polytope.normals + 0.0).tolist(),
                offsets=(one.polytope.offsets + 0.0).tolist(),
                capped=one.polytope.capped,
            )
            for one in slices
        ]
        for slices in found.envelopes
    ]
    return Shape(
        horizon=system.horizon,
        groups={_label(group, interfaces): list(group) for group in found.groups},
        envelopes=envelopes,
        least_import_mw=least,
        most_import_mw=most,
        warnings=[*found.warnings, *counter.warnings],
    )


def _label(group: list[str], interfaces: Mapping[str, list[str]]) -> str:
    """The interface's name; for a part of one, also the ties in that part."""
    name = next(name for name, ties in interfaces.items() if group[0] in ties)
    return name if len(group) == len(interfaces[name]) else f"{name} ({', '.join(group)})"
