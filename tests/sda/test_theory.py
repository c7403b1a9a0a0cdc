"""The paper's statements, each against dense linear algebra or against runs."""

import itertools

import networkx as nx
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

from gossip.sda.solver.solve import solve
from tests.sda import reference
from tests.sda.reference import neighbour_rows, pinv, projection, seeds, system


def theory(A, b, **options):
    return solve(A, b, steps=0, exact=True, **options).theory


@given(seeds, st.integers(1, 5))
def test_optima_match_their_closed_forms(seed, rank):
    A, b, c, B = system(seed, rank=rank)
    found, x = theory(A, b, c=c, B=B), projection(A, b, c, B)
    assert found.rank == rank
    np.testing.assert_allclose(found.x_star, x, atol=1e-10)
    y = pinv(A @ np.linalg.inv(B) @ A.T) @ (b - A @ c)
    np.testing.assert_allclose(found.y_star, y, atol=1e-10)
    assert found.optimum == pytest.approx((x - c) @ B @ (x - c) / 2)


@pytest.mark.parametrize(
    ("spec", "sets"),
    [
        ("row:probabilities=uniform", [[i] for i in range(6)]),
        ("block:2", list(itertools.combinations(range(6), 2))),
        ("block:5", list(itertools.combinations(range(6), 5))),
        ("partition:4", [[0, 1, 2, 3], [4, 5]]),
        ("count-sketch:3", list(itertools.product(range(6), repeat=3))),
    ],
)
@settings(max_examples=8)
@given(seed=seeds)
def test_H_rho_and_the_lower_bound_of_finite_distributions(spec, sets, seed):
    A, b, _, B = system(seed, 6, 5, 4)
    sketches = [np.eye(6)[:, list(rows)] for rows in sets]
    found, H = theory(A, b, B=B, sketch=spec), reference.mean_inverse(A, B, sketches)
    np.testing.assert_allclose(found.H, H, atol=1e-7 * np.abs(H).max())
    assert found.decay == pytest.approx(reference.decay(A, B, H), rel=1e-7)
    assert found.uncertainty is None
    mean_rank = np.mean([np.linalg.matrix_rank(S.T @ A, tol=1e-10) for S in sketches])
    assert found.rho_lower_bound == pytest.approx(1 - mean_rank / 4)
    assert found.rho_lower_bound - 1e-12 <= found.rho < 1


@given(seeds, st.integers(1, 4), st.integers(1, 4))
def test_H_is_nonsingular_exactly_when_the_sketches_span(seed, count, rank):
    A, b, _, B = system(seed, 4, 5, rank)
    random = np.random.default_rng(seed)
    sketches = [random.normal(size=(4, random.integers(1, 4))) for _ in range(count)]
    spans = np.linalg.matrix_rank(np.hstack([S @ S.T @ A for S in sketches]), tol=1e-9) == 4
    found = theory(A, b, B=B, sketch=sketches)
    assert found.nonsingular == spans
    assert (np.linalg.matrix_rank(found.H, tol=1e-13 * found.H.max()) == 4) == spans


def test_covering_every_row_does_not_make_H_nonsingular():
    A, b = np.array([[1.0, 0], [1, 0], [0, 1]]), [1, 1, 2]
    assert theory(A, b, sketch=list(np.eye(3))).nonsingular
    # The repeated rows are only ever seen together. H is singular, and the run converges anyway.
    together = solve(A, b, sketch="partition:2", exact=True)
    assert (together.theory.nonsingular, together.status) == (False, "converged")


def test_a_sample_never_proves_H_singular():
    assert theory(np.eye(2), [1, 1], sketch=lambda _: [1, 0]).nonsingular is None


def test_sketches_that_miss_a_direction_have_no_rate():
    found = solve(np.eye(3), [1, 2, 3], probabilities=[1, 1, 0], exact=True)
    assert (found.theory.nonsingular, found.rho, found.status) == (False, 1, "stalled")
    assert "H is singular" in found.message


@given(seeds)
def test_row_norm_probabilities_give_the_kaczmarz_rate(seed):
    A, b, *_ = system(seed)
    squares = np.linalg.svd(A, compute_uv=False) ** 2
    assert theory(A, b).decay == pytest.approx(squares[2] / squares.sum())
    assert theory(A, b, omega=0.5).decay == pytest.approx(0.75 * squares[2] / squares.sum())


def test_an_estimate_is_labelled_and_covers_the_truth():
    # With orthogonal rows a Gaussian sketch favours no direction, so decay is size / rank.
    found = solve(np.eye(10), np.ones(10), sketch="gaussian:2", steps=0).theory
    assert abs(found.decay - 0.2) <= found.uncertainty < 0.03


def test_an_estimate_of_blocks_covers_the_exact_value(monkeypatch):
    A, b, *_ = system(3, 14, 8, 8)
    exact = solve(A, b, sketch="block:3", steps=0).theory
    monkeypatch.setattr("gossip.sda.sketches.distributions.MAX_OUTCOMES", 10)
    estimate = solve(A, b, sketch="block:3", steps=0).theory
    assert exact.uncertainty is None
    assert abs(estimate.decay - exact.decay) <= estimate.uncertainty < 0.1 * exact.decay


@given(seeds)
def test_rank_one_converges_in_a_step(seed):
    A, b, c, B = system(seed, rank=1)
    found = solve(A, b, c, B, seed=seed)
    assert (found.status, found.steps) == ("converged", 1)
    assert found.rho == pytest.approx(0, abs=1e-14)
    assert found.theory.rho_lower_bound == 0


@given(seeds)
def test_B_equal_to_A_is_self_dual(seed):
    _, _, b, A = system(seed)
    found = solve(A, b, sketch="coordinate", seed=seed, steps=25, tol=0)
    assert found.x.tolist() == found.y.tolist()
    assert found.theory.decay == pytest.approx(np.linalg.eigvalsh(A)[0] / np.trace(A))
    assert solve(A, b, B=A.copy(), seed=seed, steps=25, tol=0).x.tolist() == found.x.tolist()
    np.testing.assert_allclose(
        solve(A, b, B="A", sketch="block:2").x, np.linalg.solve(A, b), 0, 1e-8
    )


@pytest.mark.parametrize("n", [3, 8, 25])
def test_model_2_on_a_complete_graph_has_the_rate_of_model_1(n):
    A, _ = neighbour_rows(nx.complete_graph(n))
    lambda2, edges = n, n * (n - 1) / 2
    assert theory(A, np.zeros(n)).rho == pytest.approx(1 - lambda2 / (2 * edges))


@given(seeds)
def test_the_primal_method_converges_to_the_shifted_limit(seed):
    A, b, c, B = system(seed)
    x0 = np.random.default_rng(seed + 1).normal(size=5)
    null = scipy.linalg.null_space(A, rcond=1e-10)
    t = null @ np.linalg.solve(null.T @ B @ null, null.T @ B @ (x0 - c))
    found = solve(A, b, c, B, x0)
    np.testing.assert_allclose(found.theory.shift, t, atol=1e-10)
    np.testing.assert_allclose(found.x, projection(A, b, c, B) + t, atol=1e-8)
    assert "duality_gap" not in found.trace


def test_decay_grows_at_least_linearly_with_the_block_size():
    A = np.random.default_rng(0).uniform(size=(8, 12))
    per_row = [theory(A, np.ones(8), sketch=f"block:{size}").decay / size for size in range(1, 9)]
    assert np.all(np.diff(per_row) > 0)
    assert per_row[-1] == pytest.approx(1 / 8)


@given(seeds, st.integers(0, 12))
def test_the_trace_holds_the_papers_quantities(seed, steps):
    A, b, c, B = system(seed)
    found = solve(A, b, c, B, y0=np.arange(7.0), seed=seed, steps=steps, tol=0)
    x, y, best = found.x, found.y, projection(A, b, c, B)
    primal, optimum = (x - c) @ B @ (x - c) / 2, (best - c) @ B @ (best - c) / 2
    dual = (b - A @ c) @ y - y @ A @ np.linalg.solve(B, A.T @ y) / 2
    expected = {
        "residual": np.linalg.norm(A @ x - b) / np.linalg.norm(b),
        "primal": primal,
        "dual": dual,
        "duality_gap": primal - dual,
        "dual_suboptimality": optimum - dual,
        "primal_suboptimality": primal - optimum,
    }
    assert {name: found.trace[name][-1] for name in expected} == pytest.approx(expected, abs=1e-9)


def test_means_over_runs_follow_the_exact_curve_and_stay_under_all_five_bounds():
    A, b, c, B = system(2, 9, 6, 5)
    options = {"y0": np.ones(9), "steps": 24, "tol": 0, "record_every": 6}
    traces = [solve(A, b, c, B, seed=seed, **options).trace for seed in range(300)]
    known = solve(A, b, c, B, exact=True, **options).trace
    bounded = [name.removesuffix("_bound") for name in known if name.endswith("_bound")]
    assert len(bounded) == 5
    for name in bounded:
        mean = np.mean([trace[name] for trace in traces], axis=0)
        assert np.all(mean <= known[f"{name}_bound"] * (1 + 1e-12)), name
    errors = np.array([trace["error"] for trace in traces])
    spread = 4 * errors.std(axis=0) / len(errors) ** 0.5 + 1e-12
    assert np.all(np.abs(errors.mean(axis=0) - known["expected_error"]) <= spread)
