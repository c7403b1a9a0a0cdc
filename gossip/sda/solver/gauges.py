"""What `tol` applies to: the residual, or for least squares that of the normal equations.

A run is checked hundreds of times, and may need fewer steps than A has rows. So each gauge can
usually prove that tol is not met from a small part of A, and reads all of it only near the end.
"""

import numpy as np

from gossip.core.arrays import Floats
from gossip.sda.kernels import compiled, residuals_within
from gossip.sda.linalg import EPSILON, length
from gossip.sda.problem import Problem, Side

_ROUNDING = 30 * EPSILON
MARGIN = 1 + 1e-6  # leaves a close call to the full measurement


class ResidualGauge:
    """|A x - b| / |b|, for an x that steps change in place. Say when it has `moved`."""

    def __init__(self, problem: Problem, side: Side, x: Floats) -> None:
        self._problem, self._side, self._x = problem, side, x
        self._residual, self._is_current = side.first_residual.copy(), True
        self._suspect = 0  # the row at which the last check failed

    def moved(self, residual: Floats | None) -> None:
        """With the new residual, if that is known."""
        self._is_current = residual is not None
        self._residual = self._residual if residual is None else residual

    @property
    def residual(self) -> Floats:
        """A x - b, until x next moves."""
        self._fill(np.inf)
        return self._residual

    def distance(self) -> float:
        return length(self.residual) / self._side.scale

    def within(self, tol: float) -> bool:
        return self._fill(tol * MARGIN) and self.distance() <= tol

    def rounding(self) -> float:
        """The distance that the steps' own rounding can leave at an x of this size."""
        return _ROUNDING * length(self._problem.A.absolute_times(self._x)) / self._side.scale

    def data_rounding(self) -> float:
        """The distance that the rounding of A and b can leave; 0 in double precision."""
        return self._problem.data_rounding(self._side, self._x)

    def _fill(self, limit: float) -> bool:
        """Bring the residual up to date, unless it proves to be over `limit` on the way."""
        if not self._is_current:
            A, side = self._problem.A.rows, self._side
            row = compiled(residuals_within)(
                A, self._x, side.b, self._residual, self._suspect, side.scale, limit
            )
            self._is_current = row < 0
            self._suspect = max(row, 0)
        return self._is_current


class NormalResidualGauge(ResidualGauge):
    """|A'(A x - b)| / |A'b|. Each vector is divided by |b| before A' can overflow it."""

    def __init__(self, problem: Problem, side: Side, x: Floats) -> None:
        super().__init__(problem, side, x)
        self._matrix_size = length(problem.A.column_lengths)
        self._gradient: Floats | None = None
        pull = length(problem.A.combination(side.b / side.scale) if side.b.any() else self.gradient)
        # If b is at right angles to the range of A, then A'b is only rounding.
        self._scale = pull if pull > _ROUNDING * self._matrix_size else self._matrix_size
        self._failed_x, self._failed_distance, self._slope = x.copy(), 0.0, np.zeros(len(x))

    def moved(self, residual: Floats | None) -> None:
        super().moved(residual)
        self._gradient = None

    @property
    def gradient(self) -> Floats:
        """A'(A x - b) / |b|."""
        if self._gradient is None:
            self._gradient = self._problem.A.combination(self.residual / self._side.scale)
        return self._gradient

    def distance(self) -> float:
        return length(self.gradient) / self._scale

    def within(self, tol: float) -> bool:
        """The gradient is no shorter than its part along the last one, which is linear in x."""
        along = self._failed_distance + self._slope @ (self._x - self._failed_x)
        if abs(along) > tol * MARGIN + _ROUNDING * self._failed_distance:
            return False
        distance, A = self.distance(), self._problem.A
        if tol < distance < np.inf:
            image = A.times(self.gradient / length(self.gradient)) / self._scale
            self._slope = A.combination(image) / self._side.scale
            self._failed_x, self._failed_distance = self._x.copy(), distance
        return distance <= tol

    def rounding(self) -> float:
        return (super().rounding() + _ROUNDING) * self._matrix_size / self._scale

    def data_rounding(self) -> float:
        """Rounding a rank-deficient A gives it small singular values, which are not chased."""
        if self._problem.matrix_precision == EPSILON:
            return 0.0
        left = self._problem.matrix_precision * super().distance() + super().data_rounding()
        return left * self._matrix_size / self._scale
