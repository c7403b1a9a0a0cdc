"""The arithmetic by which the nodes of a tree take their mean, for every engine.

Means and weights are merged towards the root, and flows then run back out. The flow into a
subtree is also the change in the dual weight of the edge above it.
"""

from typing import NamedTuple

import numpy as np

from gossip.core.arrays import Indices
from gossip.protocols.weighing import times


def inflow(verdict: float, mean: float, weight: float, omega: float) -> float:
    """What must enter a subtree of this mean and weight to take it towards `verdict`."""
    return times(omega * weight, verdict - mean)


class ForestSpace(NamedTuple):
    """`grow_forest` keeps a linked list of half-edges for each node, and fills `rows`."""

    first: Indices
    following: Indices
    rows: Indices  # of (node, parent's row, edge)


def forest_space(nodes: int, most_edges: int) -> ForestSpace:
    rows = np.empty((2 * most_edges + 1, 3), np.int64)
    return ForestSpace(np.full(nodes, -1, np.int64), np.empty(2 * most_edges, np.int64), rows)


def grow_forest(
    ends: Indices, chosen: Indices, count: int, preferred_root: int, space: ForestSpace
) -> int:
    """Span the pieces of the chosen edges breadth first, and return the number of rows.

    A root's parent is -1. The cost depends on `count` alone, as the scratch is left clean.
    """
    first, following, forest = space.first, space.following, space.rows
    for half in range(2 * count - 1, -1, -1):
        node = ends[chosen[half // 2], half % 2]
        following[half], first[node] = first[node], half
    size = 0
    for candidate in range(-1, count):
        root = preferred_root if candidate < 0 else ends[chosen[candidate], 0]
        if first[root] < 0:
            continue
        # An entry of `first` is stored as -2 - itself once its node is in the forest.
        row, first[root] = size, -2 - first[root]
        forest[size, 0], forest[size, 1], forest[size, 2] = root, -1, -1
        size += 1
        while row < size:
            half = -2 - first[forest[row, 0]]
            while half >= 0:
                edge = chosen[half // 2]
                other = ends[edge, 1 - half % 2]
                if first[other] >= 0:
                    first[other] = -2 - first[other]
                    forest[size, 0], forest[size, 1], forest[size, 2] = other, row, edge
                    size += 1
                half = following[half]
            row += 1
    for row in range(size):
        first[forest[row, 0]] = -1
    return size
