"""How far x may be from the limit although the residual is small.

The theory knows the limit. Without it, two kinds of direction are tried for one in which x could
move far while A x hardly does: single columns, and the weakest direction of a sample of rows.
"""

import math
from functools import cached_property

import numpy as np

from gossip.core.arrays import Floats, Indices
from gossip.core.streams import generator
from gossip.sda.linalg import EPSILON, dense, is_definite, length, rank_beyond_rounding, scaled_rows
from gossip.sda.problem import Problem, Side
from gossip.sda.solver.scaling import singular_value_bound
from gossip.sda.theory.decomposition import KnownSolution

_PROBE_WORK = 1e7  # at least; a longer run earns a larger sample
_MAX_PROBE_WORK = 2e9
_CLEAR_GAIN = 1e-4  # its square is far above rounding
_SPANNING_WORK = 1e8  # at least, for a sample that spans the rows of most matrices


def known_error(problem: Problem, side: Side, known: KnownSolution, x: Floats) -> float:
    """The distance to the limit, relative to the larger of the limit and the way there.

    It is the worse of two norms, since B may all but ignore entries that the user does not.
    """
    errors = [0.0]
    for norm in (problem.metric.norm, length):
        if size := max(norm(known.limit), norm(known.limit - side.x0)):
            errors.append(norm(x - known.limit) / size)
    return max(errors)


class WeakDirectionProbe:
    """Looks for weak directions of A, spending a small part of the run's `work`."""

    def __init__(self, problem: Problem, work: float) -> None:
        self._problem = problem
        self._work = min(max(_PROBE_WORK, work / 4), _MAX_PROBE_WORK)

    def hidden_error(self, side: Side, x: Floats, residual: Floats, harmless: float) -> float:
        """The relative error that `residual` could hide. Below `harmless` it is only a bound."""
        size = max(length(x), length(x - side.x0))
        if not size:
            return 0.0
        if self._problem.is_least_squares:
            return self._move_to_better_fit(residual / size)
        weights = self._problem.row_weights
        left = max(length(weights * residual), EPSILON * length(weights * side.b)) / size
        # All rows feel a direction at least as much as some do, so the sample alone can acquit.
        if self._sample_feels_all_by(left / harmless):
            return harmless
        return left / self._least_gain

    def _move_to_better_fit(self, residual: Floats) -> float:
        """The longest move to the least residual: along columns, the weakest direction, or one
        that only the short rows feel.
        """
        A, lengths = self._problem.A, self._problem.A.column_lengths
        unit = length(residual) or 1.0
        gradient = A.combination(residual / unit)
        needed = np.argsort(-lengths)[: min(len(self._problem.live), np.count_nonzero(lengths))]
        by_columns = length(gradient[needed] / lengths[needed] * (unit / lengths[needed]))
        gain = length(self._weakest_image)
        by_weakest = abs(float(self._weakest_image / gain @ residual)) / gain
        short = singular_value_bound(np.sqrt(A.squares), int(np.count_nonzero(lengths)))
        return max(by_columns, by_weakest, length(gradient) / short * (unit / short))

    @cached_property
    def _least_gain(self) -> float:
        """The least |A v| found for a unit v, with all rows at length 1."""
        problem = self._problem
        by_column = singular_value_bound(problem.balanced_columns, len(problem.live))
        return min(by_column, length(problem.row_weights * self._weakest_image)) or math.inf

    def _sample_feels_all_by(self, gain: float) -> bool:
        if len(self._sample[1]) < self._problem.A.shape[1]:
            return gain == 0
        return (gain <= _CLEAR_GAIN and self._is_sound) or gain <= self._least_gain_in_sample

    @cached_property
    def _is_sound(self) -> bool:
        """Whether the sample feels every direction clearly. This is quicker than its least gain."""
        rows, width = self._sample[0], self._sample[0].shape[1]
        return len(rows) >= width and is_definite(rows.T @ rows - _CLEAR_GAIN**2 * np.eye(width))

    @cached_property
    def _least_gain_in_sample(self) -> float:
        # Not SciPy's: its BLAS has threads of its own, which wait for NumPy's to stop spinning.
        values = np.linalg.svdvals(rows := self._sample[0])
        return min(float(np.linalg.norm(rows, axis=0).min()), float(values[self._rank(values) - 1]))

    @cached_property
    def _weakest_image(self) -> Floats:
        """A v, for the unit v in the span of the sampled rows that they feel least."""
        rows, columns = self._sample
        _, values, vectors = np.linalg.svd(rows, full_matrices=False)
        direction = np.zeros(self._problem.A.shape[1])
        direction[columns] = vectors[self._rank(values) - 1]
        return self._problem.A.times(direction)

    def _rank(self, values: Floats) -> int:
        return rank_beyond_rounding(values, self._sample[0].shape, self._problem.matrix_precision)

    @cached_property
    def _sample(self) -> tuple[Floats, Indices]:
        """Some rows at length 1, as a dense matrix, and the columns in which they have entries."""
        problem, width = self._problem, self._problem.A.shape[1]
        picked = generator(0, "probe").choice(problem.live, self._sample_size(), replace=False)
        rows = scaled_rows(problem.A.entries[picked], problem.row_weights[picked])
        columns = np.arange(width) if isinstance(rows, np.ndarray) else np.unique(rows.indices)
        return dense(rows[:, columns]), columns

    def _sample_size(self) -> int:
        """Decomposing k rows that touch w columns takes about k² w multiplications."""
        A, rows = self._problem.A, len(self._problem.live)
        width, per_row = A.shape[1], A.nnz / rows
        spanning = min(rows, width + width // 8 + 20)
        allowed = min(max(_SPANNING_WORK, self._work + 10 * A.nnz), _MAX_PROBE_WORK)
        if spanning**2 * width <= allowed:
            return spanning
        affordable = max(math.sqrt(self._work / width), (self._work / per_row) ** (1 / 3))
        return min(spanning, int(affordable) + 2)
