"""An inner polytope of a convex set, grown outwards: each facet adds the point that maximises
normal · x over the set.

Equations (42)-(44) of the paper.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from math import comb

import numpy as np

from tieline.arrays import Floats, Ints, rounded
from tieline_agent.method.grouped.hull import THIN, Frame, InnerHull

VOLUME_TOLERANCE = 1e-3
"""The search ends when a pass over all facets adds less than this share of the volume."""
FEW_VERTICES = 40
"""With more, a facet stays put unless it can move by that same share of the polytope's width."""
MOST_VERTICES = 400
MOST_FACETS = 30_000
"""In many dimensions a few vertices make very many facets, so this cap is the first to bind."""
MOST_PASSES = 40


@dataclass(frozen=True)
class Polytope:
    """normals @ x ≤ offsets. A flat polytope's equalities appear as opposite pairs."""

    vertices: Floats
    normals: Floats
    offsets: Floats
    capped: bool
    """Whether a cap ended the search. The polytope then lies within the set, but may be smaller."""
    sources: Ints
    """Each vertex's position among all the points that the search was given."""


Search = Generator[Floats, Floats, Polytope]
"""Yields rows of directions, and is sent the farthest point of the set in each."""


def explore(
    support: Callable[[Floats], Floats],
    dimension: int,
    volume_tolerance: float = VOLUME_TOLERANCE,
    most_vertices: int = MOST_VERTICES,
    most_facets: int = MOST_FACETS,
) -> Polytope:
    """`support` takes rows of directions, and returns for each a point that maximises it."""
    steps = search(dimension, volume_tolerance, most_vertices, most_facets)
    directions = next(steps)
    while True:
        try:
            directions = steps.send(support(directions))
        except StopIteration as end:
            return end.value


def search(
    dimension: int,
    volume_tolerance: float = VOLUME_TOLERANCE,
    most_vertices: int = MOST_VERTICES,
    most_facets: int = MOST_FACETS,
) -> Search:
    """The search as a coroutine, so that many can share the calls of a solver."""
    points, frame = yield from _span(dimension)
    room = _room(frame.rank, most_vertices, most_facets)
    hull = InnerHull.simplex(frame)
    others = _distinct(frame, points, np.arange(len(points)), hull.vertices)
    hull = hull.with_points(points, others[: room - len(hull.vertices)]) or hull
    settled: set[bytes] = set()
    for _ in range(MOST_PASSES):
        keys = [row.tobytes() for row in rounded(hull.normals, 8)]
        unsettled = [row for row, key in enumerate(keys) if key not in settled]
        if not unsettled:
            return _polytope(points, hull, capped=False)
        free = room - len(hull.vertices)
        asked = np.array(unsettled[:: 1 + len(unsettled) // (8 * max(free, 8))])
        normals, first = hull.normals[asked], len(points)
        points = np.vstack([points, (yield normals / frame.scale)])
        reach = normals @ frame.scaled(points[hull.vertices]).T
        gain = (normals * frame.scaled(points[first:])).sum(axis=1) - reach.max(axis=1)
        slight = volume_tolerance * np.ptp(reach, axis=1) * (len(hull.vertices) > FEW_VERTICES)
        gain[gain <= np.maximum(slight, THIN)] = 0
        settled.update(keys[row] for row in asked[gain == 0])
        beyond = first + np.argsort(-gain, kind="stable")[: np.count_nonzero(gain)]
        if not len(beyond):
            continue
        new = _distinct(frame, points, beyond, hull.vertices)
        grown = hull.with_points(points, new[:free]) if free > 0 else None
        if grown is None:
            break
        whole_pass = len(asked) == len(unsettled) and len(new) <= free
        hull, growth = grown, grown.volume - hull.volume
        if whole_pass and growth <= volume_tolerance * hull.volume:
            return _polytope(points, hull, capped=False)
    return _polytope(points, hull, capped=True)


def _span(dimension: int) -> Generator[Floats, Floats, tuple[Floats, Frame]]:
    """The extremes along the axes, then across the points' span until the set is no thicker."""
    points = yield np.vstack([-np.eye(dimension), np.eye(dimension)])
    frame, rank = Frame.of(points), -1
    while rank < frame.rank < dimension:
        across = frame.across / frame.scale
        points = np.vstack([points, (yield np.vstack([across, -across]))])
        rank, frame = frame.rank, Frame.of(points)
    return points, frame


def _room(rank: int, most_vertices: int, most_facets: int) -> int:
    """The most vertices that cannot make too many facets, by the upper bound theorem.

    Beyond four dimensions fewer facets are allowed, as each takes longer to make.
    """
    allowed = most_facets / max(1, rank / 4) ** 3
    count, down, up = rank + 1, rank // 2, (rank + 1) // 2
    while rank and count < most_vertices:
        if comb(count + 1 - up, down) + comb(count - down, up - 1) > allowed:
            break
        count += 1
    return count


def _distinct(frame: Frame, points: Floats, candidates: Ints, known: Ints) -> Ints:
    """The candidates, in their order, that repeat neither each other nor a known point."""
    rows = np.concatenate([known, candidates])
    first: dict[bytes, int] = {}
    for position, place in enumerate(rounded(frame.scaled(points[rows]), 9)):
        first.setdefault(place.tobytes(), position)
    return rows[[position for position in first.values() if position >= len(known)]]


def _polytope(points: Floats, hull: InnerHull, capped: bool) -> Polytope:
    frame, vertices = hull.frame, points[hull.vertices]
    across = np.linalg.qr((frame.across / frame.scale).T)[0].T
    normals = np.vstack([hull.normals / frame.scale, across, -across])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return Polytope(vertices, normals, (normals @ vertices.T).max(axis=1), capped, hull.vertices)
