"""What several test modules share."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import strategies as st

ROOT = Path(__file__).parents[1]
PUBLIC_DATA = ROOT.parent / "shared"

needs_public_data = pytest.mark.skipif(
    not PUBLIC_DATA.is_dir(), reason="the public data files are not beside the checkout"
)


@st.composite
def connected_graphs(draw, most_nodes=9):
    """A random tree with some more edges, in a random order and orientation."""
    n = draw(st.integers(2, most_nodes))
    edges = [(draw(st.integers(0, node - 1)), node) for node in range(1, n)]
    nodes = st.integers(0, n - 1)
    edges += draw(st.lists(st.tuples(nodes, nodes).filter(lambda e: e[0] != e[1]), max_size=n))
    graph = nx.empty_graph(draw(st.permutations(range(n))))
    graph.add_edges_from(edges)
    return graph


def dense_rows(graph, model):
    """The paper's A, written out from its definition."""
    unit = dict(zip(graph, np.eye(len(graph)), strict=True))
    if model == "pairwise":
        return np.array([unit[i] - unit[j] for i, j in graph.edges])
    return np.array([unit[i] - np.mean([unit[j] for j in graph[i]], axis=0) for i in graph])


def published(key):
    """The graphs of the public data that have a value for `key`, as test parameters."""
    file = PUBLIC_DATA / "published.json"
    cases = json.loads(file.read_text()) if file.exists() else []
    return [
        pytest.param(nx.Graph(case["edges"]), case["expected"][key], case["abs_tol"], id=case["id"])
        for case in cases
        if key in case["expected"]
    ]
