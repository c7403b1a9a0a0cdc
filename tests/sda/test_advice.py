"""Each message's advice is followed, and must lead to the right x."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

from gossip.core.errors import InputError
from gossip.sda.solver.solve import solve
from gossip.views.figures.solution import solution_summary

HILBERT = scipy.linalg.hilbert(5)


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr("gossip.sda.solver.plan._WORK", 0)


@pytest.mark.parametrize(
    ("A", "given", "advice", "followed"),
    [
        (HILBERT, {}, "the coordinate sketch.", {"sketch": "coordinate", "steps": 10**8}),
        (HILBERT, {"sketch": "coordinate"}, '(B="A").', {"sketch": "block:5", "B": "A"}),
        (np.vstack([HILBERT] * 2), {}, "or try larger blocks.", {"sketch": "block:10"}),
        (np.eye(5), {"probabilities": [1, 0, 1, 1, 1]}, "has probability 0. Give it more.", {}),
    ],
)
def test_a_run_out_of_budget_names_what_suits_it(A, given, advice, followed, small_budget):
    x = np.cos(np.arange(5))
    assert solve(A, A @ x, theory=False, **given).message.endswith(advice)
    np.testing.assert_allclose(solve(A, A @ x, theory=False, **followed).x, x, atol=1e-3)


def test_probabilities_on_zero_rows_alone_are_refused_as_that():
    with pytest.raises(InputError, match="only on zero rows"):
        solve(np.diag([1, 0]), [3, 0], probabilities=[0, 1])
    assert solve(np.diag([1, 0]), [3, 0], probabilities=[1, 1]).x.tolist() == [3, 0]


def test_too_large_a_full_B_gives_way_to_its_diagonal():
    A = scipy.sparse.eye_array(2, 4100)
    B = scipy.sparse.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(4100, 4100))
    with pytest.raises(InputError, match=r"Use a diagonal B\.$"):
        solve(A, [1, 2], B=B)
    assert solve(A, [1, 2], B=B.diagonal()).x[:3].tolist() == [1, 2, 0]


@pytest.mark.parametrize(("shape", "is_offered"), [((3100, 3100), False), ((1300, 1300), True)])
def test_the_theory_is_offered_only_where_it_can_be_had(shape, is_offered):
    A, b = scipy.sparse.eye_array(*shape), np.ones(shape[0])
    lines = dict(solution_summary(solve(A, b, steps=0)).lines)
    assert ("--theory" in lines["rho"]) == is_offered
    if is_offered:
        assert solve(A, b, steps=0, theory=True).theory.decay == pytest.approx(1 / 1300)
    else:
        with pytest.raises(InputError, match="neither theory nor exact"):
            solve(A, b, steps=0, theory=True)
