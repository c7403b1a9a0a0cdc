"""Other libraries' files, archives, and the finer points of DOT, GEXF and matrices."""

import io
import json
import zipfile

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from gossip.core.errors import InputError

KITE = nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)])
DENSE = nx.to_numpy_array(KITE)
SPARSE = scipy.sparse.csc_array(DENSE)


def written(save, *arrays, stream=io.BytesIO, **named):
    save(file := stream(), *arrays, **named)
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


FROM_ZERO = {
    "dense.npy": written(np.save, DENSE.astype(bool)),
    "pairs.npy": written(np.save, np.array(KITE.edges)),
    "edge_index.npy": written(np.save, np.array(KITE.edges).T),
    "sparse.npz": written(scipy.sparse.save_npz, SPARSE),
    "several.npz": written(np.savez, features=np.ones((5, 3)), W=DENSE),
    "kite.g6": nx.to_graph6_bytes(KITE) + b"A_\n",
    "bare": nx.to_graph6_bytes(KITE, header=False),
    "kite.s6": nx.to_sparse6_bytes(KITE, header=False),
    "one.zip": zipped({"k/k.adjlist": "\n".join(nx.generate_adjlist(KITE)), "k/readme.html": ""}),
    "described.zip": zipped({"k.txt": "A kite", "k.gml": "\n".join(nx.generate_gml(KITE))}),
}
FROM_ONE = {
    "kite.mat": written(scipy.io.savemat, {"Setting": {"A": SPARSE, "coord": np.eye(5)}}),
    "kite.rua": written(scipy.io.hb_write, SPARSE, stream=io.StringIO),
    "kite.psa": "Kite\n  2  1  1  0  0\nPSA  5  5  5  0\n(6I1) (5I1)\n134566\n23345\n",
}


@pytest.mark.parametrize("name", FROM_ZERO | FROM_ONE)
def test_every_format_gives_the_kite(read, name):
    network, first = read((FROM_ZERO | FROM_ONE)[name], name), name in FROM_ONE
    edges = sorted(sorted(pair) for pair in network.edge_labels())
    assert edges == [[a + first, b + first] for a, b in KITE.edges]


def test_one_of_several_arrays_is_named(read):
    content = written(np.savez, roads=DENSE, rail=np.eye(5, k=1))
    with pytest.raises(InputError, match="--format arrays:name=roads"):
        read(content)
    assert read(content, format="arrays:name=roads").m == 5
    assert read(content, format="arrays:name=rail").m == 4


def test_an_array_of_points_takes_a_radius(read):
    content = written(np.save, np.array([[0, 0.5], [1, 0.5], [2.5, 0.5]]))
    with pytest.raises(InputError, match="--radius"):
        read(content)
    assert read(content, radius=1).edge_labels() == [(0, 1)]


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("wide.npy", written(np.save, np.ones((5, 4))), r"shape \(5, 4\)"),
        ("gaps.npy", written(np.save, np.full((4, 4), np.nan)), "finite"),
        ("objects.npy", written(np.save, np.array([{}])), "never loaded"),
        ("cut.g6", "Dh", "cut short"),
        ("huge.s6", ":~~~~~~~~", "limit"),
        ("two.zip", zipped({"a.csv": "1,2", "b.csv": "1,2"}), "'a.csv', 'b.csv'"),
        ("cut.zip", FROM_ZERO["one.zip"][:60], "cut short"),
        (
            "labels.csv",
            "x,Ash,Elm,Fir\nAsh,,4,7\nElm,4,,5\nOak,7,5,",
            "line 1: .*'Fir'.*'Oak' on line 4",
        ),
        ("slip.csv", "d,c,b,a,\n?!,0,1.5,0,a\n0,1,0,1.5,b\n1,0,1,0,c\n0,1,0,2.5,d", "no square"),
        ("twice.csv", "a,b,b\n0,1,1\n1,0,1\n1,1,0", "line 1: two nodes are labelled 'b'"),
    ],
    ids=range(10),
)
def test_faults_are_named(read, name, content, complaint):
    with pytest.raises(InputError, match=complaint):
        read(content, name)


def weights(network):
    names = ("".join(sorted(pair)) for pair in network.edge_labels())
    return dict(zip(names, network.edge_attributes["weight"], strict=True))


def test_a_matrix_may_have_its_labels_on_the_right(read):
    network = read("d,c,b,a,\n2.5,0,1.5,0,a\n0,1,0,1.5,b\n1,0,1,0,c\n0,1,0,2.5,d")
    assert weights(network) == {"ab": 1.5, "ad": 2.5, "bc": 1, "cd": 1}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("strict graph { a -- b [weight=1]; b -- c; b -- a [weight=9] }", {"ab": 9, "bc": 1}),
        ("strict graph { a -- b [weight=2]; edge [weight=7]; a -- b }", {"ab": 2}),
        ("strict digraph { a -> b [weight=2]; b -> a [weight=3] }", {"ab": 2}),
        ("graph { a -- b [weight=2]; a -- b [weight=9] }", {"ab": 2}),
        (
            "graph { subgraph s { edge [weight=5]; a -- b } subgraph s { b -- c } c -- a }",
            {"ab": 5, "bc": 5, "ac": 1},
        ),
        (
            "graph { subgraph s { a -- b } edge [weight=4]; subgraph s { b -- c } }",
            {"ab": 1, "bc": 4},
        ),
    ],
)
def test_weights_in_dot(read, text, expected):
    assert weights(read(text)) == expected


def test_a_dynamic_gexf_file_says_that_its_times_were_dropped(read, caplog):
    graph = nx.Graph([(0, 1)])
    read("\n".join(nx.generate_gexf(graph)))
    assert "times" not in caplog.messages[0].partition("GEXF")[2]
    graph.add_edge(1, 2, start=3, end=4)
    assert read("\n".join(nx.generate_gexf(graph))).m == 2
    assert "Dropped the times of this dynamic graph" in caplog.text


@pytest.mark.parametrize(
    "graph",
    [
        [{"data": {"id": "a"}}, {"data": {"id": "b"}}, {"data": {"source": "a", "target": "b"}}],
        {"elements": [{"data": {"source": "a", "target": "b"}}]},
        {"graph": {"nodes": {"a": {}, "b": {}}, "edges": [{"source": "a", "target": "b"}]}},
        {"nodes": [{"id": "a"}, {"id": "b"}], "adjacency": [[{"id": "b"}], []]},
        {"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": {"id": "a"}, "target": "b"}]},
        {"nodes": [{"name": "a"}, {"name": "b"}], "links": [[0, 1]]},
    ],
)
def test_each_dialect_of_json_gives_its_one_edge(read, graph):
    assert read(json.dumps(graph)).edge_labels() == [("a", "b")]
