"""Convex hulls of points that may span less than their space."""

from dataclasses import dataclass
from math import factorial

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from tieline.arrays import Floats, Ints, rounded

THIN = 1e-7
"""Less than this share of an axis's extent is a solver's noise."""
LEAST_EXTENT = 10.0
"""A shorter axis is not stretched, lest its noise become a dimension."""
QHULL_OPTIONS = ("Qt", "QJ")
"""Where Qhull cannot merge nearly coplanar facets, it joggles the points, with a fixed seed."""


@dataclass(frozen=True)
class Frame:
    """The affine span of some points, as a large simplex of them, on axes of like extent."""

    origin: Floats
    scale: Floats
    corners: Ints
    """The positions of the simplex's points. The first is the origin."""
    weights: Floats
    """Axis × rank: turns a scaled point into its weights on the other corners."""
    across: Floats
    """Scaled unit directions in which the points have no extent."""

    @classmethod
    def of(cls, points: Floats) -> "Frame":
        scale = np.maximum(np.ptp(points, axis=0), LEAST_EXTENT)
        scaled = (points - points[0]) / scale
        rest, corners = scaled.copy(), [0]
        while len(corners) <= len(scale) and (far := np.linalg.norm(rest, axis=1)).max() > THIN:
            corners.append(int(far.argmax()))
            along = rest[corners[-1]] / far.max()
            rest -= np.outer(rest @ along, along)
        edges = scaled[corners[1:]]
        across = np.linalg.svd(edges)[2][len(edges) :]
        return cls(points[0], scale, np.array(corners), np.linalg.pinv(edges), across)

    @property
    def rank(self) -> int:
        return len(self.corners) - 1

    def scaled(self, points: Floats) -> Floats:
        return (points - self.origin) / self.scale


@dataclass(frozen=True)
class InnerHull:
    """A hull within a frame's span, where Qhull sees it as full and round."""

    frame: Frame
    vertices: Ints
    """Positions among the points."""
    normals: Floats
    """Scaled unit normals, one for each facet."""
    volume: float

    @classmethod
    def simplex(cls, frame: Frame) -> "InnerHull":
        rank = frame.rank
        normals = np.vstack([-np.eye(rank), np.ones((min(rank, 1), rank))])
        return cls(frame, frame.corners, _facets(frame, normals), 1 / factorial(rank))

    def with_points(self, points: Floats, added: Ints) -> "InnerHull | None":
        """None if Qhull fails."""
        if not len(added) or not self.frame.rank:
            return self
        rows = np.concatenate([self.vertices, added])
        places = self.frame.scaled(points[rows]) @ self.frame.weights
        if self.frame.rank == 1:
            ends = rows[[places.argmin(), places.argmax()]]
            return InnerHull(self.frame, ends, self.normals, float(np.ptp(places)))
        for options in QHULL_OPTIONS:
            try:
                hull = ConvexHull(places, qhull_options=options)
            except QhullError:
                continue
            normals = _facets(self.frame, hull.equations[:, :-1])
            return InnerHull(self.frame, rows[hull.vertices], normals, hull.volume)
        return None


def _facets(frame: Frame, normals: Floats) -> Floats:
    """Qhull cuts a facet into simplices, which all have its normal."""
    normals = normals @ frame.weights.T
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    rows = {key.tobytes(): row for row, key in enumerate(rounded(normals, 9))}
    return normals[list(rows.values())]
