"""The projection problem: the x nearest to c in the B-norm with A x = b, and where to start."""

from typing import Any

import numpy as np
import scipy.linalg

from gossip.core.arrays import Floats, Indices, Sparse
from gossip.core.errors import InputError, counted, notice, some
from gossip.core.streams import generator
from gossip.sda.inputs import real_matrix, real_vector
from gossip.sda.metric import Metric

_LARGEST = 1e305


class Problem:
    """Checked input. Zero rows keep their places, so that y and sketches have all m rows."""

    def __init__(self, A: Any, b: Any, c: Any, B: Any, x0: Any, y0: Any, seed: int) -> None:
        self.A: Sparse = real_matrix("A", A)
        rows, columns = self.A.shape
        if x0 is not None and y0 is not None:
            raise InputError("Give x0 for the primal method or y0 for the dual one, not both.")
        self.is_dual = x0 is None
        self.c = np.zeros(columns) if c is None else real_vector("c", c, columns, "column of A")
        self.y0 = np.zeros(rows) if y0 is None else real_vector("y0", y0, rows, "row of A")
        origin = self.c if x0 is None else real_vector("x0", x0, columns, "column of A")
        self.b = self._made_up(seed) if b is None else real_vector("b", b, rows, "row of A")
        self.live = self._live_rows()
        with np.errstate(all="ignore"):  # overflow is refused by name below
            self.metric = Metric(B, self.A)
            self.directions = self.metric.directions
            self.norms: Floats = self.A.multiply(self.directions).sum(axis=1)  # A_i B⁻¹ A_i'
            self.x0: Floats = origin + self.y0 @ self.directions
            self._require_moderate_scale()
        # What a residual is relative to.
        self.scale = length(self.b) or length(self.residual(self.x0)) or 1.0

    def residual(self, x: Floats) -> Floats:
        return np.asarray(self.A @ x - self.b)

    def _made_up(self, seed: int) -> Floats:
        notice(f"No b was given, so b = A z for a standard normal z drawn with seed {seed}.")
        return np.asarray(self.A @ generator(seed, "b").standard_normal(self.A.shape[1]))

    def _live_rows(self) -> Indices:
        is_zero = np.diff(self.A.indptr) == 0
        if impossible := np.flatnonzero(is_zero & (self.b != 0)).tolist():
            raise InputError(
                f"The system is inconsistent: A has {counted(len(impossible), 'zero row')} where b "
                f"is not zero ({some(impossible)}, counting from 0). Mend or remove each."
            )
        if is_zero.all():
            raise InputError("A has only zero rows, so there is nothing to solve.")
        if skipped := np.flatnonzero(is_zero).tolist():
            notice(
                f"Skipped {counted(len(skipped), 'zero row')} of A, where b is zero too "
                f"({some(skipped)}, counting from 0)."
            )
        return np.flatnonzero(~is_zero)

    def _require_moderate_scale(self) -> None:
        norms, residual = self.norms[self.live], np.abs(self.residual(self.x0)[self.live])
        fits = (norms > 1 / _LARGEST) & (norms < _LARGEST)
        moves = residual / norms  # of y, in a first step
        fits &= (moves < _LARGEST) & (moves * residual < _LARGEST)
        if fits.all() and residual.max() > 0 and moves.max() < 1 / _LARGEST:
            fits = residual == 0
        if not fits.all():
            raise InputError(
                f"Row {self.live[fits.argmin()]} of the system, counting from 0, is too large or "
                "too small to square in floating point. Rescale A, b or B."
            )


def length(vector: Floats) -> float:
    """The Euclidean norm, without overflow or underflow on the way."""
    return float(scipy.linalg.norm(vector, check_finite=False))
