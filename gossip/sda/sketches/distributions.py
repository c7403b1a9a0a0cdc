"""Distributions of the sketch S, each of which knows how to take its steps."""

import itertools
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from gossip.core.arrays import Flags, Floats, Indices
from gossip.core.streams import Sampler, generator, stream_key, uniform
from gossip.sda.kernels import (
    Iterates,
    System,
    Workspace,
    block_steps,
    compiled,
    draw_subsets,
    least_norm,
    room_for_draws,
    row_steps,
)
from gossip.sda.linalg import DenseOrSparse, dense
from gossip.sda.matrix import Matrix
from gossip.sda.problem import Problem

# One sketch: an m by q matrix or, for columns of the identity, the q numbers of the rows.
Outcome: TypeAlias = DenseOrSparse | Indices

MAX_OUTCOMES = 5_000  # blocks that are listed one by one for an exact rho
_LISTING_WORK = 200_000_000
_ROWS_AT_ONCE = 1 << 16
_PYTHON_STEP = 30_000  # what a step outside compiled code costs, in multiplications
_CANCELLED = 1e-13


class SketchContext(NamedTuple):
    problem: Problem
    seed: int
    omega: float


class Distribution(ABC):
    """`width` is the columns of a sketch, and `work` about the multiplications in a step."""

    def __init__(self, context: SketchContext, width: int) -> None:
        self.context, self.width = context, width
        self.problem, self.seed, self.omega = context
        self._key = stream_key(self.seed, "sketch")

    @property
    def work(self) -> float:
        per_row = (self.problem.A.nnz + self.problem.directions.nnz) / len(self.problem.live)
        return float(self.width**2 * (per_row + 10 + self.width / 3))

    @abstractmethod
    def advance(self, iterates: Iterates, start: int, count: int) -> int:
        """Take steps `start` onwards, in place: at least one, at most `count`. Say how many."""

    def b_changed(self) -> None:  # noqa: B027
        """Drop whatever was worked out from the right-hand sides."""

    def rate_reference(self) -> "Distribution":
        """A distribution of independent draws whose rate this one is sure to match."""
        return self

    def outcomes(self) -> tuple[Floats, Sequence[Outcome]] | None:
        """Every probability and its sketch, if there are few enough to list."""
        return None

    def samples(self, random: np.random.Generator) -> Iterator[Outcome]:
        """Sketches without end, for a distribution that cannot list them."""
        raise NotImplementedError

    @cached_property
    def system(self) -> System:
        problem = self.problem
        return System(problem.A.rows, problem.directions.rows, problem.norms, self.omega)


class SingleRows(Distribution):
    def __init__(self, context: SketchContext, probabilities: Floats) -> None:
        super().__init__(context, 1)
        self.probabilities = probabilities
        self.sampler = Sampler.of(probabilities, self._key)

    def advance(self, iterates: Iterates, start: int, count: int) -> int:
        compiled(row_steps)(self.system, iterates, self.sampler, start, count, room_for_draws())
        return count


class _Blocks(Distribution):
    @abstractmethod
    def blocks(self, start: int, count: int) -> Indices:
        """The rows of A for each of the steps, padded with -1."""

    def advance(self, iterates: Iterates, start: int, count: int) -> int:
        blocks = self.blocks(start, min(count, _ROWS_AT_ONCE // self.width))
        compiled(block_steps)(self.system, iterates, blocks, self._zeros, Workspace.of(self.width))
        return len(blocks)

    @cached_property
    def _zeros(self) -> Floats:
        return np.zeros(self.problem.A.shape[1])

    def _can_list(self, total: int) -> bool:
        each = self.width**2 * min(self.problem.A.shape)
        return total == 1 or total <= min(MAX_OUTCOMES, _LISTING_WORK // each)


class Subsets(_Blocks):
    """Every set of `width` rows is equally likely."""

    def blocks(self, start: int, count: int) -> Indices:
        places = np.empty((count, self.width), np.int64)
        compiled(draw_subsets)(self._key, start, places, np.zeros(len(self.problem.live), bool))
        return self.problem.live[places]

    def outcomes(self) -> tuple[Floats, Sequence[Outcome]] | None:
        total = math.comb(len(self.problem.live), self.width)
        if not self._can_list(total):
            return None
        sets = itertools.combinations(self.problem.live, self.width)
        return np.full(total, 1 / total), [np.array(each) for each in sets]

    def samples(self, random: np.random.Generator) -> Iterator[Outcome]:
        # Slices of a shuffle meet all rows equally often, which steadies the estimate.
        while True:
            shuffled = random.permutation(self.problem.live)
            for first in range(0, len(shuffled) - self.width + 1, self.width):
                yield shuffled[first : first + self.width]


class WithReplacement(_Blocks):
    """`width` rows, each drawn on its own."""

    def blocks(self, start: int, count: int) -> Indices:
        live = self.problem.live
        counters = np.arange(start * self.width, (start + count) * self.width, dtype=np.uint64)
        places = np.asarray(uniform(self._key, counters) * len(live), np.int64)
        return live[places.reshape(count, self.width)]

    def outcomes(self) -> tuple[Floats, Sequence[Outcome]] | None:
        live = self.problem.live
        if not self._can_list(math.comb(len(live) + self.width - 1, self.width)):
            return None
        draws = list(itertools.combinations_with_replacement(live.tolist(), self.width))
        repeats = np.array([sum(math.lgamma(n + 1) for n in Counter(d).values()) for d in draws])
        orderings = np.exp(repeats.min() - repeats)
        return orderings / orderings.sum(), [np.array(each) for each in draws]

    def samples(self, random: np.random.Generator) -> Iterator[Outcome]:
        while True:
            yield random.choice(self.problem.live, self.width)


class Partition(_Blocks):
    """One of the rows of `table`."""

    def __init__(self, context: SketchContext, table: Indices, probabilities: Floats) -> None:
        super().__init__(context, table.shape[1])
        self._table, self._probabilities = table, probabilities
        self._sampler = Sampler.of(probabilities, self._key)

    def blocks(self, start: int, count: int) -> Indices:
        return self._table[self._sampler.draw(start, count)]

    def outcomes(self) -> tuple[Floats, Sequence[Outcome]]:
        return self._probabilities, [block[block >= 0] for block in self._table]


class RandomMatrices(Distribution):
    """Whatever matrices `draw` makes. A step reads all of A, and runs in NumPy."""

    def __init__(
        self,
        context: SketchContext,
        draw: Callable[[np.random.Generator], DenseOrSparse],
        width: int,
        listed: tuple[Floats, Sequence[Outcome]] | None = None,
    ) -> None:
        super().__init__(context, width)
        self._draw, self._listed = draw, listed
        self._random = generator(self.seed, "sketch")
        self._At, self._moves = _transposed(self.problem.A), _transposed(self.problem.directions)

    @property
    def work(self) -> float:
        A, width = self.problem.A, self.width
        products = sum(
            each.size * (1 + width / 16 if isinstance(each, np.ndarray) else width)
            for each in (self._At, self._moves)
        )
        return float(_PYTHON_STEP + products / 2 + width * (10 + width / 8) * sum(A.shape))

    def advance(self, iterates: Iterates, start: int, count: int) -> int:
        with np.errstate(all="ignore"):  # the driver ends a run that overflows
            for _ in range(count):
                self._step(dense(self._draw(self._random)), iterates)
        return count

    def _step(self, S: Floats, iterates: Iterates) -> None:
        rows = self._At @ S
        directions = rows if self.problem.directions is self.problem.A else self._moves @ S
        gram = rows.T @ directions
        x, y, b, running = iterates.x, iterates.y, iterates.b, iterates.running
        changes = self.omega * np.array([b[side] @ S - x[side] @ rows for side in running])
        lost = cancelled(np.sqrt(np.abs(gram.diagonal())), S, self.problem.norms)
        gram[lost] = gram[:, lost] = 0.0
        compiled(least_norm)(gram, changes, Workspace.of(len(gram)))
        for side, change in zip(running, changes, strict=True):
            y[side] += S @ change
            x[side] += directions @ change

    def outcomes(self) -> tuple[Floats, Sequence[Outcome]] | None:
        return self._listed

    def samples(self, random: np.random.Generator) -> Iterator[Outcome]:
        while True:
            yield self._draw(random)


def _transposed(matrix: Matrix) -> DenseOrSparse:
    """In the form that multiplies fastest."""
    is_full = 4 * matrix.nnz > math.prod(matrix.shape)
    return (dense(matrix.entries) if is_full else matrix.as_csr()).T


def cancelled(lengths: Floats, S: Floats, norms: Floats) -> Flags:
    """Which rows of S'A, with these lengths, are only the rounding left of a sum that is zero."""
    return np.asarray(lengths <= _CANCELLED * (np.sqrt(norms) @ np.abs(S)))
