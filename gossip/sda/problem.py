"""The projection problem: the x nearest to c in the B-norm with A x = b, and where to start."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gossip.core.arrays import Floats, Indices
from gossip.core.errors import InputError, counted, notice, some
from gossip.core.streams import generator
from gossip.sda.inputs import MatrixLike, for_each_side, precision, right_hand_sides, system_matrix
from gossip.sda.linalg import EPSILON, length
from gossip.sda.metric import Metric

ASK_FOR_LEAST_SQUARES = "--least-squares (least_squares=True)"
_LARGEST = 1e305


@dataclass(frozen=True, eq=False)
class Side:
    """One right-hand side, and where its run starts."""

    b: Floats
    c: Floats
    x0: Floats
    y0: Floats
    first_residual: Floats

    @cached_property
    def scale(self) -> float:
        """What a residual is relative to."""
        return length(self.b) or length(self.first_residual) or 1.0


class Problem:
    """Checked input. Zero rows keep their places, so that y and sketches have all m rows.

    With `least_squares`, each b stands for its part in the range of A.
    """

    def __init__(
        self,
        A: MatrixLike,
        b: MatrixLike | None,
        *,
        c: MatrixLike | None = None,
        B: MatrixLike | None = None,
        x0: MatrixLike | None = None,
        y0: MatrixLike | None = None,
        seed: int = 0,
        least_squares: bool = False,
    ) -> None:
        self.A = system_matrix(A)
        rows, columns = self.A.shape
        if x0 is not None and y0 is not None:
            raise InputError("Give x0 for the primal method or y0 for the dual one, not both.")
        self.is_dual, self.is_least_squares = x0 is None, least_squares
        all_b = right_hand_sides(self._made_up(seed) if b is None else b, self.A.shape)
        self.matrix_precision = precision(A)
        self.precision = max(self.matrix_precision, EPSILON if b is None else precision(b))
        count = len(all_b)
        all_c = for_each_side("c", c, columns, "column of A", count)
        all_y0 = for_each_side("y0", y0, rows, "row of A", count)
        origins = all_c if x0 is None else for_each_side("x0", x0, columns, "column of A", count)
        self.live = self._live_rows(all_b)
        with np.errstate(all="ignore"):  # overflow is refused by name below
            self.metric = Metric(B, self.A)
            self.directions = self.metric.directions
            self.norms = self.A.row_products(self.directions)  # A_i B⁻¹ A_i'
            self.sides = list(map(self._side, all_b, all_c, origins, all_y0))

    @property
    def is_rounded(self) -> bool:
        """Whether A or b came in less than double precision."""
        return self.precision > EPSILON

    @cached_property
    def row_weights(self) -> Floats:
        """The factors that bring each row to length 1."""
        squares = self.A.squares
        return np.asarray(1 / np.sqrt(np.where(squares > 0, squares, np.inf)))

    @cached_property
    def balanced_columns(self) -> Floats:
        """The length of each column, once all rows have length 1."""
        return self.A.weighted_column_lengths(self.row_weights)

    def data_rounding(self, side: Side, x: Floats) -> float:
        """The relative residual that a b made as A x in less than double precision can leave."""
        if not self.is_rounded:
            return 0.0
        # Each term is rounded, and so is the running sum after each. The 8 allows for terms that
        # cancelled, if b was made from a longer x than this one.
        sums = (8 + math.sqrt(self.A.nnz / len(self.live)) / 2) * length(side.b)
        return self.precision * (2 * length(self.A.absolute_times(x)) + sums) / side.scale

    def _made_up(self, seed: int) -> Floats:
        notice(f"No b was given, so b = A z for a standard normal z drawn with seed {seed}.")
        return self.A.times(generator(seed, "b").standard_normal(self.A.shape[1]))

    def _live_rows(self, all_b: Floats) -> Indices:
        is_zero = self.A.counts == 0
        impossible = np.flatnonzero(is_zero & all_b.any(axis=0)).tolist()
        if impossible and not self.is_least_squares:
            raise InputError(
                f"The system is inconsistent: A has {counted(len(impossible), 'zero row')} where b "
                f"is not zero ({some(impossible)}, counting from 0). Mend or remove each, or ask "
                f"for the best fit with {ASK_FOR_LEAST_SQUARES}."
            )
        if is_zero.all():
            raise InputError("A has only zero rows, so there is nothing to solve.")
        if skipped := np.flatnonzero(is_zero).tolist():
            why = "which no x can fit" if impossible else "where b is zero too"
            notice(
                f"Skipped {counted(len(skipped), 'zero row')} of A, {why} "
                f"({some(skipped)}, counting from 0)."
            )
        return np.flatnonzero(~is_zero)

    def _side(self, b: Floats, c: Floats, origin: Floats, y0: Floats) -> Side:
        x0 = origin + self.directions.combination(y0)
        side = Side(b=b, c=c, x0=x0, y0=y0, first_residual=self.A.residual(x0, b))
        self._require_moderate_scale(side)
        return side

    def _require_moderate_scale(self, side: Side) -> None:
        norms, residual = self.norms[self.live], np.abs(side.first_residual[self.live])
        fits = (norms > 1 / _LARGEST) & (norms < _LARGEST)
        moves = residual / norms  # of y, in a first step
        fits &= (moves < _LARGEST) & (moves * residual < _LARGEST)
        if fits.all() and residual.max() > 0 and moves.max() < 1 / _LARGEST:
            fits = residual == 0
        if not fits.all():
            raise InputError(
                f"Row {self.live[fits.argmin()]} of the system, counting from 0, is too large or "
                "too small to square in floating point. Rescale A, b, c, B or the start."
            )
