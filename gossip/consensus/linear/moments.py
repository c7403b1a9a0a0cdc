"""What a step takes from the second moment S = E[z z'], and that on a few chosen matrices.

    G(S) = S - sum p_e M_e S M_e'

Most of G is S - M S M' for the mean map M. In the coordinates of M's Schur vectors, that can be
inverted by substitution, which serves as the preconditioner however slow the steps are.
"""

import itertools
import math
from functools import cached_property

import numpy as np
import scipy.linalg

from gossip.consensus.linear.maps import System
from gossip.consensus.linear.refusals import UnsureDecay
from gossip.consensus.linear.squares import Squares
from gossip.core.arrays import Floats
from gossip.core.ticker import tick

_MIN_MATRICES, _MAX_MATRICES, _MAX_NUMBERS = 16, 600, 70_000_000
_STRIP, _TILE = 192, 40  # columns of a triangular product, and of what LAPACK solves unblocked


class Moment:
    """G on symmetric matrices, each packed into a vector so that inner products are kept."""

    def __init__(self, system: System) -> None:
        self.system, size = system, system.size
        tick(f"the modes of {size:,} coordinates are being found")
        triangle, self._axes = scipy.linalg.schur(system.drift)
        system = system.seen(self._axes.T, self._axes)
        self._drift, self._back = system.drift, np.ascontiguousarray(system.back)
        self._forth, self._squares = np.asfortranarray(system.forth), Squares(system.maps)
        self._common = system.common if system.maps.common.nnz else None
        # A block [[a, b], [c, a]] on the diagonal has the eigenvalues a ± i sqrt(-bc).
        real, turns = triangle.diagonal(), -triangle.diagonal(1) * triangle.diagonal(-1)
        self._losses = -real * (2 + real) - np.append(turns, 0) - np.append(0, turns)
        # With J = I + (M - I) / 2 and A = (M - I) / J, S - M S M' is -J (A S + S A') J'.
        self._cayley = np.linalg.solve(np.eye(size) + triangle / (2 + 1e-9), triangle)
        self._gains = 1 / np.maximum(1 + real / 2 - self._losses / 4, 1e-9)
        self._is_upper = np.tri(size, dtype=bool).T.copy()
        self._weights = np.where(np.eye(size), 1.0, math.sqrt(2))[self._is_upper]
        self.identity = self._pack(np.eye(size))

    def of(self, columns: Floats) -> Floats:
        """The packed product of these states, or readings, with their own transpose."""
        turned = self._axes.T @ columns
        return self._pack(turned @ turned.T)

    def _pack(self, matrix: Floats) -> Floats:
        return np.asarray(matrix[self._is_upper] * self._weights)

    def _half(self, packed: Floats) -> Floats:
        """The upper triangular matrix whose sum with its transpose is the one that is packed."""
        half = np.zeros(self._is_upper.shape)
        half[self._is_upper] = packed * (self._weights / 2)
        return half

    def unpack(self, packed: Floats) -> Floats:
        half = self._half(packed)
        return half + half.T

    def loss(self, packed: Floats) -> Floats:
        """G, written without the identity in M_e, which would cancel the digits of a slow decay."""
        upper = self._half(packed)
        S, size = upper + upper.T, len(upper)
        strips = list(itertools.pairwise([*range(0, size, _STRIP), size]))  # they halve the work
        half, work = np.empty(S.shape), np.empty(self._back.shape)
        for low, high in strips:
            first = max(0, low - 1)  # left of this, the drift is only rounding
            np.matmul(self._drift[low:high, first:], S[first:], out=half[low:high])
            np.matmul(self._back[:, :high], upper[:high, low:high], out=work[:, low:high])
        if self._common is not None:
            half += self._common @ S @ (self._drift - self._common / 2).T
        total, work = half + half.T, self._squares.of(work, self._back) @ self._forth.T
        for low, high in strips:
            total[:high, low:high] += self._forth[:high] @ work[:, low:high]
        return -self._pack(total)

    @property
    def ceiling(self) -> float:
        """The decay of the mean state's square, which that of the mean square cannot pass."""
        return float(self._losses.min())

    @cached_property
    def scale(self) -> float:
        """About the largest that G makes of a matrix of size 1."""
        return float(max(np.abs(self._losses).max(), np.abs(self.loss(self.identity)).max()))

    def roughly_solve(self, packed: Floats, shift: float) -> Floats:
        """For X in (G - shift) X = `packed`, with each mode's own gain in place of J."""
        roots, shifted = np.sqrt(self._gains), self._cayley.copy()
        shifted[np.diag_indices_from(shifted)] += shift / 2 * self._gains
        matrix = self.unpack(-packed) * roots * roots[:, None]
        _solve_lyapunov(shifted, matrix)
        return self._pack(matrix)


def _solve_lyapunov(A: Floats, X: Floats) -> None:
    """Turns a symmetric X into the Y with A Y + Y A' = X."""
    if len(A) <= _TILE:
        _solve_sylvester(A, A, X)
        return
    first, last = _halves(A)
    _solve_lyapunov(A[last, last], X[last, last])
    X[first, last] -= A[first, last] @ X[last, last]
    _solve_sylvester(A[first, first], A[last, last], X[first, last])
    X[last, first], known = X[first, last].T, A[first, last] @ X[first, last].T
    X[first, first] -= known + known.T
    _solve_lyapunov(A[first, first], X[first, first])


def _solve_sylvester(A: Floats, B: Floats, X: Floats) -> None:
    """Turns X into the Y with A Y + Y B' = X. By halves, most of the work is matrix products."""
    if len(A) < len(B):
        _solve_sylvester(B, A, X.T)
    elif len(A) <= _TILE:
        X[:] = scipy.linalg.lapack.dtrsyl(A, B, X, tranb="T")[0]
    else:
        first, last = _halves(A)
        _solve_sylvester(A[last, last], B, X[last])
        X[first] -= A[first, last] @ X[last]
        _solve_sylvester(A[first, first], B, X[first])


def _halves(triangle: Floats) -> tuple[slice, slice]:
    """Parted where no block on the diagonal is cut."""
    middle = len(triangle) // 2
    middle += bool(triangle[middle, middle - 1])
    return slice(middle), slice(middle, None)


class Subspace:
    """A growing orthonormal basis V of packed matrices, with G on it as `projected` = V'GV."""

    def __init__(self, moment: Moment, most: int = _MAX_MATRICES) -> None:
        self.moment, length = moment, len(moment.identity)
        room = min(length, most, _MAX_MATRICES, max(_MIN_MATRICES, _MAX_NUMBERS // length))
        self._basis, self._images = np.empty((2, room, length))  # unwritten pages cost no memory
        self._projected = np.empty((room, room))
        self.size = 0

    @property
    def projected(self) -> Floats:
        return self._projected[: self.size, : self.size]

    @property
    def is_full(self) -> bool:
        return self.size == len(self._basis)

    def coordinates(self, packed: Floats) -> Floats:
        return self._basis[: self.size] @ packed

    def solve(self, right: Floats, shift: float) -> tuple[Floats, Floats]:
        """The X within it that best meets (G - shift) X = `right`, and what is left over."""
        shifted = self.projected - shift * np.eye(self.size)
        try:
            amounts = np.linalg.solve(shifted, self.coordinates(right))
        except np.linalg.LinAlgError:  # the shift is an eigenvalue to the last digit
            amounts = np.zeros(self.size)
        solution = amounts @ self._basis[: self.size]
        return solution, right + shift * solution - amounts @ self._images[: self.size]

    def improve(self, left_over: Floats, shift: float) -> bool:
        """Take in what such a solution lacks. Returns whether that was anything new."""
        return self.extend(self.moment.roughly_solve(left_over, shift)) or self.extend(left_over)

    def extend(self, packed: Floats) -> bool:
        k, length = self.size, np.linalg.norm(packed)
        for _ in range(2):  # the second pass mends the rounding of the first
            packed = packed - self.coordinates(packed) @ self._basis[:k]
        if k == len(packed) or not np.linalg.norm(packed) > 1e-13 * length:
            return False
        if self.is_full:
            raise UnsureDecay(f"its second moment did not settle within {k} matrices")
        self._basis[k] = packed / np.linalg.norm(packed)
        self._images[k] = self.moment.loss(self._basis[k])
        self.size += 1
        self._projected[: k + 1, k] = self.coordinates(self._images[k])
        self._projected[k, :k] = self._images[:k] @ self._basis[k]
        return True
