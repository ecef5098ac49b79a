"""The facet-by-facet search, on sets whose vertices are known."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial import ConvexHull, QhullError

from tieline_agent.method.grouped import hull
from tieline_agent.method.grouped.polytope import explore


def search(points, **options):
    points = np.array(points, dtype=float)
    return explore(lambda rows: points[(rows @ points.T).argmax(axis=1)], len(points.T), **options)


def beyond(polytope, points):
    return (np.array(points) @ polytope.normals.T - polytope.offsets).max(axis=-1)


def sphere(count, dimension):
    points = np.random.default_rng(0).normal(size=(count, dimension))
    return 100 * points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize(("rank", "dimension"), [(2, 2), (3, 3), (4, 4), (2, 3), (2, 5), (3, 4)])
def test_it_finds_every_vertex_and_holds_a_flat_set_to_its_plane(rank, dimension):
    rng = np.random.default_rng([rank, dimension])
    cloud, axes = rng.normal(size=(40, rank)), np.linalg.qr(rng.normal(size=(dimension,) * 2))[0]
    points = 100 * cloud @ axes[:rank] + 500
    found = search(points, volume_tolerance=0)
    assert not found.capped
    assert set(map(tuple, found.vertices)) == set(map(tuple, points[ConvexHull(cloud).vertices]))
    assert beyond(found, points).max() < 1e-8
    centre = points.mean(axis=0)
    assert (beyond(found, centre + 1.01 * (found.vertices - centre)) > 1e-6).all()
    for across in [*axes[rank:], *-axes[rank:]]:
        assert beyond(found, centre + across) > 0.5


@pytest.mark.parametrize(
    "points", [[[3]], [[3], [8]], [[1, 2, 3]], [[0, 0, 5], [40, -40, 5]]], ids=str
)
def test_points_and_segments(points):
    found = search(points)
    assert sorted(found.vertices.tolist()) == points and not found.capped
    steps = np.vstack([np.eye(len(points[0])), -np.eye(len(points[0]))])
    assert beyond(found, points).max() < 1e-9 < beyond(found, points[-1] + 9 * steps).min()


def test_a_set_that_the_axes_show_as_a_line_is_still_found_whole():
    assert len(search([[0, 0], [100, 100], [60, 40], [40, 60]]).vertices) == 4


def test_a_cube_has_one_half_space_for_each_face():
    found = search(list(product([0, 50], repeat=4)))
    assert (len(found.vertices), len(found.normals)) == (16, 8)


def test_noise_makes_no_dimension_and_stops_no_search():
    grid = np.array([[*point, 7] for point in product([0, 25, 50], repeat=3)])
    found = search(grid + np.random.default_rng(0).normal(size=grid.shape) * 1e-8)
    assert not found.capped and beyond(found, grid).max() < 1e-5
    assert beyond(found, [25, 25, 25, 8]) == pytest.approx(1)


def test_the_volume_test_ends_the_search_of_a_round_set_near_its_volume():
    points = sphere(3000, 3)
    found = search(points, volume_tolerance=0.02)
    assert not found.capped and len(found.vertices) < 300
    assert 0.9 < ConvexHull(found.vertices).volume / ConvexHull(points).volume < 1


@pytest.mark.parametrize(("dimension", "options"), [(3, {"most_vertices": 12}), (30, {})])
def test_a_cap_is_reported_and_leaves_an_inner_polytope(dimension, options):
    points = sphere(300, dimension)
    found = search(points, **options)
    assert found.capped and dimension < len(found.vertices) <= options.get("most_vertices", 40)
    assert np.count_nonzero(beyond(found, points) < 1e-6) == len(found.vertices)


@pytest.mark.parametrize(("failing", "vertices"), [({"Qt"}, 20), ({"Qt", "QJ"}, 4)])
def test_qhull_failing_means_joggling_and_then_a_reported_cap(monkeypatch, failing, vertices):
    def fragile(points, qhull_options):
        if qhull_options in failing:
            raise QhullError("precision error")
        return ConvexHull(points, qhull_options=qhull_options)

    monkeypatch.setattr(hull, "ConvexHull", fragile)
    found = search(sphere(20, 3), volume_tolerance=0)
    assert (len(found.vertices), found.capped) == (vertices, vertices < 20)
