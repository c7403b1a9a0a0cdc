"""The row probabilities with the best rho, by semidefinite programming.

minimise sum(q)      such that Z = V' diag(q) V - diag(floor) ⪰ 0 and q >= 0
maximise floor'X_ii  such that v' X v + z = 1 for each row v of V, X ⪰ 0 and z >= 0
"""

import contextlib
import warnings
from importlib import import_module
from importlib.util import find_spec

import numpy as np
import scipy.linalg

from gossip.core.arrays import Floats
from gossip.core.errors import InputError, notice
from gossip.sda.interior_point import NewtonSolver, Point
from gossip.sda.linalg import DenseOrSparse, row_space, unit_rows

MAX_COLUMNS = 500
MAX_ROWS = 5_000
# CVXPY's interior-point solver takes time as the sixth power of the rank, and its first-order
# solver stays percents short on slow graphs. `least_weights` takes the larger programs, and all
# of them where CVXPY is not installed.
_GENERAL_RANK, _GENERAL_ROWS = 24, 300
_SHORTFALL, _GAP = 1e-6, 1e-9
_MAX_ITERATIONS = 100


def optimal_probabilities(rows: DenseOrSparse) -> Floats:
    """The p that maximises the least eigenvalue of sum p u u' on the span of the unit rows u.

    `rows` is A B^(-1/2), dense or sparse, with no zero row. The dual solution proves how near the
    result is to the best; a notice says so if that is not within a millionth.
    """
    count, width = np.shape(rows)
    check_optimal_size(width, count)
    units = unit_rows(rows)
    if count <= 1:
        return np.ones(count)
    # In these coordinates equal weights give the identity, so a tiny decay costs no digits.
    roots, modes = row_space(units)
    whitened, floor = units @ modes / roots, (roots[-1] / roots) ** 2

    is_small = len(roots) <= _GENERAL_RANK and count <= _GENERAL_ROWS
    found = _by_cvxpy(whitened, floor) if is_small and find_spec("cvxpy") else None
    if found is None or _shortfall(whitened, floor, *found) > _SHORTFALL / 10:
        found = least_weights(whitened, floor)
    if (shortfall := _shortfall(whitened, floor, *found)) > _SHORTFALL:
        notice(f"The decay of these probabilities may be up to {shortfall:.2g} short of the best.")
    return np.asarray(found[0] / found[0].sum())


def check_optimal_size(width: int, count: int) -> None:
    if width > MAX_COLUMNS or count > MAX_ROWS:
        raise InputError(
            f"Optimal probabilities take at most {MAX_COLUMNS:,} nodes or unknowns and "
            f"{MAX_ROWS:,} constraints; this has {width:,} and {count:,}. "
            "Choose other probabilities."
        )


def least_weights(V: Floats, floor: Floats) -> tuple[Floats, Floats]:
    """q and X, for V with orthonormal columns and `floor` at most 1."""
    lengths, q = np.sum(V**2, axis=1), np.full(len(V), 2.0)
    level = 0.5 / lengths.max()
    Z, X = np.diag(2 - floor), level * np.eye(len(floor))
    point = Point(q, Z[None], slacks=q, X=X[None], prices=1 - level * lengths)
    # Rounding may end the descent early; the caller measures how good the last point is.
    with contextlib.suppress(np.linalg.LinAlgError):
        for _ in range(_MAX_ITERATIONS):
            if point.duality_gap <= _GAP * point.y.sum():
                break
            point = point.improved(_newton_solver(V, point))
    return point.y, point.X[0]


def _newton_solver(V: Floats, point: Point) -> NewtonSolver:
    left, right = V @ np.linalg.cholesky(point.X[0]), V @ point.inverse_roots[0].T
    newton = left @ left.T
    newton *= right @ right.T
    newton[np.diag_indices(len(V))] += point.ratios
    factor = scipy.linalg.cho_factor(newton, overwrite_a=True)

    def changes(aim: Floats, aims: Floats) -> tuple[Floats, Floats, Floats]:
        dq = scipy.linalg.cho_solve(factor, np.sum((V @ aim[0]) * V, axis=1) + aims - 1)
        return dq, ((V.T * dq) @ V)[None], dq

    return changes


def _by_cvxpy(whitened: Floats, floor: Floats) -> tuple[Floats, Floats] | None:
    cvxpy = import_module("cvxpy")
    weights = cvxpy.Variable(len(whitened), nonneg=True)
    squares = np.einsum("ea,eb->abe", whitened, whitened).reshape(-1, len(whitened))
    covers = cvxpy.reshape(squares @ weights, (len(floor),) * 2, order="C") >> np.diag(floor)
    program = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum(weights)), [covers])
    with warnings.catch_warnings(), contextlib.suppress(cvxpy.SolverError):
        warnings.simplefilter("ignore", UserWarning)  # the caller measures the accuracy itself
        program.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    return None if weights.value is None else (np.maximum(weights.value, 0), covers.dual_value)


def _shortfall(whitened: Floats, floor: Floats, weights: Floats, dual: Floats) -> float:
    """The fraction by which the decay of `weights` may be below the best, by weak duality."""
    levels, axes = np.linalg.eigh((whitened.T * weights) @ whitened)
    if levels[0] <= 0:
        return 1.0
    stretch = np.linalg.norm(np.sqrt(floor)[:, None] * axes / np.sqrt(levels), 2) ** 2
    levels, axes = np.linalg.eigh(dual)
    root = axes * np.sqrt(np.maximum(levels, 0))
    least_total = floor @ np.sum(root**2, axis=1) / np.sum((whitened @ root) ** 2, axis=1).max()
    return float(1 - least_total / (stretch * weights.sum()))
