"""The greedy rule against a dense version that computes every distance at every step."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings

from gossip.sda.kernels import Iterates
from gossip.sda.problem import Problem
from gossip.sda.sketches.distributions import SketchContext, Subsets
from gossip.sda.sketches.greedy import Greedy
from gossip.sda.solver.solve import solve
from tests.sda.reference import edge_rows, row_decay, seeds, system


def dense_rule(A, b, x, B, omega, samples):
    directions = np.linalg.solve(B, A.T).T
    norms, rows = np.sum(A * directions, axis=1), []
    for sample in np.sort(samples):
        residual = A @ x - b
        rows.append(i := sample[np.argmax(np.abs(residual[sample]) / np.sqrt(norms[sample]))])
        x = x - omega * residual[i] / norms[i] * directions[i]
    return rows, x


def compiled_rule(sketch, steps):
    (side,) = sketch.problem.sides
    x, y, rows = np.array([side.x0]), np.zeros((1, len(side.b))), []
    for step in range(steps):
        y[:] = 0
        sketch.advance(Iterates(x, y, np.array([side.b]), np.arange(1)), step, 1)
        rows += np.flatnonzero(y).tolist()
    return rows, x[0]


@pytest.mark.parametrize(
    ("shape", "per_row", "sample", "way"),
    [
        ((30, 20), None, 30, ("gram", False)),
        ((30, 20), None, 12, ("gram", False)),
        ((30, 20), None, 2, ("afresh", False)),
        ((500, 12), None, 500, ("afresh", False)),
        ((60, 40), 3, 60, ("columns", False)),
        ((60, 40), 3, 20, ("columns", False)),
        ((60, 40), 3, 3, ("afresh", False)),
        ((401, 300), 2, 401, ("columns", True)),
    ],
)
@settings(max_examples=3)
@given(seed=seeds)
def test_greedy_rows_are_those_of_the_dense_rule(shape, per_row, sample, way, seed):
    random = np.random.default_rng(seed)
    A = random.normal(size=shape) * random.uniform(0.1, 10, (shape[0], 1))
    if per_row:
        A *= random.random(shape).argsort(axis=1) < per_row
    b, c = A @ random.normal(size=shape[1]), random.normal(size=shape[1])
    B, omega, steps = random.uniform(1, 3, shape[1]), random.uniform(0.5, 1.5), 45
    problem = Problem(A, b, c=c, B=B)
    sketch = Greedy(SketchContext(problem, seed, omega), sample)
    assert (sketch.upkeep, sketch.has_tournament) == way
    samples = Subsets(SketchContext(problem, seed, omega), sample).blocks(0, steps)
    expected_rows, expected_x = dense_rule(A, b, c, np.diag(B), omega, samples)
    rows, x = compiled_rule(sketch, steps)
    assert rows == expected_rows
    np.testing.assert_allclose(x, expected_x, atol=1e-12)
    options = {"seed": seed, "omega": omega, "tol": 0, "steps": steps, "theory": False}
    assert solve(A, b, c, B, sketch=f"greedy:sample={sample}", **options).x.tolist() == x.tolist()


@pytest.mark.parametrize("n", [9, 301])
def test_of_rows_equally_far_the_first_is_taken(n):
    sketch = Greedy(SketchContext(Problem(scipy.sparse.eye_array(n), np.ones(n)), 0, 1.0), n)
    assert compiled_rule(sketch, n)[0] == list(range(n))


def test_kept_residuals_do_not_hold_on_to_the_rounding_of_a_far_start():
    A = edge_rows(nx.hypercube_graph(6))[0]
    x = np.cos(np.arange(64))
    found = solve(A, A @ x, x0=1e12 * (x - x.mean()), sketch="greedy", tol=1e-13, theory=False)
    assert found.status == "converged"


def test_a_zero_row_is_never_stepped_on():
    found = solve([[0, 0], [1, 0], [0, 1]], [0, 1, 2], sketch="greedy", tol=0, steps=5)
    assert found.x.tolist() == [1, 2]


@settings(max_examples=10)
@given(seeds)
def test_the_rate_is_that_of_uniform_rows_and_holds_at_every_step(seed):
    A, b, *_ = system(seed, 9, 6, 5)
    found = solve(A, b, sketch="greedy", tol=1e-6, record_every=1)
    assert found.theory.decay == pytest.approx(row_decay(A, np.full(9, 1 / 9)))
    assert found.theory.rho_lower_bound is None
    errors = found.trace["error"]
    assert np.all(errors[1:] <= found.rho * errors[:-1])
