import sys

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings

from gossip.core.errors import InputError
from gossip.sda.sketches import optimal
from gossip.sda.sketches.optimal import optimal_probabilities
from gossip.sda.solver.solve import solve
from tests.sda.reference import edge_rows, neighbour_rows, row_decay, seeds, system


@pytest.fixture
def cvxpy():
    return pytest.importorskip("cvxpy")


@pytest.fixture(params=["cvxpy", "interior"])
def either_solver(request, monkeypatch):
    if request.param == "interior":
        monkeypatch.setattr(optimal, "_GENERAL_RANK", 0)
    else:
        pytest.importorskip("cvxpy")
        monkeypatch.delattr(optimal, "least_weights")


def best_decay(rows):
    chances = optimal_probabilities(rows)
    assert chances.min() >= 0
    assert chances.sum() == pytest.approx(1, abs=1e-14)
    return row_decay(rows, chances)


# Fiedler, Absolute algebraic connectivity of trees (1990), for weights that sum to 1.
@pytest.mark.parametrize(
    ("tree", "lambda2"),
    [
        (nx.path_graph(4), 0.2),
        (nx.path_graph(5), 0.1),
        (nx.path_graph(10), 0.012121212121212121),
        (nx.star_graph(5), 0.2),
        (nx.Graph([(0, 1), (0, 2), (0, 3), (1, 4), (1, 5), (1, 6)]), 0.0875),
    ],
)
def test_published_optima_of_trees(either_solver, tree, lambda2):
    assert 2 * best_decay(edge_rows(tree)[0]) == pytest.approx(lambda2, rel=1e-7)


def test_gain_on_two_cliques(either_solver):
    rows, uniform = edge_rows(nx.barbell_graph(8, 0))
    assert best_decay(rows) / row_decay(rows, uniform) == pytest.approx(8.72, abs=0.005)


def test_a_long_path_meets_its_closed_form(caplog):
    n = 120
    assert 2 * best_decay(edge_rows(nx.path_graph(n))[0]) == pytest.approx(
        12 / (n * (n * n - 1)), rel=1e-7
    )
    assert not caplog.text


def test_tiny_decays_of_neighbour_averages(caplog):
    rows, uniform = neighbour_rows(nx.cycle_graph(120))  # by symmetry, none is better
    assert best_decay(rows) == pytest.approx(row_decay(rows, uniform), rel=1e-7)
    rows, usual = neighbour_rows(nx.path_graph(120))
    assert best_decay(rows) > 1.2 * row_decay(rows, usual)
    assert not caplog.text


@settings(max_examples=8)
@given(seeds)
def test_the_interior_method_agrees_with_the_plain_program(cvxpy, monkeypatch, seed):
    monkeypatch.setattr(optimal, "_GENERAL_RANK", 0)
    rows = system(seed, 12, 4, 4)[0]
    units = rows / np.linalg.norm(rows, axis=1)[:, None]
    chances = cvxpy.Variable(12, nonneg=True)
    least = cvxpy.lambda_min(sum(chances[i] * np.outer(u, u) for i, u in enumerate(units)))
    best = cvxpy.Problem(cvxpy.Maximize(least), [cvxpy.sum(chances) == 1]).solve("CLARABEL")
    assert best_decay(rows) == pytest.approx(best, rel=1e-6)


def test_a_poor_answer_is_not_passed_off_as_optimal(monkeypatch, caplog):
    monkeypatch.setattr("gossip.sda.sketches.optimal._MAX_ITERATIONS", 2)
    optimal_probabilities(edge_rows(nx.path_graph(40))[0])
    assert "short of the best" in caplog.text


def test_the_row_sketch_takes_them():
    A, b, _, B = system(0)
    best = solve(A, b, B=B, sketch="row:probabilities=optimal")
    assert best.status == "converged"
    assert best.rho < solve(A, b, B=B).rho


def test_cvxpy_is_not_needed(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    rows = edge_rows(nx.path_graph(4))[0]
    assert optimal_probabilities(rows) == pytest.approx([0.3, 0.4, 0.3], abs=1e-5)


def test_past_the_limit_is_refused():
    with pytest.raises(InputError, match="at most 500"):
        optimal_probabilities(scipy.sparse.eye_array(501))
