"""Extended Kaczmarz against NumPy's pseudoinverse."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from gossip.sda.linalg import dense
from gossip.sda.solver.files import read_system
from gossip.sda.solver.solve import solve
from tests.sda.reference import pinv, projection, seeds, system
from tests.support import PUBLIC_DATA, needs_public_data

SHAPES = {"tall": (12, 4, 4), "wide": (4, 9, 4), "deficient": (9, 6, 3), "both": (5, 8, 3)}


def noisy(seed, *shape):
    A, b, c, B = system(seed, *shape)
    return A, b + np.random.default_rng(seed + 1).normal(size=len(b)), c, B


def normal_residual(A, b, x):
    return np.linalg.norm(A.T @ (A @ x - b)) / np.linalg.norm(A.T @ b)


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=6)
@given(seed=seeds, sparse=st.booleans(), theory=st.booleans())
def test_noisy_systems_reach_the_best_fit_nearest_to_c(shape, seed, sparse, theory):
    A, b, c, _ = noisy(seed, *SHAPES[shape])
    given_A = scipy.sparse.csr_array(A) if sparse else A
    found = solve(given_A, b, c, least_squares=True, seed=seed, theory=theory)
    best = c + pinv(A) @ (b - A @ c)
    assert (found.status, found.message) == ("converged", None)
    np.testing.assert_allclose(found.x, best, atol=1e-8)
    np.testing.assert_allclose(found.x, c + A.T @ found.y, atol=1e-10)
    least = np.linalg.norm(A @ best - b) / np.linalg.norm(b)
    assert found.residual == pytest.approx(least, abs=1e-9)
    assert found.normal_residual == pytest.approx(normal_residual(A, b, found.x), abs=1e-14)
    assert found.normal_residual <= 1e-10
    if theory:
        np.testing.assert_allclose(found.theory.x_star, best, atol=1e-11)
        assert found.theory.least_residual == pytest.approx(least, abs=1e-12)


@pytest.mark.parametrize("sketch", ["row", "greedy", "greedy:3", "block:2", "gaussian"])
def test_any_sketch_serves_with_any_B_and_either_start(sketch):
    A, b, c, B = noisy(0, 9, 6, 3)
    best = projection(A, A @ pinv(A) @ b, c, B)
    for start in ({"c": c, "y0": np.ones(9)}, {"x0": c}):
        found = solve(A, b, B=B, sketch=sketch, least_squares=True, theory=False, **start)
        np.testing.assert_allclose(found.x, best, atol=1e-8)


def test_the_cheap_check_stops_at_the_first_step_within_tol():
    A, b, *_ = noisy(3, 12, 4, 4)
    found = solve(A, b, least_squares=True, tol=1e-6, record_every=1)
    assert 20 < found.steps < 200  # where every step is checked
    assert found.trace["normal_residual"][:-1].min() > 1e-6 >= found.normal_residual
    assert solve(A, b, least_squares=True, tol=1e-6, record_every=50).x.tolist() == found.x.tolist()


def test_the_rate_is_the_slower_of_two_and_promises_no_bound():
    A = np.array([[1.0, 1], [0, 0.1], [0, 0.1]])  # at length 1 the rows are far apart
    found = solve(A, [1, 2, 3], least_squares=True, probabilities="uniform")
    columns = A / np.linalg.norm(A, axis=0)
    assert found.theory.decay == pytest.approx(np.linalg.svd(columns)[1][-1] ** 2 / 2)
    assert "long run" in found.theory.rho_note
    assert set(found.trace) == {"step", "residual", "normal_residual", "error"}


def test_zero_rows_and_columns_are_passed_over(caplog):
    found = solve([[1, 0], [0, 0], [1, 0]], [1, 4, 3], c=[0, 7], least_squares=True)
    np.testing.assert_allclose(found.x, [2, 7])
    assert found.residual == found.theory.least_residual == pytest.approx((18 / 26) ** 0.5)
    assert "which no x can fit" in caplog.text


@pytest.mark.parametrize("b", [[0, 0, 0], [0.1, 0.2, -0.3]])
def test_a_b_with_nothing_to_fit(b):
    found = solve(np.ones((3, 1)), b, c=[5], least_squares=True)
    assert (found.status, found.message) == ("converged", None)
    assert abs(found.x[0]) < 1e-9


@pytest.mark.parametrize(("of_A", "of_x"), [(1e140, 1), (1e-140, 1e-20), (1, 1e150), (1, 1e-200)])
def test_extreme_scales(of_A, of_x):
    A, b, *_ = noisy(0, 9, 6, 3)
    found = solve(A * of_A, b * of_A * of_x, least_squares=True)
    assert (found.status, found.message) == ("converged", None)
    np.testing.assert_allclose(found.x / of_x, pinv(A) @ b, atol=1e-8)


def test_tol_zero_ends_at_rounding():
    A, b, *_ = noisy(0, 12, 4, 4)
    found = solve(A, b, least_squares=True, tol=0)
    assert (found.status, found.normal_residual < 1e-14) == ("stalled", True)
    assert "rounding" in found.message


@needs_public_data
def test_public_regression_data():
    data = read_system({"A": PUBLIC_DATA / "field/heart_scale"})
    found = solve(**data, least_squares=True)
    assert (found.status, found.residual) == ("converged", pytest.approx(0.680885308, abs=1e-9))
    np.testing.assert_allclose(found.x, pinv(dense(data["A"])) @ data["b"], atol=1e-8)


@pytest.mark.slow
@needs_public_data
def test_the_public_least_squares_problem():
    files = {"A": "lin_well1033.mtx.gz", "b": "lin_well1033_rhs1.mtx.gz"}
    data = read_system({role: PUBLIC_DATA / "systems" / name for role, name in files.items()})
    found = solve(**data, least_squares=True, theory=False)
    assert (found.status, found.message) == ("converged", None)
    assert found.residual == pytest.approx(0.7521578691563824 / 6597.792154296953)
    best = pinv(dense(data["A"])) @ dense(data["b"]).ravel()
    assert np.linalg.norm(found.x - best) < 1e-7 * np.linalg.norm(best)
