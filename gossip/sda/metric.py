"""The matrix B that measures distance, in the cheapest form that it allows."""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from gossip.core.arrays import Floats, Sparse
from gossip.core.errors import InputError, unknown
from gossip.core.streams import generator
from gossip.sda.inputs import real_array, real_matrix, real_vector
from gossip.sda.spectrum import EPSILON

MAX_FACTORED = 4_000  # the side of a B that is neither diagonal nor A
MAX_DENSE_ENTRIES = 50_000_000


class Metric:
    """B = L L'. `directions` is A B⁻¹: a step along row i moves x along its row i."""

    def __init__(self, B: Any, A: Sparse) -> None:
        self.matrix: Sparse = _as_matrix(B, A)
        self.is_self_dual = self.matrix is A
        self._name = "A, which serves as B," if self.is_self_dual else "B"
        diagonal = self.matrix.diagonal()
        if diagonal.min() <= 0:
            place = int(diagonal.argmin())
            raise self._indefinite(f"entry {place} of its diagonal is {diagonal[place]:g}")
        self._roots = np.sqrt(diagonal)
        self._is_diagonal = self.matrix.nnz == len(diagonal)
        if not self._is_diagonal:
            self._require_definite(A.shape)
        self.directions: Sparse
        if self.is_self_dual:
            self.directions = scipy.sparse.eye_array(len(diagonal), format="csr")
        elif not self._is_diagonal:
            solved = scipy.linalg.cho_solve((self._factor, True), A.T.toarray())
            self.directions = scipy.sparse.csr_array(solved.T)
        elif B is None:
            self.directions = A
        else:
            self.directions = A.copy()
            self.directions.data /= diagonal[A.indices]

    @property
    def kind(self) -> str:
        if self.is_self_dual or not self._is_diagonal:
            return "A" if self.is_self_dual else "matrix"
        return "identity" if np.all(self._roots == 1) else "diagonal"

    def inner(self, first: Floats, second: Floats) -> float:
        return float(first @ (self.matrix @ second))

    def norm(self, vector: Floats) -> float:
        """|vector|_B, also where its square would underflow."""
        largest = float(np.abs(vector).max()) or 1.0
        return largest * math.sqrt(max(self.inner(vector / largest, vector / largest), 0.0))

    def whitened_rows(self, A: Sparse) -> Floats:
        """A L⁻', which serves wherever the paper has A B^(-1/2)."""
        if self._is_diagonal:
            return np.asarray(A.toarray() / self._roots)
        return np.asarray(scipy.linalg.solve_triangular(self._factor, A.T.toarray(), lower=True).T)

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
                f'{MAX_DENSE_ENTRIES:,} entries. Use a diagonal B, or B="A".'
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
        remedy = "Use the row sketch, without B." if self.is_self_dual else "Give one that is."
        return InputError(f"{self._name} is not positive definite: {reason}. {remedy}")


def _as_matrix(B: Any, A: Sparse) -> Sparse:
    """B as a CSR array: the object `A` itself if the two are equal."""
    side = A.shape[1]
    if B is None:
        return scipy.sparse.eye_array(side, format="csr")
    if isinstance(B, str):
        if B != "A":
            raise unknown("name for B", B, ["A"])
        if A.shape[0] != side:
            raise InputError(
                f"B = A needs a square, positive definite A, and A has shape {A.shape}. "
                "Use the row sketch, without B."
            )
        return A
    if not scipy.sparse.issparse(B):
        B = real_array("B", B)
    if B.ndim < 2 or 1 in B.shape:
        diagonal = real_vector("The diagonal of B", B, side, "column of A")
        return scipy.sparse.diags_array(diagonal, format="csr")
    if B.shape != (side, side):
        raise InputError(f"B has shape {B.shape}, but A's columns need {(side, side)}.")
    matrix = real_matrix("B", B)
    return A if matrix.shape == A.shape and not (matrix != A).nnz else matrix
