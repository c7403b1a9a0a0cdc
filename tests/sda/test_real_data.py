"""Data as they come: dense, in single precision, or badly scaled."""

import re

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from gossip.sda.problem import Problem
from gossip.sda.solver.solve import solve
from tests.sda.reference import pinv, seeds, system


def gaussian(rows, columns, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(size=(rows, columns)), random.normal(size=columns)


def off_by(found, x):
    return np.linalg.norm(found.x - x) / np.linalg.norm(x)


def advised_tol(found):
    return float(re.search(r"tol to (\S+)\.$", found.message)[1])


def test_A_is_used_where_it_lies():
    A, x = gaussian(40, 5)
    assert np.shares_memory(Problem(A, A @ x).A.rows.values, A)
    sparse = scipy.sparse.csr_matrix(A)
    assert np.shares_memory(Problem(sparse, A @ x).A.rows.values, sparse.data)


@settings(max_examples=15)
@given(seeds, st.integers(2, 300), st.sampled_from([0, 0.3]), st.sampled_from(["row", "block:2"]))
def test_dense_and_sparse_storage_give_the_same_digits(seed, columns, zeros, sketch):
    A, x = gaussian(450, columns, seed)
    random = np.random.default_rng(seed)
    A[random.random(A.shape) < zeros] = A[7] = 0
    options = {"B": 1 + x * x, "y0": random.normal(size=450), "steps": 20, "theory": False}
    full, sparse = (solve(M, sketch=sketch, **options) for M in (A, scipy.sparse.csr_array(A)))
    np.testing.assert_equal((full.x, full.y, full.trace), (sparse.x, sparse.y, sparse.trace))


@pytest.mark.parametrize(
    ("sketch", "steps", "first"),
    [("row", 339, 5.783e-11), ("block:3", 91, -8.406e-11), ("partition:2", 177, 1.597e-11)],
)
def test_a_seed_gives_the_numbers_of_the_first_release(sketch, steps, first):
    A = (np.arange(1, 321).reshape(40, 8) ** 3 % 101 - 50) / 7
    found = solve(A, A[:, 0] - A[:, 5], sketch=sketch, seed=1, theory=False)
    assert (found.steps, found.x[0] - 1) == (steps, pytest.approx(first, rel=1e-3, abs=0))


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_the_cheap_check_stops_at_the_first_step_within_tol(form):
    A, x = gaussian(997, 6)
    A[::2] *= np.linspace(0.1, 3, 499)[:, None]
    found = solve(form(A), A @ x, tol=1e-5, theory=False, record_every=5000)
    each = solve(form(A), A @ x, tol=0, steps=199, theory=False, record_every=1).trace["residual"]
    assert found.steps == np.argmax(each <= 1e-5) > 20
    assert found.residual == pytest.approx(
        np.linalg.norm(A @ (found.x - x)) / np.linalg.norm(A @ x)
    )


@pytest.mark.parametrize("theory", [True, False])
@pytest.mark.parametrize("shape", [(40, 8, 8), (40, 8, 3), (8, 20, 4)])
@settings(max_examples=4)
@given(seed=seeds, sparse=st.booleans())
def test_single_precision_is_judged_by_its_own_rounding(shape, theory, seed, sparse):
    exact, _, x, _ = system(seed, *shape)
    A = exact.astype(np.float32)
    b = A @ x.astype(np.float32)
    found = solve(scipy.sparse.csr_array(A) if sparse else A, b, theory=theory)
    assert found.status == "converged"
    assert "down to their rounding" in found.message
    assert off_by(found, pinv(exact) @ exact @ x) < 1e-5
    assert not theory or found.theory.rank == shape[2]


@pytest.mark.parametrize("theory", [True, False])
def test_single_precision_excuses_no_more_than_its_rounding(theory):
    A, x = gaussian(40, 8)
    b = A @ x + 1e-4 * np.cos(np.arange(40))
    assert "inconsistent" in solve(A.astype("f"), b.astype("f"), theory=theory).message
    whole = np.round(4 * A).astype("f")
    found = solve(whole, whole.sum(axis=1), theory=theory)
    assert (found.residual <= 1e-10, found.message) == (True, None)


@pytest.mark.parametrize("theory", [True, False])
def test_least_squares_does_not_chase_the_rounding_of_a_rank_deficient_A(theory):
    A, b = system(0, 12, 16, 5)[0], np.arange(12.0)
    found = solve(A.astype("f"), b, least_squares=True, theory=theory)
    assert found.status == "converged"
    assert off_by(found, pinv(A) @ b) < 1e-5


@pytest.mark.parametrize("least_squares", [False, True])
@pytest.mark.parametrize("theory", [True, False])
def test_a_column_of_timestamps_is_named_and_its_cure_works(theory, least_squares):
    A, x = gaussian(6000, 12)
    A[:, 3] = 1.7e12 + 1000 * np.arange(6000)
    options = {"theory": theory, "least_squares": least_squares}
    found = solve(A, A @ x, **options)
    assert (found.status, off_by(found, x) > 0.9) == ("converged", True)
    assert "column 3, counting from 0, is 1.7e+12 times" in found.message
    assert 'B="columns"' in found.message
    assert " off by " in solve(A, A @ x, B="columns", **options).message
    better = solve(A, A @ x, B="columns", tol=advised_tol(found), **options)
    claimed = float(re.search(r"fraction of (\S+)\. ", better.message)[1])
    assert off_by(better, x) == pytest.approx(claimed, rel=0.5)
    assert (claimed < 0.1, "With tol 0" in better.message) == (True, True)
    best = solve(A, A @ x, B="columns", tol=0, **options)
    assert (off_by(best, x) < 1e-3, "down to rounding" in best.message) == (True, True)

    x[3] = 1e-12  # now b shows the other columns, though A'b still hides them
    found = solve(A, A @ x, **options)
    assert 'B="columns"' in found.message
    assert least_squares or found.status == "stalled"
    mended = solve(A, A @ x, B="columns", **options)
    assert (mended.message, off_by(mended, x) < 1e-8) == (None, True)


def test_a_small_column_is_not_taken_for_a_contradiction(caplog):
    A, x = gaussian(300, 5)
    A[:, 0] = 1.7e18 + 1e9 * np.arange(300)
    x[0] = 1e-18
    found = solve(A, A @ x, steps=20_000)
    assert (found.status, found.message, found.theory) == ("step-limit", None, None)
    assert "The theory is left out" in caplog.text


def test_rows_too_small_ever_to_be_drawn_are_announced(caplog, monkeypatch):
    monkeypatch.setattr("gossip.sda.solver.plan._WORK", 0)
    found = solve([[1e6, 1e6], [1, -1]], [1, 1], theory=False)
    assert "This may not finish. The rows of A are badly scaled" in caplog.text
    assert 'probabilities="uniform"' in found.message
    assert solve([[1e6, 1e6], [1, -1]], [1, 1], probabilities="uniform").succeeded


def test_bad_scaling_is_seen_in_more_columns_than_any_sample_covers():
    sizes = np.where(np.arange(3000) % 2, 1e13, 1.0)
    pairs = scipy.sparse.kron(scipy.sparse.eye_array(1500), [[1, 1], [1, -1]])
    A = pairs @ scipy.sparse.diags_array(sizes)
    found = solve(A, A @ np.ones(3000))
    assert (found.status, off_by(found, np.ones(3000)) > 0.5) == ("converged", True)
    assert 'B="columns"' in found.message


@pytest.mark.parametrize("theory", [True, False])
def test_a_large_row_is_named_and_its_cure_works(theory):
    A, x = gaussian(60, 6)
    A[9] *= 1e11
    found = solve(A, A @ x, theory=theory)
    assert "row 9, counting from 0" in found.message
    assert 'probabilities="uniform"' in found.message
    assert "columns" not in found.message
    mended = solve(A, A @ x, probabilities="uniform", tol=advised_tol(found), theory=theory)
    assert off_by(mended, x) < 0.01 < off_by(found, x)


def test_a_large_row_is_named_in_least_squares_too():
    A, x = gaussian(600, 6)
    A[9] *= 1e8
    found = solve(A, A @ x, least_squares=True, theory=False)
    assert (found.status, off_by(found, x) > 0.1) == ("converged", True)
    assert "row 9, counting from 0" in found.message


@pytest.mark.parametrize(("columns", "least_squares"), [(10, False), (10, True), (300, False)])
def test_columns_of_one_size_that_nearly_repeat_are_pointed_out(columns, least_squares):
    A, x = gaussian(1500, columns)
    A[:, 1] = A[:, 0] + 1e-11 * A[:, 1]
    x[:2] = 20, -20
    found = solve(A, A @ x, theory=False, least_squares=least_squares)
    assert (found.status, off_by(found, x) > 0.5) == ("converged", True)
    assert "ill-conditioned" in found.message


def test_a_loose_tol_is_no_excuse_for_a_wrong_x():
    assert "off by" in solve([[1, 1], [1, 1.001]], [0.999, 0.998], tol=0.01).message


@pytest.mark.parametrize("least_squares", [False, True])
def test_a_tiny_column_that_a_wide_system_does_not_need_raises_no_alarm(least_squares):
    A, x = gaussian(6, 20)
    A[:, 0] *= 1e-13
    found = solve(A, A @ x, theory=False, least_squares=least_squares)
    assert (found.message, off_by(found, pinv(A) @ A @ x) < 1e-8) == (None, True)
