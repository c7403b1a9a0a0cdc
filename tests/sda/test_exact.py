import itertools

import networkx as nx
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from gossip.core.errors import InputError
from gossip.sda.theory.exact import MAX_ROWS, exact_decay, expected_error
from tests.sda.reference import edge_rows, neighbour_rows, row_decay, seeds, system


def steps_on_the_range(rows, chances, omega):
    """The Kronecker form of the second moment's recursion, and the basis that it is written in."""
    basis = scipy.linalg.orth(rows.T)
    units = rows @ basis / np.linalg.norm(rows, axis=1)[:, None]
    steps = [np.eye(len(u)) - omega * np.outer(u, u) for u in units]
    return sum(p * np.kron(step, step) for p, step in zip(chances, steps, strict=True)), basis


def centred(size, seed=0):
    values = np.random.default_rng(seed).normal(size=size)
    return values - values.mean(axis=0)


@pytest.mark.parametrize(
    ("graph", "model", "expected"),
    [
        (nx.complete_graph(10), edge_rows, 1 / 9),
        (nx.complete_graph(10), neighbour_rows, 1 / 9),
        (nx.star_graph(9), edge_rows, 7.5930578849e-2),
        (nx.cycle_graph(20), edge_rows, 4.8693931488e-3),
        (nx.cycle_graph(20), neighbour_rows, 1.5967210551e-4),
        (nx.karate_club_graph(), edge_rows, 5.9532779663e-3),
        (nx.karate_club_graph(), neighbour_rows, 5.0770850033e-4),
    ],
)
def test_exact_decay_of_known_graphs(graph, model, expected):
    assert exact_decay(*model(graph)) == pytest.approx(expected, rel=1e-10)


@given(seeds, st.integers(1, 6), st.integers(6, 30), st.floats(0.05, 1.95))
def test_decay_and_curve_match_the_kronecker_matrix(seed, rank, count, omega):
    rows = system(seed, count, 7, rank)[0]
    random = np.random.default_rng(seed)
    chances = random.dirichlet(np.ones(count))
    operator, basis = steps_on_the_range(rows, chances, omega)
    found, bound = exact_decay(rows, chances, omega), omega * row_decay(rows, chances)
    assert found == pytest.approx(1 - np.linalg.eigvalsh(operator)[-1], rel=1e-8)
    assert (2 - omega) * bound * (1 - 1e-9) <= found <= 2 * bound

    start = random.normal(size=(rank, 2))
    steps = [0, 1, 2, 5, 60] if rank > 1 else [0, 1]
    moments = [np.linalg.matrix_power(operator, k) @ (start @ start.T).ravel() for k in steps]
    expected = np.array(moments) @ np.eye(rank).ravel() / np.sum(start**2)
    curve = expected_error(rows, chances, basis @ start, steps, omega)
    np.testing.assert_allclose(curve, expected, rtol=1e-7, atol=1e-15 * (rank == 1))


def test_curve_is_the_mean_over_every_sequence_of_edges():
    graph = nx.lollipop_graph(3, 2)
    values, errors = centred(5), []
    for sequence in itertools.product(graph.edges, repeat=4):
        x = values.copy()
        for i, j in sequence:
            x[i] = x[j] = (x[i] + x[j]) / 2
        errors.append(x @ x / (values @ values))
    assert expected_error(*edge_rows(graph), values, [4])[0] == pytest.approx(np.mean(errors))


@pytest.mark.parametrize("model", [edge_rows, neighbour_rows])
def test_tiny_errors_keep_their_digits(model):
    rows, chances = model(nx.karate_club_graph())
    rows = scipy.sparse.csr_array(rows).toarray()
    operator, basis = steps_on_the_range(rows, chances, 1.0)
    values, vectors = np.linalg.eigh(operator)
    start = centred(34) @ basis
    weights = (np.outer(start, start).ravel() @ vectors) * (np.eye(33).ravel() @ vectors)
    steps = np.round(np.array([0.01, 1, 30, 500]) / (1 - values[-1]))
    expected = [weights @ values**k / (start @ start) for k in steps]
    assert expected[-1] < 1e-200
    curve = expected_error(rows, chances, centred(34), steps)
    np.testing.assert_allclose(curve, expected, rtol=1e-7)


def test_many_short_rows_follow_the_closed_form():
    # Enough rows for the sparse form of the recursion, and for folding the decomposition.
    curve = expected_error(*edge_rows(nx.complete_graph(100)), centred(100), [1, 1000, 10**17])
    np.testing.assert_allclose(curve, [98 / 99, (98 / 99) ** 1000, 0], rtol=1e-9)


def test_a_very_slow_system_keeps_its_digits():
    # Orthogonal rows: each component lasts until its row is first drawn.
    chances, steps = np.array([1e-13, 1e-6, 1 - 1e-6 - 1e-13]), np.array([1, 1e6, 1e13, 1e15])
    expected = np.exp(steps[:, None] * np.log1p(-chances)).mean(axis=1)
    np.testing.assert_allclose(expected_error(np.eye(3), chances, [1, 1, 1], steps), expected, 1e-6)


def test_the_slowest_part_is_found_when_rho_points_to_another():
    cycle, cycle_chances = edge_rows(nx.cycle_graph(14))
    lone = 1.2 * row_decay(cycle, cycle_chances)
    rows = scipy.sparse.block_diag([cycle, [[1.0]]])
    assert exact_decay(rows, [*cycle_chances, lone]) == pytest.approx(lone / (1 + lone), rel=1e-9)


def test_probabilities_that_cut_the_graph_leave_a_plateau():
    rows, _ = edge_rows(nx.path_graph(4))
    assert exact_decay(rows, [1, 0, 1]) == 0
    assert expected_error(rows, [1, 0, 1], [3, 1, -1, -3], [10**6])[0] == pytest.approx(16 / 20)


def test_a_row_that_is_never_drawn_changes_nothing():
    cycle, _ = edge_rows(nx.cycle_graph(6))
    with_zero = expected_error(cycle, [0, 1, 1, 1, 1, 1], centred(6), [5, 5000])
    np.testing.assert_allclose(with_zero, expected_error(cycle[1:], [1] * 5, centred(6), [5, 5000]))


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_scale_and_null_space_do_not_matter(scale):
    rows, chances = edge_rows(nx.cycle_graph(6))
    scaled = expected_error(rows * scale, chances, (centred(6) + 5) * scale, [3, 900])
    np.testing.assert_allclose(scaled, expected_error(rows, chances, centred(6), [3, 900]))


def test_past_the_limit_is_refused():
    assert MAX_ROWS >= 600 * 599 // 2
    with pytest.raises(InputError, match="at most 600"):
        exact_decay(scipy.sparse.eye_array(5000), np.ones(5000))


@pytest.mark.parametrize("steps", [[-1], [1.5], [np.nan], ["many"]])
def test_bad_steps_are_refused(steps):
    with pytest.raises(InputError, match="steps"):
        expected_error(np.eye(2), [1, 1], [1, 1], steps)
