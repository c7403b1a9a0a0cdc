"""Several right-hand sides in one run."""

import numpy as np
import pytest
import scipy.sparse

from gossip.core.errors import InputError
from gossip.sda.solver.solve import solve
from tests.sda.reference import system

A, _, c, B = system(0, 9, 6, 4)
SIDES = A @ np.random.default_rng(0).normal(size=(6, 3)) * [1, 1e-9, 0]


@pytest.mark.parametrize("least_squares", [False, True])
@pytest.mark.parametrize("sketch", ["row", "greedy", "greedy:2", "count-min:6", "gaussian"])
def test_each_side_gets_the_run_that_it_would_have_alone(sketch, least_squares):
    sides = SIDES + least_squares * np.arange(9)[:, None]
    options = {"sketch": sketch, "least_squares": least_squares, "tol": 1e-5, "theory": False}
    starts = np.outer(c, [1, 0, 2])
    found = solve(A, sides, starts, B, **options)
    alone = [solve(A, b, start, B, **options) for b, start in zip(sides.T, starts.T, strict=True)]
    assert (found.status, found.message) == ("converged", None)
    assert found.x.T.tolist() == [each.x.tolist() for each in alone]
    assert found.y.T.tolist() == [each.y.tolist() for each in alone]
    assert found.steps == max(each.steps for each in alone)
    assert found.residual == max(each.residual for each in alone)


def test_the_theory_has_a_column_for_each_side():
    found = solve(A, scipy.sparse.csr_array(SIDES), c, exact=True)
    alone = solve(A, SIDES[:, 0], c, exact=True)
    assert found.theory.x_star[:, 0].tolist() == alone.theory.x_star.tolist()
    assert found.theory.optimum[0] == alone.theory.optimum
    for name in set(alone.trace) - {"step"}:
        assert found.trace[name][-1, 0] == pytest.approx(alone.trace[name][-1], rel=1e-6, abs=0)


@pytest.mark.parametrize("theory", [True, False])
def test_an_inconsistent_side_is_named_and_holds_back_no_other(theory):
    sides = np.column_stack([SIDES[:, 0], *(np.arange(9) ** k for k in range(5))])
    found = solve(A, sides, theory=theory)
    assert found.status == "stalled"
    assert found.message.startswith("Column 1 of b, counting from 0: The system looks inconsistent")
    assert "Columns 4, 5 of b" in found.message.splitlines()[-1]
    assert found.x[:, 0].tolist() == solve(A, sides[:, 0]).x.tolist()


def test_a_single_column_or_row_is_still_a_vector():
    assert solve(A, SIDES[:, :1]).x.shape == solve(A, SIDES[:, :1].T).x.shape == (6,)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"b": SIDES.T}, r"b has shape \(3, 9\)"),
        ({"b": np.empty((9, 0))}, r"b has shape \(9, 0\)"),
        ({"c": np.ones((6, 2))}, r"c has shape \(6, 2\)"),
        ({"b": scipy.sparse.coo_array((9, 10**9))}, "allows 1,000 right-hand sides"),
    ],
)
def test_shapes_that_do_not_fit_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        solve(**{"A": A, "b": SIDES, **changes})
