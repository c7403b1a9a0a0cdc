"""Rows or columns of very different sizes, which steps on rows all but ignore, and their cure."""

from functools import cached_property

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.errors import some
from gossip.sda.linalg import length
from gossip.sda.sketches.distributions import Distribution, SingleRows

_UNEVEN = 100  # a ratio of lengths; its square is the ratio of the steps that they need


class Scaling:
    """Nothing is read of A until a run has gone wrong, or may have."""

    def __init__(self, sketch: Distribution) -> None:
        self._sketch, self._problem = sketch, sketch.problem

    def advice(self) -> str:
        """Sentences on what is badly scaled and what mends it; empty if nothing is."""
        # Columns first, since a large one makes the rows uneven too.
        if self._column_spread > _UNEVEN and self._problem.metric.kind != "columns":
            return (
                f"The columns of A are badly scaled: column {self._columns.argmax()}, counting "
                f"from 0, is {self._column_spread:.2g} times the size of another. Use --B columns "
                '(B="columns"), which evens them out; if many x fit, it also changes which is '
                "nearest."
            )
        if self._row_spread > _UNEVEN and (cure := self._row_cure()):
            return (
                f"The rows of A are badly scaled: row {self._problem.norms.argmax()}, counting "
                f"from 0, is {self._row_spread:.2g} times the size of another. {cure}"
            )
        if isinstance(self._sketch, SingleRows):
            live = self._problem.live
            if undrawn := live[self._sketch.probabilities[live] == 0].tolist():
                return f"Row {some(undrawn)}, counting from 0, has probability 0. Give it more."
        return ""

    def starves_rows(self, budget: int) -> bool:
        """Whether some row is so small that a run of `budget` steps is unlikely to draw it."""
        return self._favours_long_rows and self._row_spread > budget**0.5

    def starves_columns(self, x: Floats, b: Floats, budget: int) -> bool:
        """Whether much of A x - b lies along columns too small for `budget` steps to move."""
        problem, sizes = self._problem, self._columns
        if self._sketch.width > 1 or len(problem.live) < len(sizes):
            return False  # a block can cancel a large column, and a wide A can do without a small
        is_starved = (sizes > 0) & (sizes < sizes.max() / budget**0.5)
        if not is_starved.any() or problem.metric.kind == "columns":
            return False
        weights, lengths = (
            problem.row_weights,
            np.where(is_starved, problem.balanced_columns, np.inf),
        )
        balanced = weights * problem.A.residual(x, b)
        balanced /= length(balanced)
        move = problem.A.combination(weights * balanced) / lengths / lengths
        image = weights * problem.A.times(move)
        return bool(image @ balanced > length(image) / 2)

    @cached_property
    def _columns(self) -> Floats:
        """The sizes of the columns as the steps feel them; all 1 if B is not diagonal."""
        problem, units = self._problem, self._problem.metric.column_units
        return np.ones(problem.A.shape[1]) if units is None else problem.balanced_columns / units

    @cached_property
    def _column_spread(self) -> float:
        least = singular_value_bound(self._columns, len(self._problem.live))
        return float(self._columns.max()) / least if least else 1.0

    @cached_property
    def _row_spread(self) -> float:
        lengths = np.sqrt(self._problem.norms[self._problem.live])
        return float(lengths.max() / lengths.min())

    @property
    def _favours_long_rows(self) -> bool:
        sketch, norms = self._sketch, self._problem.norms
        if not isinstance(sketch, SingleRows):
            return False
        return bool(
            np.allclose(sketch.probabilities / sketch.probabilities.max(), norms / norms.max())
        )

    def _row_cure(self) -> str:
        cures = []
        if self._favours_long_rows:
            name = "coordinate" if self._problem.metric.is_self_dual else "row"
            cures.append(
                f'Use --sketch {name}:probabilities=uniform (probabilities="uniform"), which '
                "draws the small ones too."
            )
        # Dividing would change a least-squares fit, and spoil the symmetry that B = A needs.
        if not (self._problem.is_least_squares or self._problem.metric.is_self_dual):
            cures.append("Dividing each equation by its row's length lets tol see them all.")
        return " ".join(cures)


def singular_value_bound(lengths: Floats, rank: int) -> float:
    """A bound on singular value number `rank`, from the lengths of the columns, or of the rows.

    Zero ones are left out. The longest may span everything else, so the rest count together.
    """
    falling = np.sort(lengths[lengths > 0])[::-1]
    return length(falling[min(rank, len(falling)) - 1 :])
