"""Turns what a caller passed into checked arrays of floats, or says by name what is wrong."""

from typing import TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from gossip.core.arrays import Floats, Sparse
from gossip.core.errors import InputError, counted
from gossip.sda.linalg import EPSILON, DenseOrSparse, dense
from gossip.sda.matrix import MAX_DENSE_ENTRIES, Matrix

MatrixLike: TypeAlias = ArrayLike | Sparse

MAX_SIDES = 1_000
_ALWAYS_ROOM = 10_000_000  # a longer side must be earned by the entries


def real_array(name: str, values: MatrixLike) -> Floats:
    """A finite, real, dense array of any shape."""
    array = dense(doubles(name, values))
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        raise _not_finite(name, np.atleast_1d(array)[tuple(place)], place.tolist())
    return array


def doubles(name: str, values: MatrixLike) -> DenseOrSparse:
    """Sparse if it was, so that its shape can be checked before it takes any room."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries. Fill them in.")
    try:
        array = _as_array(values)
        if array.dtype.kind in "biufO":
            array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be an array of real numbers, in rows of one length."
        ) from None
    if array.dtype != float:
        found = "complex numbers" if array.dtype.kind == "c" else "something else"
        raise InputError(f"{name} must hold real numbers, but holds {found}.")
    return array


def _as_array(values: MatrixLike) -> DenseOrSparse:
    array: DenseOrSparse = values if scipy.sparse.issparse(values) else np.asarray(values)
    return array


def real_vector(name: str, values: MatrixLike, length: int, per: str) -> Floats:
    """A copy with one entry for each `per`. A single row or column counts as a vector."""
    array = doubles(name, values)
    if (array.shape or (1,)) not in ((length,), (length, 1), (1, length)):
        raise InputError(
            f"{name} has shape {array.shape}, but needs {counted(length, 'value')}: "
            f"one for each {per}."
        )
    return real_array(name, array).flatten()


def right_hand_sides(values: MatrixLike, shape: tuple[int, int]) -> Floats:
    """A row for each column of b, or one row if b is a vector."""
    b = doubles("b", values)
    count = b.shape[1] if b.ndim == 2 and b.shape[0] == shape[0] else 1
    most = max(1, min(MAX_SIDES, MAX_DENSE_ENTRIES // max(shape)))
    if count > most:
        raise InputError(
            f"b has {count:,} columns, and this A allows {most:,} right-hand sides at once. "
            "Solve them in batches."
        )
    return for_each_side("b", b, shape[0], "row of A", max(count, 1))


def for_each_side(
    name: str, values: MatrixLike | None, length: int, per: str, sides: int
) -> Floats:
    """A row for each right-hand side, from a column for each or from one vector for all."""
    if values is None:
        return np.zeros((sides, length))
    array = doubles(name, values)
    if array.shape == (length, sides):
        return real_array(name, array).T.copy()
    return np.tile(real_vector(name, array, length, per), (sides, 1))


def precision(values: MatrixLike) -> float:
    """The spacing near 1 of the type that numbers, already checked, were given in."""
    kind = _as_array(values).dtype
    return max(float(np.finfo(kind).eps), EPSILON) if kind.kind == "f" else EPSILON


def system_matrix(values: MatrixLike) -> Matrix:
    """A, which stays dense unless it is mostly zeros. Doubles in C order are not copied."""
    A = doubles("A", values)
    if isinstance(A, np.ndarray) and A.ndim == 2 and min(A.shape) > 1:
        some_rows = A[:: len(A) // 64 + 1]
        if 2 * np.count_nonzero(some_rows) > some_rows.size:
            matrix = Matrix(np.ascontiguousarray(A))
            if not np.isfinite(matrix.squares).all():
                real_array("A", A)  # names the entry, if one is at fault
            return matrix
    return Matrix(real_matrix("A", A))


def real_matrix(name: str, values: DenseOrSparse) -> Sparse:
    """`doubles` as a CSR array with sorted indices and no stored zero. It may share memory."""
    if values.ndim != 2 or 0 in values.shape:
        raise InputError(
            f"{name} must be a matrix with a row and a column, but has shape {values.shape}."
        )
    if max(values.shape) > max(_ALWAYS_ROOM, 100 * values.size):
        raise InputError(
            f"{name} has shape {values.shape} and only {counted(values.size, 'nonzero')}. "
            "Check its size, or leave out the empty rows and columns."
        )
    matrix = scipy.sparse.csr_array(values)
    if not (matrix.has_canonical_format and matrix.data.all()):
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        entries, first = matrix.tocoo(), np.argmin(np.isfinite(matrix.data))
        place = [int(entries.row[first]), int(entries.col[first])]
        raise _not_finite(name, entries.data[first], place)
    return matrix


def checked_probabilities(values: MatrixLike, length: int, per: str) -> Floats:
    """Weights that are not negative, scaled to sum to 1."""
    weights = real_vector("probabilities", values, length, per)
    if not weights.any() or weights.min() < 0:
        raise InputError("probabilities must not be negative, and at least one must be positive.")
    weights /= weights.max()
    return np.asarray(weights / weights.sum())


def _not_finite(name: str, value: float, place: list[int]) -> InputError:
    what = "NaN" if np.isnan(value) else "an infinite value"
    return InputError(f"{name} has {what} at {place}, counting from 0. Give finite numbers.")
