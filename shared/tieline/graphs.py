"""Which parts of a graph hang together, and which edges alone hold them so."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tieline.arrays import Flags, Ints


def components(nodes: int, ends: Ints) -> Ints:
    """By node: the number of its part. `ends` is edge × 2."""
    joined = sparse.coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), (nodes, nodes))
    labels: Ints = connected_components(joined.tocsr(), directed=False)[1]
    return labels


def bridges(nodes: int, ends: Ints) -> Flags:
    """By edge: whether its loss splits the graph. This is Tarjan's search, without recursion."""
    leaving: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    for edge, (one, other) in enumerate(ends.tolist()):
        leaving[one].append((other, edge))
        leaving[other].append((one, edge))
    found, depth, reach = np.zeros(len(ends), dtype=bool), [-1] * nodes, [0] * nodes
    for root in (node for node in range(nodes) if depth[node] < 0):
        depth[root], path = 0, [(root, -1, iter(leaving[root]))]
        while path:
            node, arrival, onwards = path[-1]
            for other, edge in onwards:
                if depth[other] < 0:
                    depth[other] = reach[other] = len(path)
                    path.append((other, edge, iter(leaving[other])))
                    break
                if edge != arrival:
                    reach[node] = min(reach[node], depth[other])
            else:
                path.pop()
                if path:
                    found[arrival] = reach[node] == depth[node]
                    reach[path[-1][0]] = min(reach[path[-1][0]], reach[node])
    return found
