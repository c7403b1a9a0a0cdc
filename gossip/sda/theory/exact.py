"""The true expected error of steps along random rows, where rho gives only a bound.

`rows` is always A B^(-1/2), dense or sparse, with no zero row.
"""

import numpy as np
import scipy.optimize
import scipy.sparse.linalg
from numpy.typing import ArrayLike

from gossip.core.arrays import Floats, Sparse
from gossip.core.errors import InputError
from gossip.core.specs import Omega, checked
from gossip.core.streams import generator
from gossip.sda.inputs import checked_probabilities, real_array
from gossip.sda.linalg import EPSILON, DenseOrSparse, row_space, unit_rows
from gossip.sda.theory.curve import trace_curve
from gossip.sda.theory.moments import SecondMoment

MAX_COLUMNS = 600
MAX_ROWS = 180_000  # every pair of 600 columns
_LANCZOS_VECTORS = 12


def exact_decay(rows: DenseOrSparse, probabilities: ArrayLike, omega: float = 1.0) -> float:
    """The fraction of the expected squared error that each step removes in the long run.

    It is 0 if the rows that can be drawn span less than all the rows do.
    """
    units, chances, omega = _checked(rows, probabilities, omega)
    moment = SecondMoment(units, chances, omega)
    if _whole_space(units, chances, moment).shape[1] > moment.rank:
        return 0.0
    return _least_value(moment, omega)


def expected_error(
    rows: DenseOrSparse,
    probabilities: ArrayLike,
    initial_error: ArrayLike,
    steps: ArrayLike,
    omega: float = 1.0,
) -> Floats:
    """E|e_k|² / |e_0|² at each k in `steps`, for e_0 = B^(1/2)(x_0 - x*) of shape (n,) or (n, d).

    Any part of e_0 in the null space of the rows shifts the limit, and is not counted as error.
    """
    units, chances, omega = _checked(rows, probabilities, omega)
    counts = real_array("steps", steps)
    if np.any((counts < 0) | (counts != np.floor(counts))):
        raise InputError("steps must be whole numbers, at least 0.")
    error = real_array("The initial error", initial_error)
    if error.ndim not in (1, 2) or len(error) != units.shape[1]:
        raise InputError(
            f"The initial error has shape {error.shape}; it needs {units.shape[1]:,} rows."
        )
    if not error.any() or not counts.size:
        return np.zeros(counts.shape)
    error = error.reshape(len(error), -1) / np.abs(error).max()

    moment = SecondMoment(units, chances, omega)
    space = _whole_space(units, chances, moment)
    moving = moment.modes.T @ error
    noise = (len(error) * EPSILON) ** 2 * np.sum(error**2)
    frozen = 0.0
    if space.shape[1] > moment.rank:
        frozen = float(np.sum((space.T @ (error - moment.modes @ moving)) ** 2))
        frozen = frozen if frozen > noise else 0.0
    total = frozen + np.sum(moving**2)
    if total <= noise:
        return np.zeros(counts.shape)
    curve = trace_curve(moment, _least_value(moment, omega), moving @ moving.T, counts.ravel())
    return np.where(counts == 0, 1.0, (frozen + curve.reshape(counts.shape)) / total)


def _checked(
    rows: DenseOrSparse, probabilities: ArrayLike, omega: float
) -> tuple[Sparse, Floats, float]:
    count, width = np.shape(rows)
    if width > MAX_COLUMNS or count > MAX_ROWS:
        raise InputError(
            f"The exact theory takes at most {MAX_COLUMNS:,} nodes or unknowns and {MAX_ROWS:,} "
            f"constraints; this has {width:,} and {count:,}. The bound rho has no such limit."
        )
    chances = checked_probabilities(probabilities, count, "row")
    return unit_rows(rows), chances, checked("omega", omega, Omega)


def _whole_space(units: Sparse, chances: Floats, moment: SecondMoment) -> Floats:
    """A basis of the span of all rows, those that are as good as never drawn included."""
    return moment.modes if chances.min() > 1e-6 * chances.max() else row_space(units)[1]


def _least_value(moment: SecondMoment, omega: float) -> float:
    """G = D - K'K first has the eigenvalue g where K (D - g)⁻¹ K' has the top eigenvalue 1.

    The top eigenvector z at a trial g gives the next, from z'K (D - g)⁻¹ K'z = 1. The trials fall
    to the answer quadratically, and avoid the low g at which the top eigenvalues crowd together.
    """

    def shortfall(decay: float, squares: Floats) -> float:
        return float(1 / np.sum(squares / (moment.diagonal - decay)) - 1)

    floor = omega * (2 - omega) * moment.slowest
    decay, before = float((1 - 1e-12) * moment.diagonal.min()), np.inf
    while decay < (1 - 1e-10) * before:
        squares = moment.scatter(_top_vector(moment, decay)) ** 2
        if shortfall(decay, squares) >= 0:
            break
        if shortfall(floor, squares) <= 0:
            return min(floor, 1.0)
        root = scipy.optimize.brentq(shortfall, floor, decay, (squares,), xtol=1e-15 * floor)
        decay, before = float(root), decay
    return min(decay, 1.0)


def _top_vector(moment: SecondMoment, decay: float) -> Floats:
    gaps = moment.diagonal - decay

    def apply(amounts: Floats) -> Floats:
        return moment.gather(moment.scatter(amounts) / gaps)

    if moment.rows <= _LANCZOS_VECTORS:
        return np.asarray(np.linalg.eigh([apply(unit) for unit in np.eye(moment.rows)])[1][:, -1])
    # The operator has no negative entry, so a positive start cannot miss its top eigenvector.
    start = generator(0, "exact decay").uniform(1, 2, moment.rows)
    operator = scipy.sparse.linalg.LinearOperator((moment.rows,) * 2, apply, dtype=float)
    found = scipy.sparse.linalg.eigsh(
        operator, 1, which="LA", v0=start, ncv=_LANCZOS_VECTORS, tol=1e-8
    )
    return np.asarray(found[1][:, 0])
