import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse

import gossip
from tests.support import connected_graphs, dense_rows

MODELS = st.sampled_from(["pairwise", "neighbour"])


@given(connected_graphs(), MODELS)
def test_the_matrices_are_the_papers(graph, model):
    rows = gossip.constraints(graph, model)
    assert sparse.issparse(rows.A)
    np.testing.assert_allclose(rows.A.toarray(), dense_rows(graph, model), atol=1e-15)
    assert (rows.nodes, rows.edges) == (list(graph), list(graph.edges))


@given(connected_graphs(), MODELS)
def test_a_spanning_tree_forces_consensus_and_nothing_more(graph, model):
    rows = gossip.constraints(graph, f"{model}:subgraph=spanning-tree")
    assert nx.is_tree(nx.Graph(rows.edges))
    assert all(graph.has_edge(*edge) for edge in rows.edges)
    np.testing.assert_allclose(
        np.abs(linalg.null_space(rows.A.toarray())).T, [[len(graph) ** -0.5] * len(graph)]
    )


def test_a_given_subgraph_is_the_only_one_used():
    run = gossip.simulate("complete:6", variant=gossip.pairwise(subgraph=nx.path_graph(6)))
    assert run.edges == list(nx.path_graph(6).edges)
    assert run.rate.decay == pytest.approx((2 - 2 * np.cos(np.pi / 6)) / 10)
    assert run.rate.lambda2 == pytest.approx(6)


KITE = nx.Graph([("a", "b", {"weight": 1}), ("a", "c", {"weight": 2}), ("a", "d", {"weight": 3})])
KITE.add_edge("b", "c", weight=4)


@pytest.mark.parametrize(
    ("variant", "rates"),
    [
        ("pairwise", [1, 1, 1, 1]),
        ("pairwise:probabilities=node-clock", [1 / 3 + 1 / 2, 1 / 3 + 1 / 2, 1 / 3 + 1, 1]),
        ("pairwise:probabilities=weights", [1, 2, 3, 4]),
        (gossip.pairwise(probabilities=[0, 1, 1, 2]), [0, 1, 1, 2]),
        (
            gossip.pairwise(
                probabilities={("c", "b"): 9, ("a", "b"): 1, ("c", "a"): 2, ("a", "d"): 3}
            ),
            [1, 2, 3, 9],
        ),
        ("neighbour", [1 + 1 / 3, 1 + 1 / 2, 1 + 1 / 2, 2]),
        ("neighbor:probabilities=uniform", [1, 1, 1, 1]),
        ("neighbour:probabilities=weights", [6, 5, 6, 3]),
        (gossip.neighbour(probabilities={"d": 0, "c": 1, "b": 2, "a": 3}), [3, 2, 1, 0]),
    ],
)
def test_firing_probabilities(variant, rates):
    np.testing.assert_allclose(
        gossip.constraints(KITE, variant).probabilities, np.divide(rates, sum(rates))
    )
    assert gossip.simulate(KITE, variant=variant).status == "converged"


def test_row_norms_take_node_weights_into_account():
    rows = gossip.constraints("path:3", "pairwise:probabilities=row-norm", node_weights=[1, 2, 4])
    np.testing.assert_allclose(rows.probabilities, [2 / 3, 1 / 3])
    assert rows.B.diagonal().tolist() == [1, 2, 4]


@pytest.mark.parametrize(
    ("variant", "complaint"),
    [
        (gossip.pairwise(probabilities=[1, 1, 0, 1]), "cut the graph: node 'd'"),
        (gossip.pairwise(probabilities=[1, -1, 1, 1]), r"negative at edge \('a', 'c'\)"),
        (gossip.pairwise(probabilities=[1, np.nan, 1, 1]), r"NaN or infinite at edge \('a', 'c'\)"),
        (gossip.pairwise(probabilities={("a", "b"): 1}), "missing for edge"),
        (gossip.neighbour(probabilities=[1, 0, 0, 1]), "cut the graph.*'b', 'c'"),
        ("pairwise:probabilities=unifrom", "Did you mean 'uniform'"),
        (gossip.pairwise(subgraph=[("a", "b"), ("a", "c")]), "node 'd' would be cut off"),
        (gossip.pairwise(subgraph=[("b", "d")]), "is not an edge"),
        (gossip.custom(rows=["xa = xb", "xa = xc"]), "do not force consensus: node 'd'"),
        (gossip.custom(rows=["xa = xb", "xa = 2 xc"]), "row 2 forces more than consensus"),
        (gossip.custom(rows=["xa = xb", "xa = xc", "xb = xd"]), "row 3 has nodes that cannot talk"),
        (gossip.custom(rows=["xa = xb xc"]), "Cannot read"),
        (gossip.custom(rows=["xa = xz"]), "Unknown node 'z'"),
    ],
)
def test_rows_that_cannot_reach_the_average_are_refused(variant, complaint):
    with pytest.raises(gossip.InputError, match=complaint):
        gossip.simulate(KITE, variant=variant)


@pytest.mark.parametrize("links", [gossip.Links(), gossip.Links(loss=0.2, latency=0.01)])
def test_the_papers_own_constraints_reach_the_average(links, tmp_path):
    (file := tmp_path / "rows.txt").write_text(
        "x1 = x2 + x4 − x3\n# a note\n2 x2 = x1 + x[3]\nx3 = 5x4 - 4x1\n"
    )
    graph, variant = nx.complete_graph([1, 2, 3, 4]), f"custom:{file}"
    expected = [[1, -1, 1, -1], [-1, 2, -1, 0], [4, 0, 1, -5]]
    assert gossip.constraints(graph, variant).A.toarray().tolist() == expected
    run = gossip.simulate(graph, [1, 2, 3, 10], variant=variant, links=links, tol=1e-20)
    np.testing.assert_allclose(run.x, 4, atol=1e-8)
    np.testing.assert_allclose(run.c + np.transpose(expected) @ run.y, run.x, atol=1e-8)
