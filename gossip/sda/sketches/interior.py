"""An interior-point method for one semidefinite program, whose constraints all have rank one.

    minimise sum(q)      such that Z = V' diag(q) V - diag(floor) ⪰ 0 and q >= 0
    maximise floor'X_ii  such that v' X v + z = 1 for each row v of V, X ⪰ 0 and z >= 0

A general solver carries an unknown for each entry of X. Here the Newton system has one for each
row: the direction of Helmberg, Rendl, Vanderbei and Wolkowicz, with Mehrotra's corrector.
"""

import contextlib
from typing import NamedTuple

import numpy as np
import scipy.linalg

from gossip.core.arrays import Floats

_GAP = 1e-9
_MAX_ITERATIONS = 100
_TO_BOUNDARY = 0.95


class _Point(NamedTuple):
    """Also serves as a direction."""

    q: Floats
    Z: Floats
    z: Floats
    X: Floats

    def moved(self, by: "_Point", fraction: float) -> "_Point":
        """As far along `by` as a full step, or `fraction` of the way to the boundary."""
        primal = fraction / max(fraction, _strain(self.q, self.Z, by.q, by.Z))
        dual = fraction / max(fraction, _strain(self.z, self.X, by.z, by.X))
        q, z = self.q + primal * by.q, self.z + dual * by.z
        return _Point(q, self.Z + primal * by.Z, z, self.X + dual * by.X)

    @property
    def gap(self) -> float:
        return float(self.q @ self.z + np.sum(self.X * self.Z))


def least_weights(V: Floats, floor: Floats) -> tuple[Floats, Floats]:
    """q and X, for V with orthonormal columns and `floor` at most 1."""
    lengths = np.sum(V**2, axis=1)
    level = 0.5 / lengths.max()
    point = _Point(
        np.full(len(V), 2.0), np.diag(2 - floor), 1 - level * lengths, level * np.eye(len(floor))
    )
    # Rounding may end the descent early; the caller measures how good the last point is.
    with contextlib.suppress(np.linalg.LinAlgError):
        for _ in range(_MAX_ITERATIONS):
            if point.gap <= _GAP * point.q.sum():
                break
            point = _improved(V, point)
    return point.q, point.X


def _improved(V: Floats, point: _Point) -> _Point:
    q, Z, z, X = point
    root = scipy.linalg.solve_triangular(np.linalg.cholesky(Z), np.eye(len(Z)), lower=True)
    inverse, left, right = root.T @ root, V @ np.linalg.cholesky(X), V @ root.T
    newton = left @ left.T
    newton *= right @ right.T
    newton[np.diag_indices(len(q))] += z / q
    factor = scipy.linalg.cho_factor(newton, overwrite_a=True)

    def direction(aim: Floats, aims: Floats) -> _Point:
        dq = scipy.linalg.cho_solve(factor, np.sum((V @ aim) * V, axis=1) + aims - 1)
        dZ = (V.T * dq) @ V
        dX = aim - X - X @ dZ @ inverse
        return _Point(dq, dZ, aims - z - z * dq / q, (dX + dX.T) / 2)

    guess = direction(np.zeros_like(X), np.zeros_like(q))
    centring = max(0.02, point.moved(guess, 1.0).gap / point.gap) ** 2
    mu = centring * point.gap / (len(q) + len(X))
    step = direction(mu * inverse - guess.X @ guess.Z @ inverse, (mu - guess.z * guess.q) / q)
    return point.moved(step, _TO_BOUNDARY)


def _strain(vector: Floats, matrix: Floats, d_vector: Floats, d_matrix: Floats) -> float:
    """One over the longest step that keeps the vector and the matrix positive."""
    least = scipy.linalg.eigh(d_matrix, matrix, eigvals_only=True)[0]
    return float(-min(least, np.min(d_vector / vector)))
