"""Random graphs, written by other libraries where they can, read back the same."""

import csv
import json

import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from gossip.inputs.networks import file
from gossip.inputs.networks.readers import edges
from gossip.inputs.networks.sources import read_network
from gossip.inputs.networks.tables import bulk

AWKWARD = [
    "=1+1",
    "$x$",
    "<b>",
    "007",
    "7",
    "7.0",
    "a b",
    "x,y",
    "Łódź",
    "東京",
    "R&D",
    "NA",
    "it's",
]


@st.composite
def graphs(draw, names):
    n = draw(st.integers(5, 9))
    graph = nx.gnp_random_graph(n, 0.6, seed=draw(st.integers(0, 999)))
    graph.add_edges_from([(0, 1), (0, 2), (0, 3), (1, 2)])
    for _, _, data in graph.edges(data=True):
        data["weight"] = draw(st.integers(1, 99)) / 4
    labels = draw(st.lists(names, min_size=n, max_size=n, unique=True))
    if all(str(label)[0].isdigit() for label in labels) and isinstance(labels[0], str):
        labels[0] = "text"
    return nx.relabel_nodes(graph, dict(enumerate(labels)))


def edge_rows(graph):
    isolated = [[node, None, None] for node in nx.isolates(graph)]
    return [["Source", "Target", "Weight"], *graph.edges(data="weight"), *isolated]


def write_rows(rows, path, **dialect):
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream, **dialect).writerows(rows)


def write_matrix(graph, path):
    rows = zip(graph, nx.to_numpy_array(graph).tolist(), strict=True)
    write_rows([["", *graph], *([node, *row] for node, row in rows)], path)


def write_xlsx(graph, path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes come first"])
    sheet = book.create_sheet("Data")
    for row in edge_rows(graph):
        sheet.append(row)
    for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save(path)


def write_dot(graph, path):
    nodes = [f'"{node}"' for node in graph]
    links = [f'"{a}" -- "{b}" [weight={w}]' for a, b, w in graph.edges(data="weight")]
    path.write_text("graph {\n" + ";\n".join(nodes + links) + "}", encoding="utf-8")


WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "pajek": nx.write_pajek,
    "links": lambda g, path: path.write_text(json.dumps(nx.node_link_data(g, edges="links"))),
    "edges": lambda g, path: path.write_text(json.dumps(nx.node_link_data(g, edges="edges"))),
    "adjacency json": lambda g, path: path.write_text(json.dumps(nx.adjacency_data(g))),
    "cytoscape": lambda g, path: path.write_text(json.dumps(nx.cytoscape_data(g))),
    "csv": lambda g, path: write_rows(edge_rows(g), path),
    "tsv": lambda g, path: write_rows(edge_rows(g), path, delimiter="\t"),
    "matrix": write_matrix,
    "xlsx": write_xlsx,
    "dot": write_dot,
}


def assert_same(network, graph):
    assert set(network.labels) == set(graph)
    pairs = map(frozenset, network.edge_labels())
    assert dict(zip(pairs, network.edge_attributes["weight"], strict=True)) == {
        frozenset((a, b)): weight for a, b, weight in graph.edges(data="weight")
    }


@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=15)
@given(graph=graphs(st.sampled_from(AWKWARD)) | graphs(st.integers(-5, 10**12)))
def test_labelled_formats(kind, graph, tmp_path):
    WRITERS[kind](graph, tmp_path / "file")
    assert_same(read_network(tmp_path / "file"), graph)


@given(graphs(st.integers(0, 50)), st.sampled_from([nx.write_edgelist, nx.write_weighted_edgelist]))
def test_edge_lists(tmp_path, graph, writer):
    graph.remove_nodes_from(list(nx.isolates(graph)))
    writer(graph, tmp_path / "file")
    assert_same(read_network(tmp_path / "file"), graph)


@given(graphs(st.integers(0, 50)))
def test_matrices_without_labels(tmp_path, graph):
    graph.add_edge(*list(graph)[:2], weight=0.5)
    np.savetxt(tmp_path / "file", nx.to_numpy_array(graph))
    assert_same(read_network(tmp_path / "file"), nx.convert_node_labels_to_integers(graph))
    scipy.io.mmwrite(tmp_path / "file.mtx", nx.to_scipy_sparse_array(graph))
    assert_same(read_network(tmp_path / "file.mtx"), nx.convert_node_labels_to_integers(graph, 1))


@pytest.mark.parametrize(
    ("top", "row", "last", "in_bulk"),
    [
        ("# Nodes: 1\n", "{}\t{}", "# the end", True),
        ("% bip\n", "{} {} 1e-05 1600000000", "", True),
        ("% directed\n", "{},{}", "9000000000000,-4", True),
        ("to,kind,from,weight\n", "{},road,{},-0.5", "", True),
        ("", '"node {}","node {}"', "", True),
        ("", "{} {}", "007 +7", True),
        ("", "{} {}", "1 " + "9" * 25, True),
        ("", "{} {}", "1,2", True),
        ("", "{} {}", "12345", False),
        ("from,to\n", "{},{}", "from,to", False),
        ("", "n{},n{}", " n1 ,n2", False),
        ("", "{}\t{}\t2", "1\t4000\t2,5", False),
    ],
)
def test_a_long_list_reads_the_same_in_bulk_as_by_rows(read, monkeypatch, top, row, last, in_bulk):
    pairs = np.random.default_rng(0).integers(0, 900, (3000, 2))
    text = top + "".join(row.format(*pair) + "\n" for pair in pairs) + last
    monkeypatch.setattr(file, "HEAD", len(text))
    slow = read(text)

    results = []
    monkeypatch.setattr(file, "HEAD", len(text) // 3)
    monkeypatch.setattr(bulk, "BLOCK", 1000)
    monkeypatch.setattr(
        edges, "read_in_bulk", lambda *a: results.append(bulk.read_in_bulk(*a)) or results[0]
    )
    fast = read(text)
    assert (results[0] is not None) == in_bulk
    assert list(fast.labels) == list(slow.labels)
    assert fast.dropped == slow.dropped
    np.testing.assert_equal(fast.ends, slow.ends)
    np.testing.assert_equal(fast.edge_attributes, slow.edge_attributes)
