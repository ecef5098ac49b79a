"""Bridges, against taking each edge away."""

import numpy as np

from tieline.graphs import bridges, components


def test_a_bridge_is_an_edge_without_which_there_are_more_parts():
    rng, found = np.random.default_rng(0), 0
    for _ in range(100):
        nodes = int(rng.integers(1, 12))
        ends = rng.integers(nodes, size=(rng.integers(16), 2))
        parts = [
            components(nodes, np.delete(ends, edge, axis=0)).max() for edge in range(len(ends))
        ]
        expected = np.array(parts) > components(nodes, ends).max()
        assert bridges(nodes, ends).tolist() == expected.tolist()
        found += expected.sum()
    assert found > 100


def test_a_long_chain_needs_no_recursion():
    assert bridges(5001, np.arange(5000)[:, None] + [0, 1]).all()
