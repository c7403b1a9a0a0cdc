"""The matrix B that measures distance, in the cheapest form that it allows."""

import math
import warnings
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from gossip.core.arrays import Floats, Sparse
from gossip.core.errors import InputError, unknown
from gossip.core.streams import generator
from gossip.sda.inputs import MatrixLike, doubles, real_matrix, real_vector
from gossip.sda.linalg import EPSILON, DenseOrSparse, dense
from gossip.sda.matrix import MAX_DENSE_ENTRIES, Matrix

MAX_FACTORED = 4_000  # the side of a B that is neither diagonal nor A
NAMES = ("A", "columns")


class Metric:
    """B = L L'. `directions` is A B⁻¹: a step along row i moves x along its row i."""

    def __init__(self, B: MatrixLike | None, A: Matrix) -> None:
        self.matrix, self._name = _matrix_and_name(B, A)
        self.is_self_dual = self._name == "A"
        diagonal = self.matrix.diagonal()
        if diagonal.min() <= 0:
            place = int(diagonal.argmin())
            raise self._indefinite(f"entry {place} of its diagonal is {diagonal[place]:g}")
        self._roots = np.sqrt(diagonal)
        self._is_diagonal = self.matrix.nnz == len(diagonal)
        if not self._is_diagonal:
            self._require_definite(A.shape)
        if self.is_self_dual:
            self.directions = Matrix(scipy.sparse.eye_array(len(diagonal), format="csr"))
        elif not self._is_diagonal:
            solved = scipy.linalg.cho_solve((self._factor, True), dense(A.entries).T)
            self.directions = Matrix(np.ascontiguousarray(solved.T))
        else:
            self.directions = A if B is None else A.divided(diagonal)

    @property
    def kind(self) -> str:
        if self._name:
            return self._name
        if not self._is_diagonal:
            return "matrix"
        return "identity" if np.all(self._roots == 1) else "diagonal"

    @property
    def column_units(self) -> Floats | None:
        """What a diagonal B divides A's columns by, in effect. None for any other B, and for A."""
        return self._roots if self._is_diagonal and not self.is_self_dual else None

    def inner(self, first: Floats, second: Floats) -> float:
        return float(first @ (self.matrix @ second))

    def norm(self, vector: Floats) -> float:
        """|vector|_B, also where its square would underflow."""
        largest = float(np.abs(vector).max()) or 1.0
        return largest * math.sqrt(max(self.inner(vector / largest, vector / largest), 0.0))

    def whitened_rows(self, A: DenseOrSparse) -> Floats:
        """A L⁻', which serves wherever the paper has A B^(-1/2)."""
        if self._is_diagonal:
            return np.asarray(dense(A) / self._roots)
        return np.asarray(scipy.linalg.solve_triangular(self._factor, dense(A).T, lower=True).T)

    def whitened(self, vector: Floats) -> Floats:
        """L' vector, whose Euclidean norm is the vector's B-norm."""
        return np.asarray(vector * self._roots if self._is_diagonal else vector @ self._factor)

    def unwhitened(self, vector: Floats) -> Floats:
        if self._is_diagonal:
            return np.asarray(vector / self._roots)
        return np.asarray(scipy.linalg.solve_triangular(self._factor, vector, "T", lower=True))

    @cached_property
    def _factor(self) -> Floats:
        try:
            return np.asarray(np.linalg.cholesky(self.matrix.toarray()), dtype=float)
        except np.linalg.LinAlgError:
            raise self._indefinite("it has an eigenvalue that is zero or negative") from None

    def _require_definite(self, shape: tuple[int, int]) -> None:
        rows, side = shape
        scaling = scipy.sparse.diags_array(1 / self._roots)
        unit = scaling @ self.matrix @ scaling
        if abs(unit - unit.T).max() > 1e-10:
            raise self._indefinite("it is not symmetric")
        if not self.is_self_dual and (side > MAX_FACTORED or rows * side > MAX_DENSE_ENTRIES):
            raise InputError(
                f"A full B makes A B⁻¹ dense, which is limited to {MAX_FACTORED:,} columns and "
                f"{MAX_DENSE_ENTRIES:,} entries. Use a diagonal B."
            )
        if side <= MAX_FACTORED:
            # Rounding can let a singular matrix through, with a pivot that is only noise.
            if np.min(self._factor.diagonal() / self._roots) ** 2 <= 4 * side * EPSILON:
                raise self._indefinite("it is singular to working precision")
            return
        # Too large to factor. What a short search misses shows as divergence, not as a wrong x.
        start = generator(0, "definiteness").standard_normal((side, 1))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # any Rayleigh quotient will do
            least = scipy.sparse.linalg.lobpcg(unit, start, largest=False, maxiter=40)[0][0]
        if least <= side * EPSILON:
            raise self._indefinite("it has an eigenvalue that is zero or negative")

    def _indefinite(self, reason: str) -> InputError:
        name = "A, which serves as B," if self.is_self_dual else "B"
        remedy = "Use the row sketch, without B." if self.is_self_dual else "Give one that is."
        return InputError(f"{name} is not positive definite: {reason}. {remedy}")


def _matrix_and_name(B: MatrixLike | None, A: Matrix) -> tuple[Sparse, str | None]:
    """B as a CSR array, and which of `NAMES` it is. A matrix that equals A counts as "A"."""
    side = A.shape[1]
    if B is None:
        return scipy.sparse.eye_array(side, format="csr"), None
    if isinstance(B, str):
        if B not in NAMES:
            raise unknown("name for B", B, NAMES)
        if B == "columns":
            squares = A.column_lengths**2
            return scipy.sparse.diags_array(np.where(squares > 0, squares, 1.0), format="csr"), B
        if A.shape[0] != side:
            raise InputError(
                f"B = A needs a square, positive definite A, and A has shape {A.shape}. "
                "Use the row sketch, without B."
            )
        return A.as_csr(), B
    given = doubles("B", B)
    if given.ndim < 2 or 1 in given.shape:
        diagonal = real_vector("The diagonal of B", given, side, "column of A")
        return scipy.sparse.diags_array(diagonal, format="csr"), None
    if given.shape != (side, side):
        raise InputError(f"B has shape {given.shape}, but A's columns need {(side, side)}.")
    matrix = real_matrix("B", given)
    is_A = matrix.shape == A.shape and matrix.nnz == A.nnz and not (A.as_csr() != matrix).nnz
    return matrix, "A" if is_A else None
