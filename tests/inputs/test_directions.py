"""Directed networks, and a network for each round."""

import json

import networkx as nx
import numpy as np
import pytest

from gossip.core.errors import InputError
from gossip.inputs.networks.sources import read_network, require_connected
from gossip.inputs.values.node_values import node_values

ARCS = [(1, 2), (2, 1), (2, 3), (3, 1)]
GRAPH = nx.DiGraph(ARCS)
LINKS = [{"source": i, "target": j} for i, j in ARCS]


def arcs(network, which=slice(None)):
    return sorted(network.edge_labels(which))


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 1\n2 3\n3 1\n2 3\n3 3",
        "% asym unweighted\n1 2\n2 1\n2 3\n3 1",
        "Source,Target,Type\n1,2,Undirected\n2,3,Directed\n3,1,Directed",
        ",1,2,3\n1,0,1,0\n2,1,0,1\n3,1,0,0",
        "%%MatrixMarket matrix coordinate pattern general\n3 3 4\n1 2\n2 1\n2 3\n3 1",
        "*Vertices 3\n*Edges\n1 2\n*Arcs\n2 3\n3 1",
        "digraph { 1 -> 2 -> 3 -> 1; 2 -> 1 }",
        json.dumps({"nodes": [{"id": i} for i in GRAPH], "links": LINKS}),
        "\n".join(nx.generate_gml(GRAPH)),
        '<graphml><graph edgedefault="directed"><edge source="1" target="2" directed="false"/>'
        '<edge source="2" target="3"/><edge source="3" target="1"/></graph></graphml>',
        '<gexf><graph defaultedgetype="directed"><edge source="1" target="2" type="mutual"/>'
        '<edge source="2" target="3"/><edge source="3" target="1"/></graph></gexf>',
    ],
)
def test_every_format_keeps_its_arcs_or_names_the_flag(read, text, caplog):
    network = read(text, directed=True)
    assert network.directed
    assert arcs(network) == ARCS
    assert "direct" not in caplog.messages[0].partition(" as ")[2]
    assert read(text).m == 3
    assert "--directed" in caplog.messages[1]


def test_rows_listed_both_ways_or_one_way_alone_suggest_no_directions(read, caplog):
    read("1 2\n2 1\n2 3\n3 2")
    read("1 2\n2 3\n1 2")
    assert "--directed" not in caplog.text


def test_a_digraph_and_its_matrix_give_the_same_arcs():
    graph = nx.gnp_random_graph(12, 0.3, seed=0, directed=True)
    for source in (graph, nx.to_numpy_array(graph), nx.to_scipy_sparse_array(graph)):
        network = read_network(source, directed=True)
        assert arcs(network) == sorted(graph.edges)
        assert np.bincount(network.ends[:, 0], minlength=network.n).tolist() == [
            d for _, d in graph.out_degree
        ]
        assert (network.adjacency().toarray() == nx.to_numpy_array(nx.Graph(graph))).all()
    assert read_network(network) is network


def test_opposite_arcs_keep_their_own_weights(read):
    network = read("a b 0\nb a 7\na b 5", directed=True, format="edges")
    assert network.edge_attributes["weight"].tolist() == [5, 7]


def test_a_source_without_directions_gives_both_arcs_and_says_so(write, caplog):
    path = nx.path_graph(3)
    files = write("% sym unweighted\n0 1\n1 2", "a"), write("graph { 0 -- 1 -- 2 }", "b")
    for source in ("path:3", path, nx.to_numpy_array(path), read_network(path), *files):
        assert arcs(read_network(source, directed=True)) == [(0, 1), (1, 0), (1, 2), (2, 1)]
        assert "each edge is an arc each way" in caplog.messages[-1]


@pytest.mark.parametrize("seed", range(3))
def test_the_largest_strong_component_is_networkx_s(seed):
    graph = nx.gnp_random_graph(30, 0.07, seed=seed, directed=True)
    parts = sorted(nx.strongly_connected_components(graph), key=len)
    with pytest.raises(
        InputError, match=f"not strongly.* {len(parts)} strong .* {len(parts[-1])},"
    ):
        require_connected(read_network(graph, directed=True))
    largest = read_network(graph, directed=True, largest_component=True)
    assert arcs(largest) == sorted(graph.subgraph(parts[-1]).edges)
    require_connected(largest)


@pytest.mark.parametrize(("n", "hops"), [(2, [1]), (3, [1, 2]), (8, [1, 2, 4]), (9, [1, 2, 4, 8])])
def test_one_peer_takes_the_exponential_graph_s_hops_in_turn(n, hops):
    network, static = read_network(f"one-peer:{n}"), read_network(f"exponential:{n}")
    expected = [[(i, (i + hop) % n) for i in range(n)] for hop in hops]
    assert [arcs(network, each) for each in network.rounds] == expected
    assert (arcs(static), static.directed, static.rounds) == (arcs(network), True, None)


def test_one_node_has_one_empty_round():
    assert [len(each) for each in read_network("one-peer:1").rounds] == [0]


def test_rounds_match_nodes_by_label(caplog):
    first, last = nx.Graph([("b", "a", {"weight": 2})]), nx.DiGraph(["ab", "ca"])
    first.nodes["a"]["size"], last.nodes["a"]["size"], last.nodes["c"]["size"] = 1, 5, 3
    network = read_network([first, nx.empty_graph("ad"), last], largest_component=True)
    assert (network.labels, network.directed) == (["b", "a", "c"], False)
    assert [arcs(network, each) for each in network.rounds] == [
        [("b", "a")],
        [],
        [("b", "a"), ("c", "a")],
    ]
    np.testing.assert_equal(network.node_attributes["size"], [np.nan, 1, 3])
    np.testing.assert_equal(network.edge_attributes["weight"], [2, np.nan])
    assert "--directed" in caplog.text
    assert "parallel" not in caplog.text
    network = read_network((first, last), directed=True)
    assert [arcs(network, each) for each in network.rounds] == [
        [("a", "b"), ("b", "a")],
        [("a", "b"), ("c", "a")],
    ]


def test_rounds_come_from_any_source(write):
    network = read_network(["one-peer:4", write("0 3\n3 1"), np.eye(4, k=1)])
    assert network.directed
    assert [len(each) for each in network.rounds] == [4, 4, 2, 3]
    both = read_network(read_network(["path:2", "path:3"]), directed=True)
    assert [arcs(both, each) for each in both.rounds] == [[(0, 1), (1, 0)], arcs(both)]


@pytest.mark.parametrize("source", [[], [(0, 1), (1, 2)], [[0, 1], [1, 0]]])
def test_a_list_of_anything_else_is_refused(source):
    with pytest.raises(InputError, match="a graph for each round"):
        read_network(source)


def test_a_ring_is_a_cycle_and_values_may_be_inline(write, monkeypatch):
    ring = read_network("ring:3")
    assert arcs(ring) == arcs(read_network("cycle:3"))
    assert node_values(ring, "1, -2.5,3e2").tolist() == [1, -2.5, 300]
    with pytest.raises(InputError, match="'x' among the values"):
        node_values(ring, "1,x,3")
    with pytest.raises(InputError, match="2 values for 3 nodes"):
        node_values(ring, "1.5,2")
    monkeypatch.chdir(write("id,value\n0,7\n1,8\n2,9", "1,2,3").parent)
    assert node_values(ring, "1,2,3").tolist() == [7, 8, 9]
