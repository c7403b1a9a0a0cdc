"""Passing checks unasked changes no digit of a solve, beside one that makes each in turn."""

import numpy as np
import pytest

from gossip.sda.solver import lookahead, scout
from gossip.sda.solver.solve import solve


def system(kind, random):
    A = random.normal(size=(3000, 6))
    if kind == "uneven":
        A *= np.geomspace(1e-3, 1, len(A))[:, None]
    sides = A @ random.normal(size=(6, 3))
    if kind == "noisy":  # which is as large as tol
        sides += 3e-11 * np.linalg.norm(sides, axis=0) / 55 * random.normal(size=sides.shape)
    if kind == "tiny":
        sides *= 1e-140
    return A, sides if kind != "one side" else sides[:, 0]


@pytest.mark.parametrize("kind", ["one side", "three sides", "uneven", "noisy", "tiny"])
@pytest.mark.parametrize(
    "options",
    [{}, {"tol": 1e-3}, {"tol": 4e-16}, {"tol": 0}, {"steps": 255}, {"record_every": 7}],
    ids=str,
)
def test_the_solve_is_that_of_checking_in_turn(kind, options, monkeypatch):
    monkeypatch.setattr(lookahead, "_ENTRIES_IN_CACHE", 2000)
    for seed in range(3):
        A, b = system(kind, np.random.default_rng(seed))
        quick = solve(A, b, seed=seed, theory=False, **options)
        with monkeypatch.context() as patch:
            patch.setattr("gossip.sda.solver.ascent.Scout", lambda *_: None)
            plain = solve(A, b, seed=seed, theory=False, **options)
        for name in ("status", "steps", "message", "x", "y", "trace"):
            np.testing.assert_equal(getattr(quick, name), getattr(plain, name))


def test_one_look_ahead_finds_the_check_that_is_passed(monkeypatch):
    found = []

    def watched(*arguments):
        found.append(lookahead.first_open_check(*arguments))
        return found[-1]

    monkeypatch.setattr(scout, "first_open_check", watched)
    A, b = system("one side", np.random.default_rng(0))
    solution = solve(A, b, theory=False)
    assert found[-1].step == solution.steps
    np.testing.assert_allclose(found[-1].residuals[0], A @ solution.x - b, atol=1e-14)
