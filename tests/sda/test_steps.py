"""Each way of stepping against the paper's dense formula."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gossip.sda.kernels import Workspace, least_norm
from gossip.sda.problem import Problem
from gossip.sda.sketches.distributions import SketchContext
from gossip.sda.sketches.named import chosen_sketch
from gossip.sda.solver.solve import solve
from tests.sda.reference import dual_step, seeds, system


def distribution(spec, A, b, seed=0):
    return chosen_sketch(spec, None)[1](SketchContext(Problem(A, b), seed, 1.0))


@given(seeds, st.integers(1, 4), st.integers(1, 6))
def test_a_users_sketch_takes_the_least_norm_step(seed, rank, width):
    A, b, c, B = system(seed, rank=rank)
    random = np.random.default_rng(seed)
    S, y0 = random.normal(size=(7, width)), random.normal(size=7)
    found = solve(A, b, c, B, sketch=[S], y0=y0, steps=1, tol=0, theory=False)
    np.testing.assert_allclose(found.y, dual_step(A, b, c, B, y0, S), atol=1e-8)
    np.testing.assert_allclose(found.x, c + np.linalg.solve(B, A.T @ found.y), atol=1e-10)


@pytest.mark.parametrize("spec", ["block:2", "block:5", "partition:3", "count-min:6"])
@given(seed=seeds)
def test_compiled_blocks_take_the_least_norm_step(spec, seed):
    A, b, c, B = system(seed)
    y = np.zeros(7)
    for rows in distribution(spec, A, b, seed).blocks(0, 3):
        y = dual_step(A, b, c, B, y, np.eye(7)[:, rows[rows >= 0]])
    found = solve(A, b, c, B, sketch=spec, seed=seed, steps=3, tol=0, theory=False)
    np.testing.assert_allclose(found.y, y, atol=1e-7)
    np.testing.assert_allclose(found.x, c + np.linalg.solve(B, A.T @ y), atol=1e-7)


@given(seeds, st.floats(0.1, 1.9))
def test_a_row_step_is_the_dense_formula_times_omega(seed, omega):
    A, b, c, B = system(seed)
    y = solve(A, b, c, B, seed=seed, steps=1, tol=0, omega=omega, theory=False).y
    (row,) = np.flatnonzero(y)
    expected = omega * dual_step(A, b, c, B, np.zeros(7), np.eye(7)[:, [row]])
    np.testing.assert_allclose(y, expected, rtol=1e-9)


@given(seeds)
def test_the_signs_of_a_count_sketch_cancel(seed):
    A, b, c, B = system(seed)
    rows = distribution("count-sketch:4", A, b, seed).blocks(0, 1)[0]
    signed = np.eye(7)[:, rows] * np.random.default_rng(seed).choice([-1, 1], 4)
    found = solve(A, b, c, B, sketch="count-sketch:4", seed=seed, steps=1, tol=0, theory=False)
    np.testing.assert_allclose(found.y, dual_step(A, b, c, B, np.zeros(7), signed), atol=1e-7)


@given(seeds, st.integers(0, 6))
def test_least_norm_is_the_pseudoinverse_at_every_rank(seed, rank):
    root = system(seed, 6, 6, rank)[0]
    gram = root @ root.T
    values = gram @ np.arange(6.0)
    expected = np.linalg.pinv(gram, rcond=1e-10) @ values
    least_norm(gram, values[None], Workspace.of(6))
    np.testing.assert_allclose(values, expected, atol=1e-10)


def test_a_short_row_in_a_block_is_not_taken_for_zero():
    found = solve(np.diag([1, 1e-30]), [1, 5e-30], sketch="block:2", steps=1, tol=0)
    np.testing.assert_allclose(found.x, [1, 5])


def test_a_sketch_that_cancels_to_rounding_moves_nothing():
    A = np.array([[0.1, 0.7], [0.2, 0.1], [-0.3, -0.8]])
    found = solve(A, A @ [1.0, 2.0], sketch=[np.ones(3)], steps=5, tol=0)
    assert not found.x.any()
    assert found.theory.decay == 0


def test_every_subset_is_equally_likely():
    drawn = distribution("block:3", *system(0, rows=5)[:2]).blocks(0, 20_000)
    counts = Counter(tuple(sorted(rows)) for rows in drawn.tolist())
    assert set(counts) == set(itertools.combinations(range(5), 3))
    assert all(abs(count - 2000) < 4 * 2000**0.5 for count in counts.values())


@pytest.mark.parametrize(
    ("options", "share"),
    [
        ({}, 0.9),
        ({"probabilities": "uniform"}, 0.5),
        ({"probabilities": [3, 1]}, 0.25),
        ({"sketch": "partition:1", "probabilities": [3, 1]}, 0.25),
        ({"sketch": [[1, 0], [0, 1]], "probabilities": [3, 1]}, 0.25),
    ],
)
def test_rows_are_drawn_with_their_probabilities(options, share):
    # With a small omega, each draw of a row multiplies its error by 1 - omega.
    x = solve(np.diag([1.0, 3.0]), [1, 3], steps=4000, tol=0, omega=1e-3, **options).x
    assert np.log1p(-x[1]) / np.log1p(-1e-3) / 4000 == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize("spec", ["row", "block:2", "partition:2", "count-min:2", "gaussian"])
def test_the_seed_alone_fixes_the_run(spec):
    A, b, *_ = system(1, 20, 12, 10)
    first = solve(A, b, sketch=spec, seed=4, theory=False)
    again = solve(A, b, sketch=spec, seed=4, theory=False, record_every=7)
    assert (first.steps, first.y.tolist()) == (again.steps, again.y.tolist())
    assert first.y.tolist() != solve(A, b, sketch=spec, seed=5, theory=False).y.tolist()
