"""Greedy rows: each step goes to the hyperplane that is farthest from x in the B-norm.

This is the relaxation method of Motzkin and Schoenberg (1954), over all rows or over a sample.
Of rows that are equally far, the first is taken.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse

from gossip.core.arrays import Flags, Floats, Indices
from gossip.sda.kernels import (
    Iterates,
    Rows,
    System,
    add_row,
    compiled,
    dot_row,
    draw_subset,
    fill_residuals,
)
from gossip.sda.linalg import dense
from gossip.sda.matrix import Matrix
from gossip.sda.sketches.distributions import Distribution, SingleRows, SketchContext
from gossip.sda.step import row_step

MAX_GRAM_ROWS = 4_000
_BLAS_GAIN = 8  # multiplications of a matrix product in the time of one in a step
_STEPS_PER_RANK = 5  # about what a well-conditioned system needs, which must repay a set-up
_REFRESH_SHARE = 1 / 16  # of the work goes to clearing the rounding from kept residuals


class RowSearch(NamedTuple):
    """How the farthest row is found. A step on row i adds `picks[i] @ effects` to the residual."""

    key: np.uint64
    live: Indices
    weights: Floats  # turn a row's residual into its distance
    sample: Indices  # scratch for the places in `live` that a step compares
    is_drawn: Flags  # scratch for each live row
    period: int  # steps between fresh residuals; 0 if only those of a sample are ever computed
    picks: Rows
    effects: Rows
    residuals: Floats  # a row for each right-hand side
    winners: Indices  # likewise: a tournament of the rows, or no columns for a plain scan


class Greedy(Distribution):
    """Finds its row in the cheapest of three ways, which differ only by rounding.

    It computes the residuals that it compares; or keeps them all up to date, through the columns
    of a sparse A or through the rows of A B⁻¹ A'.
    """

    def __init__(self, context: SketchContext, sample: int) -> None:
        super().__init__(context, 1)
        problem, self._sample, self._is_stale = context.problem, sample, True
        A, directions, rows = problem.A, problem.directions, problem.A.shape[0]
        costs = {"afresh": sample * A.nnz / len(problem.live)}
        if not A.is_dense and not directions.is_dense:
            heights = np.bincount(A.entries.indices, minlength=A.shape[1])
            costs["columns"] = float(heights[directions.entries.indices].sum()) / len(problem.live)
        elif rows <= MAX_GRAM_ROWS:
            set_up = rows * rows * A.shape[1] / _BLAS_GAIN
            costs["gram"] = rows + set_up / (_STEPS_PER_RANK * min(A.shape))
        self.upkeep = min(costs, key=costs.__getitem__)
        upkeep_work = costs[self.upkeep]
        replays = 3 * upkeep_work * math.log2(rows + 1)
        is_whole = sample == len(problem.live)
        self.has_tournament = is_whole and self.upkeep == "columns" and replays < rows
        self._search_work = upkeep_work + (replays if self.has_tournament else sample)

    @property
    def work(self) -> float:
        return super().work + self._search_work

    def advance(self, iterates: Iterates, start: int, count: int) -> int:
        compiled(greedy_steps)(self.system, iterates, self._search, start, count, self._is_stale)
        self._is_stale = False
        return count

    def b_changed(self) -> None:
        self._is_stale = True

    def rate_reference(self) -> Distribution:
        """The farthest row of a sample is at least as far as its first, which is uniform."""
        is_live = self.problem.A.counts > 0
        return SingleRows(self.context, is_live / is_live.sum())

    @cached_property
    def _search(self) -> RowSearch:
        problem, rows = self.problem, self.problem.A.shape[0]
        if self.upkeep == "afresh":
            period = int(self._sample == len(problem.live))
        else:
            period = 2 + int((problem.A.nnz + rows) / self.work / _REFRESH_SHARE)
        picks, effects = self._factors()
        return RowSearch(
            key=self._key,
            live=problem.live.astype(np.int64),
            weights=1 / np.sqrt(np.where(problem.norms > 0, problem.norms, np.inf)),
            sample=np.empty(self._sample, np.int64),
            is_drawn=np.zeros(len(problem.live), bool),
            period=period,
            picks=picks.rows,
            effects=effects.rows,
            residuals=np.empty((len(problem.sides), rows)),
            winners=np.empty((len(problem.sides), 2 * rows * self.has_tournament), np.int64),
        )

    def _factors(self) -> tuple[Matrix, Matrix]:
        """Two matrices whose product is A B⁻¹ A', the first of them sparse."""
        A, directions = self.problem.A, self.problem.directions
        if self.upkeep == "columns":
            return directions, A.transposed()
        identity = Matrix(scipy.sparse.eye_array(A.shape[0], format="csr"))
        if self.upkeep == "afresh":
            return identity, identity  # never read
        return identity, Matrix(np.ascontiguousarray(dense(directions.entries @ A.entries.T)))


def greedy_steps(
    system: System, iterates: Iterates, search: RowSearch, start: int, count: int, is_stale: bool
) -> None:
    """Steps `start` onwards. The right-hand sides share each sample, and each picks its own row."""
    for side in iterates.running:
        x, y, b = iterates.x[side], iterates.y[side], iterates.b[side]
        residuals, winners = search.residuals[side], search.winners[side]
        for step in range(start, start + count):
            if search.period and (step % search.period == 0 or (is_stale and step == start)):
                fill_residuals(system.A, x, b, residuals, 0, len(b))
                _hold_tournament(winners, residuals, search.weights)
            if len(winners):
                i = winners[1]
            elif len(search.sample) == len(search.live):
                i = _farthest(residuals, search.weights)
            else:
                i = _farthest_drawn(system.A, x, b, search, residuals, step)
            residuals[i] = dot_row(system.A, i, x) - b[i]  # a kept residual never sizes a step
            if system.norms[i] > 0:  # a zero row can win only where every residual is zero
                change = row_step(residuals[i], system.norms[i], system.omega)
                y[i] += change
                add_row(system.directions, i, change, x)
                if search.period > 1:
                    _update_residuals(search, i, change, residuals, winners)


def _farthest(residuals: Floats, weights: Floats) -> int:
    best, greatest = 0, -1.0
    for i in range(len(residuals)):
        distance = abs(residuals[i]) * weights[i]
        if distance > greatest:
            best, greatest = i, distance
    return best


def _farthest_drawn(
    A: Rows, x: Floats, b: Floats, search: RowSearch, residuals: Floats, step: int
) -> int:
    draw_subset(search.key, step, search.sample, search.is_drawn)
    best, greatest = 0, -1.0
    for place in search.sample:
        i = search.live[place]
        residual = residuals[i] if search.period else dot_row(A, i, x) - b[i]
        distance = abs(residual) * search.weights[i]
        if distance > greatest or (distance == greatest and i < best):
            best, greatest = i, distance
    return best


def _update_residuals(
    search: RowSearch, i: int, change: float, residuals: Floats, winners: Indices
) -> None:
    picks, effects = search.picks, search.effects
    for pick in range(picks.starts[i], picks.starts[i + 1]):
        j = picks.columns[pick]
        add_row(effects, j, change * picks.values[pick], residuals)
        if len(winners):
            for entry in range(effects.starts[j], effects.starts[j + 1]):
                match = (len(residuals) + effects.columns[entry]) // 2
                while match:
                    _play(winners, match, residuals, search.weights)
                    match //= 2


def _hold_tournament(winners: Indices, residuals: Floats, weights: Floats) -> None:
    """Place k holds the farther of the rows at 2k and 2k + 1, and the second half every row."""
    rows = len(winners) // 2
    for i in range(rows):
        winners[rows + i] = i
    for match in range(rows - 1, 0, -1):
        _play(winners, match, residuals, weights)


def _play(winners: Indices, match: int, residuals: Floats, weights: Floats) -> None:
    left, right = winners[2 * match], winners[2 * match + 1]
    first, last = min(left, right), max(left, right)
    is_upset = abs(residuals[last]) * weights[last] > abs(residuals[first]) * weights[first]
    winners[match] = last if is_upset else first
