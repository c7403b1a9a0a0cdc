"""Networks and values that come from Python objects rather than files."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from gossip.core.errors import InputError
from gossip.inputs.networks.sources import read_network, require_connected
from gossip.inputs.values.node_values import node_values
from gossip.network.graph import Network

records = st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), max_size=60)


@given(records)
def test_of_repeated_edges_the_first_stays(pairs):
    first = {}
    for i, pair in enumerate(pairs):
        if pair[0] != pair[1]:
            first.setdefault(frozenset(pair), i)
    network = Network.from_records(range(8), pairs, edge_attributes={"i": np.arange(len(pairs))})
    assert network.edge_attributes["i"].tolist() == list(first.values())
    assert network.edge_labels() == [pairs[i] for i in first.values()]
    assert network.m + network.dropped.self_loops + network.dropped.parallel_edges == len(pairs)


@given(records.filter(bool))
def test_the_largest_component_is_that_of_networkx(pairs):
    graph = nx.MultiDiGraph([((a, "x"), (b, "x")) for a, b in pairs])
    largest = max(nx.weakly_connected_components(graph), key=len)
    network = read_network(graph, largest_component=True)
    assert set(network.labels) == largest
    assert set(network.dropped.nodes) == set(graph) - largest


def test_a_disconnected_network_is_refused_with_its_sizes():
    with pytest.raises(InputError, match=r"sizes 3, 2\. .*--largest-component"):
        require_connected(read_network(nx.Graph([(0, 1), (1, 2), (3, 4)])))


@pytest.mark.parametrize(
    ("spec", "graph"),
    [
        ("cycle:6", nx.cycle_graph(6)),
        ("star:6", nx.star_graph(5)),
        ("complete:5", nx.complete_graph(5)),
        ("grid:3x4", nx.grid_2d_graph(3, 4)),
        ("torus:3x4", nx.grid_2d_graph(3, 4, periodic=True)),
        ("hypercube:3", nx.hypercube_graph(3)),
        ("barbell:4", nx.barbell_graph(4, 0)),
        ("tree:7", nx.balanced_tree(2, 2)),
    ],
)
def test_a_spec_builds_the_graph_of_that_name(spec, graph):
    assert nx.is_isomorphic(nx.MultiGraph(read_network(spec).edge_labels()), nx.MultiGraph(graph))


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({0: 1, 1: 2, 5: 3}, "missing for node 2, and name 5"),
        ([1, 2], "2 values for 3 nodes"),
        ([1, np.inf, 3], "at node 1"),
        ("gausian", "Did you mean 'gaussian'"),
        ("absent.csv", "no file"),
    ],
)
def test_bad_values_are_refused_by_name(values, complaint):
    with pytest.raises(InputError, match=complaint):
        node_values(read_network("path:3"), values)


def test_a_sparse_matrix_is_refused_as_values():
    with pytest.raises(InputError, match="Cannot use a csr_array as the values"):
        node_values(read_network("path:3"), sparse.csr_array(np.eye(3)))
