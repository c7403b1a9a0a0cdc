"""What one singular value decomposition tells of a system, whatever the sketch."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from gossip.core.arrays import Floats
from gossip.sda.linalg import EPSILON, length, numerical_rank, rank_beyond_rounding
from gossip.sda.problem import Problem, Side

_EVEN = 1e4


@dataclass(frozen=True, eq=False)
class KnownSolution:
    """Where the run of one right-hand side leads, and how far that side is from the range of A."""

    x_star: Floats
    y_star: Floats
    optimum: float
    shift: Floats
    initial_error: Floats  # in the basis of `Decomposition.rows`
    least_residual: float
    misfit: float  # the same, once all rows are of one length
    data_rounding: float
    is_reachable: bool  # whether a run can come within tol of it: a least-squares run always can

    @property
    def limit(self) -> Floats:
        return self.x_star + self.shift


class Decomposition:
    """The rank, and the solution for each right-hand side.

    The rows are decomposed at unit length, so that a short row is not mistaken for rounding.
    A short column can be, and then the decomposition `misses_small_columns`.
    """

    def __init__(self, problem: Problem, tol: float) -> None:
        self._problem, self._tol, live = problem, tol, problem.live
        self._lengths = np.sqrt(problem.norms[live])
        units = problem.metric.whitened_rows(problem.A.entries[live]) / self._lengths[:, None]
        self._svd = np.linalg.svd(units, full_matrices=False)
        rank = numerical_rank(self._svd.S, units.shape)
        self._cut(rank_beyond_rounding(self._svd.S, units.shape, problem.matrix_precision))
        # What may be the rounding of a single-precision A counts after all, if b needs it.
        if self.rank < rank and not self.fits_every_side and not problem.is_least_squares:
            self._cut(rank)
        self.misses_small_columns = self.rank < len(self._svd.S) and self.rank < _balanced_rank(
            units, problem.matrix_precision
        )

    @property
    def fits_every_side(self) -> bool:
        return all(each.least_residual <= each.data_rounding for each in self.solutions)

    def _cut(self, rank: int) -> None:
        problem, svd = self._problem, self._svd
        self.rank = rank
        self._left, self._values, self._right = svd.U[:, :rank], svd.S[:rank], svd.Vh[:rank]
        # A B^(-1/2) in a basis of its own row space.
        self.rows = np.zeros((problem.A.shape[0], rank))
        self.rows[problem.live] = self._lengths[:, None] * self._left * self._values
        self._image, self._triangle = np.linalg.qr(self.rows[problem.live])
        self.matrix_norm = float(np.linalg.norm(self._triangle, 2))
        self.solutions = [self._solved(side) for side in problem.sides]

    def _solved(self, side: Side) -> KnownSolution:
        problem, metric, live = self._problem, self._problem.metric, self._problem.live
        left, values, right, image = self._left, self._values, self._right, self._image
        wanted = -problem.A.residual(side.c, side.b)[live]
        if problem.is_least_squares:
            move = scipy.linalg.solve_triangular(self._triangle, wanted @ image, check_finite=False)
        else:
            move = (wanted / self._lengths) @ left / values
        x_star = side.c + metric.unwhitened(move @ right)
        y_star = np.zeros(len(side.b))
        y_star[live] = image @ (left @ (move / values) / self._lengths @ image)

        offset = metric.whitened(side.x0 - side.c)
        shift = np.zeros(len(offset))
        if not problem.is_dual and self.rank < len(offset):
            shift = metric.unwhitened(offset - right @ offset @ right)

        target = side.b[live] / self._lengths
        longer_side = max(len(live), len(offset))
        rounding = 10 * longer_side * EPSILON * values[0] * length(target @ left / values)
        outside = length(target - left @ (target @ left))
        missed = side.b.copy()
        missed[live] = 0.0 if outside <= rounding else side.b[live] - image @ (side.b[live] @ image)
        least, data_rounding = length(missed) / side.scale, problem.data_rounding(side, x_star)
        return KnownSolution(
            x_star=x_star,
            y_star=y_star,
            optimum=length(move) * length(move) / 2,
            shift=shift,
            initial_error=right @ offset - move,
            least_residual=least,
            misfit=0.0 if outside <= rounding else outside / length(target),
            data_rounding=data_rounding,
            is_reachable=problem.is_least_squares or least <= max(self._tol, data_rounding),
        )


def _balanced_rank(units: Floats, precision: float) -> int:
    """The rank once the columns too have length 1; 0 if they are nearly that even already."""
    lengths = np.linalg.norm(units, axis=0)
    is_used = lengths > 0
    if lengths.max() < _EVEN * lengths[is_used].min():
        return 0
    values = scipy.linalg.svdvals(units[:, is_used] / lengths[is_used])
    return rank_beyond_rounding(values, units.shape, precision)
