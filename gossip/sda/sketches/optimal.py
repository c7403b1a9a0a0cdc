"""The row probabilities with the best rho, by semidefinite programming."""

import contextlib
import warnings
from typing import Any

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.errors import InputError, import_extra, notice
from gossip.sda.sketches.interior import least_weights
from gossip.sda.spectrum import row_space, unit_rows

MAX_COLUMNS = 500
MAX_ROWS = 5_000
# CVXPY's interior-point solver takes time as the sixth power of the rank, and its first-order
# solver stays percents short on slow graphs. Larger programs go to `least_weights`.
_GENERAL_RANK, _GENERAL_ROWS = 24, 300
_SHORTFALL = 1e-6


def optimal_probabilities(rows: Any) -> Floats:
    """The p that maximises the least eigenvalue of sum p u u' on the span of the unit rows u.

    `rows` is A B^(-1/2), dense or sparse, with no zero row. The dual solution proves how near the
    result is to the best; a notice says so if that is not within a millionth.
    """
    count, width = np.shape(rows)
    check_optimal_size(width, count)
    cvxpy = import_extra("cvxpy", "optimal", "probabilities=optimal")
    units = unit_rows(rows)
    if count <= 1:
        return np.ones(count)
    # In these coordinates equal weights give the identity, so a tiny decay costs no digits.
    roots, modes = row_space(units)
    whitened, floor = units @ modes / roots, (roots[-1] / roots) ** 2

    is_small = len(roots) <= _GENERAL_RANK and count <= _GENERAL_ROWS
    found = _by_cvxpy(cvxpy, whitened, floor) if is_small else None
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


def _by_cvxpy(cvxpy: Any, whitened: Floats, floor: Floats) -> tuple[Floats, Floats] | None:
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
