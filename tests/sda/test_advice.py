"""Each message's advice is followed, and must lead to the right x."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

from gossip.core.errors import InputError
from gossip.sda.solver.solve import solve
from gossip.sda.theory.exact import exact_decay
from gossip.views.figures.solution import solution_summary

HILBERT = scipy.linalg.hilbert(5)


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr("gossip.sda.solver.plan._WORK", 0)


@pytest.mark.slow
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


SQUARE, TALL = np.array([[2.0, 1], [1, 3]]), np.array([[1.0, 2], [3, 4], [5, 7]])
SKEW = np.array([[1.0, 2], [2, 1]])
ROW = {"sketch": "row"}


@pytest.mark.parametrize(
    ("advice", "refused", "remedy"),
    [
        ("Give finite numbers", {"c": [np.nan, 0]}, {"c": [0, 0]}),
        ("Use the row sketch, without B", {"A": SKEW, "sketch": "coordinate"}, ROW),
        ("Use the row sketch, without B", {"A": TALL, "sketch": "coordinate"}, ROW),
        ("Fill them in", {"c": np.ma.array([0, 0], mask=[0, 1])}, {"c": [0, 0]}),
        ("Give one that is", {"B": SKEW}, {"B": SQUARE}),
        ("Leave B out, or use row", {"B": [1, 2], "sketch": "coordinate"}, {"B": None}),
        ("Leave B out, or use row", {"B": [1, 2], "sketch": "coordinate"}, ROW),
        ("not both", {"x0": [0, 0], "y0": [0, 0]}, {"y0": None}),
        ("best fit with", {"A": np.eye(3, 2), "b": [1, 2, 9]}, {"least_squares": True}),
        ("Rescale A", {"A": 1e200 * SQUARE}, {"A": 1e100 * SQUARE}),
        ("at least one matrix", {"sketch": []}, {"sketch": [np.eye(2)]}),
        ("Lower it", {"sketch": "block:3"}, {"sketch": "block:2"}),
        ("Use fewer columns", {"sketch": [np.ones((2, 2001))]}, {"sketch": [np.eye(2)]}),
        ("Give them once", {"sketch": "row:probabilities=uniform", "probabilities": [1, 2]}, ROW),
    ],
)
def test_a_refusals_advice_leads_to_the_solution(advice, refused, remedy):
    def solved(A=SQUARE, b=None, **options):
        return solve(A, A @ [1, 2] if b is None else b, **options).x

    with pytest.raises(InputError, match=advice):
        solved(**refused)
    np.testing.assert_allclose(solved(**refused | remedy), [1, 2], atol=1e-6)


def test_iterates_that_overflow_are_rescaled():
    A, options = np.array([[1.0, 1], [1, 1.001]]), {"sketch": "block:2", "theory": False}
    assert solve(1e-151 * A, [0, 1], **options).message.endswith("rescale the system.")
    np.testing.assert_allclose(solve(A, [0, 1], **options).x, [-1000, 1000])


def test_iterates_that_overflow_are_given_a_positive_definite_B(monkeypatch):
    # As when B is too large to factor, and the search misses its negative eigenvalue.
    monkeypatch.setattr("gossip.sda.metric.Metric._require_definite", lambda *_: None)
    options = {"sketch": "coordinate", "theory": False}
    assert "Check that B is positive definite" in solve(SKEW, [5, 4], **options).message
    np.testing.assert_allclose(solve(SKEW + 2 * np.eye(2), [7, 8], **options).x, [1, 2])


def test_sketches_that_never_see_part_of_the_system_are_added_to():
    first, second = np.eye(2)[:, :1], np.eye(2)[:, 1:]
    assert "Add sketches, or even out" in solve(SQUARE, [4, 7], sketch=[first]).message
    stuck = solve(SQUARE, [4, 7], sketch=[first, second], probabilities=[1, 0])
    assert "Add sketches, or even out" in stuck.message
    np.testing.assert_allclose(solve(SQUARE, [4, 7], sketch=[first, second]).x, [1, 2])


def test_a_residual_that_is_down_to_rounding_meets_a_larger_tol():
    b = HILBERT[:2] @ np.cos(np.arange(5))
    assert solve(HILBERT[:2], b, tol=1e-30).message.endswith("Ask for a larger tol.")
    assert solve(HILBERT[:2], b, tol=1e-14).status == "converged"


def test_a_side_whose_message_is_left_out_gives_it_alone():
    sides = (TALL @ [1, 2])[:, None] + np.outer([1, 0, 0], [1, 2, 3, 4])
    assert solve(TALL, sides).message.endswith(
        "Column 3 of b, counting from 0: There is more to heed. Solve one alone to read it."
    )
    assert "inconsistent" in solve(TALL, sides[:, 3]).message


def test_an_exact_curve_that_does_not_settle_does_for_fewer_steps(monkeypatch, caplog):
    monkeypatch.setattr("gossip.sda.theory.curve._MAX_MATRICES", 30)
    A = np.diff(np.eye(30), 2, axis=0)
    long = solve(A, np.ones(28), exact=True, tol=0, steps=10**5)
    assert "Ask for fewer steps, or use the bound rho" in caplog.text
    assert long.trace["error_bound"][-1] == pytest.approx(long.theory.rho**1e5)
    assert "expected_error" in solve(A, np.ones(28), exact=True, tol=0, steps=3).trace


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


@pytest.mark.slow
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


def test_steps_that_rounding_holds_back_meet_a_larger_tol(small_budget):
    A = np.array([[1.0, 1], [1, 1 + 1e-6]])
    held = solve(A, A @ [1, 2], sketch="block:2")
    assert "rounding holds back" in held.message
    assert solve(A, A @ [1, 2], sketch="block:2", tol=2 * held.residual).status == "converged"


def test_a_matrix_that_is_mostly_empty_rows_is_solved_without_them(monkeypatch):
    monkeypatch.setattr("gossip.sda.inputs._ALWAYS_ROOM", 20)
    with pytest.raises(InputError, match="leave out the empty rows"):
        solve(scipy.sparse.eye_array(999, 2), np.eye(999)[0])
    assert solve(scipy.sparse.eye_array(2), [1, 0]).x.tolist() == [1, 0]


def test_the_exact_theory_takes_fewer_rows(monkeypatch):
    monkeypatch.setattr("gossip.sda.theory.moments._MAX_WORK", 15)
    with pytest.raises(InputError, match="Use fewer or sparser rows"):
        exact_decay(np.tile(np.eye(2), (9, 1)), np.full(18, 1 / 18))
    assert exact_decay(np.eye(2), [0.5, 0.5]) == pytest.approx(0.5)
