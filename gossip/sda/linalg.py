"""Lengths, ranks and row spaces. Forming A'A instead would lose half the digits."""

from typing import TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse

from gossip.core.arrays import Floats, Sparse
from gossip.core.errors import InputError

DenseOrSparse: TypeAlias = Floats | Sparse

_CHUNK_ROWS = 4096
EPSILON = float(np.finfo(float).eps)


def length(vector: Floats) -> float:
    """The Euclidean norm, without overflow or underflow on the way."""
    return float(scipy.linalg.norm(vector, check_finite=False))


def is_definite(symmetric: Floats) -> bool:
    # Not SciPy's: its BLAS has threads of its own, which wait for NumPy's to stop spinning.
    try:
        return bool(np.isfinite(np.linalg.cholesky(symmetric)).all())
    except np.linalg.LinAlgError:
        return False


def unit_rows(rows: DenseOrSparse) -> Sparse:
    """The rows scaled to length 1, as a CSR array."""
    matrix = scipy.sparse.csr_array(rows, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    counts = np.diff(matrix.indptr)
    if not counts.all() or not np.isfinite(matrix.data).all():
        raise InputError("Every row must be finite and have a nonzero entry.")
    if matrix.nnz:
        starts = matrix.indptr[:-1]
        # The largest entry first, so that no square overflows.
        matrix.data /= np.repeat(np.maximum.reduceat(np.abs(matrix.data), starts), counts)
        matrix.data /= np.repeat(np.sqrt(np.add.reduceat(matrix.data**2, starts)), counts)
    return matrix


def scaled_rows(rows: DenseOrSparse, factors: Floats) -> DenseOrSparse:
    """Row i times factor i."""
    return scipy.sparse.diags_array(factors) @ rows


def dense(matrix: DenseOrSparse) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def numerical_rank(singular_values: Floats, shape: tuple[int, ...]) -> int:
    """How many singular values stand above rounding, by the rule of NumPy's `matrix_rank`."""
    cutoff = singular_values.max(initial=0.0) * max(shape) * EPSILON
    return int(np.count_nonzero(singular_values > cutoff))


def rank_beyond_rounding(singular_values: Floats, shape: tuple[int, ...], precision: float) -> int:
    """The numerical rank, less the values that storing the matrix in `precision` could make."""
    noise = 4 * precision * singular_values[0] if precision > EPSILON else 0.0
    return numerical_rank(singular_values[singular_values >= noise], shape)


def row_space(rows: DenseOrSparse) -> tuple[Floats, Floats]:
    """The positive singular values, falling, and their right singular vectors as columns."""
    count, width = rows.shape
    folded = dense(rows[:_CHUNK_ROWS])
    # A tall matrix is folded into a triangle piece by piece, and never dense all at once.
    for start in range(_CHUNK_ROWS, count, _CHUNK_ROWS):
        stack = np.vstack([folded, dense(rows[start : start + _CHUNK_ROWS])])
        folded = scipy.linalg.qr(stack, mode="r", check_finite=False)[0][:width]
    _, values, vectors = np.linalg.svd(folded, full_matrices=False)
    rank = numerical_rank(values, rows.shape)
    return values[:rank], np.ascontiguousarray(vectors[:rank].T)
