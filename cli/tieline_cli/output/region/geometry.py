"""The hulls of a few points, for drawing. Any of them may be flat. The last axis is height."""

import numpy as np
from scipy.spatial import ConvexHull

from tieline.arrays import Floats, Ints

FLAT_MW = 1e-3
"""Thinner than this, a polytope is drawn as having no thickness."""


WALL = 1e-4
"""A face whose unit normal points down by less is a wall that rounding has tilted."""


def _own_coordinates(points: Floats) -> Floats:
    """In the space that the points span, scaled to be round so that Qhull has an easy task."""
    directions, sizes, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    return directions[:, sizes > FLAT_MW]


def outline(points: Floats) -> Floats:
    """The corners, in order, of points that lie in one plane."""
    own = _own_coordinates(points)[:, :2]
    if own.shape[1] == 2:
        return points[ConvexHull(own).vertices]
    return points[[own.argmin(), own.argmax()] if own.size else [0]]


def faces(points: Floats) -> list[Floats]:
    """The polygons that bound points in space."""
    own = _own_coordinates(points)
    if own.shape[1] < 3:
        return [outline(points)]
    planes = ConvexHull(own).equations
    touching = np.unique(abs(planes[:, :3] @ own.T + planes[:, 3:]) < 1e-6, axis=0)
    return [outline(points[on]) for on in touching]


def floor(points: Floats) -> tuple[Floats, Ints]:
    """The lower surface's corners and triangles. Over a line it has none, and corners in order."""
    ground, none = _own_coordinates(points[:, :-1]), np.zeros((0, 3), dtype=int)
    if not ground.size:
        return points[[points[:, -1].argmin()]], none
    height = (points[:, -1] - points[:, -1].min()) / max(np.ptp(points[:, -1]), FLAT_MW)
    lid = np.append(ground.mean(axis=0), 2.0)
    hull = ConvexHull(np.vstack([np.column_stack([ground, height]), lid]))
    *_, upward, _ = hull.equations.T  # Each facet's normal, whose last part is z, and its offset.
    lower = (upward < -WALL) & (hull.simplices < len(points)).all(axis=1)
    used, triangles = np.unique(hull.simplices[lower], return_inverse=True)
    if ground.shape[1] == 1:
        return points[used[np.argsort(ground[used, 0])]], none
    return points[used], triangles.reshape(-1, 3)
