"""The fastest weights, against closed forms and a general solver."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

import gossip
from gossip.consensus import mixing_solver
from gossip.consensus.constraints import Constraints
from gossip.consensus.mixing import mixing_weights
from gossip.consensus.mixing_program import MixingProgram
from tests.support import connected_graphs, dense_rows


def contraction(graph, scheme):
    return gossip.rate(graph, f"synchronous:weights={scheme}").contraction


def least_contraction(graph, is_markov):
    cvxpy = pytest.importorskip("cvxpy")
    rows, n = dense_rows(graph, "pairwise"), len(graph)
    weights = cvxpy.Variable(len(rows))
    mixing = np.eye(n) - rows.T @ cvxpy.diag(weights) @ rows
    objective = cvxpy.Minimize(cvxpy.sigma_max(mixing - 1 / n))
    return cvxpy.Problem(objective, [mixing >= 0] * is_markov).solve(solver="CLARABEL")


@pytest.mark.parametrize(
    ("graph", "scheme", "gap"),
    [
        ("path:60", "fmmc", 1 - np.cos(np.pi / 60)),  # Boyd, Diaconis, Sun and Xiao
        # Where all edges are alike, the best constant is best, if the limits allow it.
        ("star:60", "fdla", 2 / 61),
        ("star:60", "fmmc", 1 / 59),
        ("hypercube:6", "fdla", 2 / 7),
        ("complete:200", "fmmc", 1),
    ],
)
def test_closed_forms(graph, scheme, gap, caplog):
    assert 1 - contraction(graph, scheme) == pytest.approx(gap, rel=2e-7)
    assert not caplog.text


def test_no_scheme_beats_the_fastest_on_a_tree():
    fdla, fmmc, *others = (
        contraction("tree:63", scheme) for scheme in ("fdla", "fmmc", "metropolis", "max-degree")
    )
    assert fdla < fmmc < min(others)


@settings(max_examples=10)
@given(connected_graphs())
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("is_markov", [False, True])
def test_the_gap_and_its_bound_meet_at_a_general_solvers_optimum(is_markov, graph):
    network, random = gossip.read_network(graph), np.random.default_rng(0)
    program, best = (
        MixingProgram(network, is_markov=is_markov),
        1 - least_contraction(graph, is_markov),
    )
    found = mixing_solver.maximise_gap(
        program, mixing_weights(Constraints(network, "edges"), "lazy-metropolis")
    )
    assert (found.gap, found.gap_bound) == pytest.approx((best, best), abs=1e-6)
    if is_markov:
        assert found.weights.min() >= 0
        assert network.adjacency(found.weights).sum(axis=1).max() <= 1
    for _ in range(20):  # the bound holds far from the dual's feasible set too
        roots = random.normal(size=(2, network.n, 2)) * random.lognormal(size=(2, 1, 1))
        prices = random.normal(size=len(program.room))
        assert program.gap_bound(roots @ roots.mT, prices) >= found.gap - 1e-12


@pytest.mark.parametrize("scheme", ["fdla", "fmmc"])
@pytest.mark.parametrize("factored", [0, 100])
def test_the_methods_for_dense_networks_find_the_same_weights(scheme, factored, monkeypatch):
    graph = nx.lollipop_graph(6, 3)
    expected = 1 - contraction(graph, scheme)
    monkeypatch.setattr(mixing_solver, "QUICK_EDGES", 0)
    monkeypatch.setattr(mixing_solver, "_TRIAL_PRODUCTS", 5)
    monkeypatch.setattr(mixing_solver, "MAX_FACTORED_EDGES", factored)
    assert 1 - contraction(graph, scheme) == pytest.approx(expected, rel=1e-5)


def test_weights_that_fall_short_say_where_the_best_lies(monkeypatch, caplog):
    best = contraction("karate", "fmmc")
    monkeypatch.setattr(mixing_solver, "_MAX_ITERATIONS", 8)
    reached = contraction("karate", "fmmc")
    assert f"its contraction is {reached:.6g}," in caplog.text
    assert float(caplog.messages[0].split()[-1].rstrip(".")) < best < reached
