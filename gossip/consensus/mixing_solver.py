"""Solves the program of the fastest rounds, with a Newton system of one unknown for each edge."""

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, cg

from gossip.consensus.mixing_program import MixingProgram
from gossip.core.arrays import Floats
from gossip.core.errors import notice
from gossip.sda.interior_point import Point

# Factoring takes 8 m² bytes and time as m³. On a network with much symmetry, conjugate gradients
# need few products, so they go first where factoring is slow.
QUICK_EDGES, MAX_FACTORED_EDGES = 2_000, 10_000
_QUICK_SHORTFALL, _SLOW_SHORTFALL = 1e-7, 1e-5
_TRIAL_PRODUCTS, _MAX_PRODUCTS = 200, 1_000
_MAX_ITERATIONS, _MAX_UNSOLVED = 60, 20
_ROWS_AT_ONCE = 64


class Optimum(NamedTuple):
    weights: Floats
    gap: float
    gap_bound: float

    @property
    def shortfall(self) -> float:
        """The share by which the gap may be below the best."""
        return 1 - self.gap / self.gap_bound


def maximise_gap(program: MixingProgram, start: Floats) -> Optimum:
    """From weights that are strictly inside the linear limits."""
    best = Optimum(start, program.gap(start), gap_bound=1.0)
    goal = _QUICK_SHORTFALL if program.m <= QUICK_EDGES else _SLOW_SHORTFALL
    point, unsolved = _inside(program, start), 0
    with suppress(np.linalg.LinAlgError):  # rounding may end the descent early
        for _ in range(_MAX_ITERATIONS):
            if best.shortfall <= goal or unsolved >= _MAX_UNSOLVED:
                break
            newton = _Newton(program, point, tries_gradients=not unsolved)
            point = point.improved(newton.changes)
            if newton.unsolved and not unsolved:
                notice(f"Finding the best weights for {program.m:,} edges can take minutes.")
            unsolved += newton.unsolved
            if (gap := program.gap(point.y[:-1])) > best.gap:
                best = best._replace(weights=point.y[:-1], gap=gap)
            if (bound := program.gap_bound(point.X, point.prices)) < best.gap_bound:
                best = best._replace(gap_bound=bound)
    return best


def _inside(program: MixingProgram, weights: Floats) -> Point:
    y = np.append(weights, -1.0)
    Z, slacks = program.offset + program.matrices(y), program.room + program.limits @ y
    return Point(y, Z, slacks, X=np.linalg.inv(Z) / program.n, prices=1 / (slacks * program.n))


class _Newton:
    """The Newton system at a point. `unsolved` counts the failures of conjugate gradients."""

    def __init__(self, program: MixingProgram, point: Point, *, tries_gradients: bool) -> None:
        self._program, self._point = program, point
        self._tries_gradients = tries_gradients and program.m > QUICK_EDGES
        self._last_column = self._product(np.append(np.zeros(program.m), 1.0))
        self.unsolved = 0

    def changes(self, aim: Floats, aims: Floats) -> tuple[Floats, Floats, Floats]:
        program = self._program
        right = program.adjoint(aim) + program.limits.T @ aims
        right[-1] += 1  # the objective
        dy = self._solve(right)
        return dy, program.matrices(dy), program.limits @ dy

    def _solve(self, right: Floats) -> Floats:
        if self._program.m > MAX_FACTORED_EDGES:
            return self._by_gradients(right, _MAX_PRODUCTS)
        if self._tries_gradients and not self.unsolved:
            dy = self._by_gradients(right, _TRIAL_PRODUCTS)
            if not self.unsolved:
                return dy
        return np.asarray(scipy.linalg.cho_solve((self._factor, True), right, check_finite=False))

    def _by_gradients(self, right: Floats, products: int) -> Floats:
        program = self._program
        diagonal = program.limits.power(2).T @ self._point.ratios
        for X, inverse in zip(self._point.X, self._point.inverse, strict=True):
            diagonal[:-1] += program.along_edges(X) * program.along_edges(inverse)
        diagonal[-1] = self._last_column[-1]
        dy, gave_up = cg(
            LinearOperator((len(right), len(right)), self._product, dtype=float),
            right,
            rtol=0,
            atol=1e-3 * self._point.duality_gap / np.sqrt(program.n),  # the bound pays for the rest
            maxiter=products,
            M=scipy.sparse.diags_array(1 / diagonal),
        )
        self.unsolved += bool(gave_up)
        return np.asarray(dy)

    def _product(self, y: Floats) -> Floats:
        program = self._program
        by_limits = program.limits.T @ (self._point.ratios * (program.limits @ y))
        by_matrices = program.adjoint(self._point.X @ program.matrices(y) @ self._point.inverse)
        return np.asarray(by_matrices + by_limits)

    @cached_property
    def _factor(self) -> Floats:
        """Only one triangle is filled, a few rows at a time, so that nothing else is as large."""
        program, rows = self._program, self._program.rows
        matrix = ((program.limits.T * self._point.ratios) @ program.limits).toarray(order="F")
        sides = [
            (rows @ X, rows @ inverse)
            for X, inverse in zip(self._point.X, self._point.inverse, strict=True)
        ]
        for start in range(0, program.m, _ROWS_AT_ONCE):
            part = slice(start, min(start + _ROWS_AT_ONCE, program.m))
            later = rows[start:]
            for left, right in sides:
                matrix[start:-1, part] += (later @ left[part].T) * (later @ right[part].T)
        matrix[-1] = self._last_column
        lower, _ = scipy.linalg.cho_factor(matrix, lower=True, overwrite_a=True, check_finite=False)
        return np.asarray(lower)
