"""The compiled steps. Each costs the nonzeros of its rows, and never the size of the system."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from gossip.core.arrays import Floats, Indices, Sparse
from gossip.core.jit import jit
from gossip.core.streams import Sampler, fill_rows
from gossip.sda.step import row_step

F = TypeVar("F", bound=Callable[..., Any])

_DRAWS_AT_ONCE = 1024
# A row whose squared sine to the span of the others is below this counts as dependent on them.
_DEPENDENT = 1e-12


class Rows(NamedTuple):
    """A CSR matrix. Unsigned indices spare compiled code the test for negative ones."""

    starts: NDArray[np.uint64]
    columns: NDArray[np.uint32]
    values: Floats

    @classmethod
    def of(cls, matrix: Sparse) -> "Rows":
        return cls(matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), matrix.data)


class System(NamedTuple):
    A: Rows
    directions: Rows  # A B⁻¹
    b: Floats
    norms: Floats  # the diagonal of A B⁻¹ A'
    omega: float


_jit_once = cache(jit)


def compiled(function: F) -> F:
    return cast(F, _jit_once(function))


def row_steps(
    system: System, x: Floats, y: Floats, sampler: Sampler, start: int, count: int
) -> None:
    """Steps `start` onwards of randomized Kaczmarz, which is coordinate ascent on y."""
    A, directions, b, norms, omega = system
    drawn = np.empty(2 * _DRAWS_AT_ONCE, np.uint32)
    for done in range(0, count, _DRAWS_AT_ONCE):
        size = min(_DRAWS_AT_ONCE, count - done)
        fill_rows(sampler, start + done, drawn, size)
        for k in range(size):
            i = drawn[k]
            change = row_step(_dot(A, i, x) - b[i], norms[i], omega)
            y[i] += change
            _add(directions, i, change, x)  # x = c + B⁻¹A'y


def block_steps(
    system: System,
    x: Floats,
    y: Floats,
    blocks: Indices,
    zeros: Floats,
) -> None:
    """One step for each row of `blocks`, which lists rows of A and may be padded with -1.

    `zeros` has the length of x, and is left as it was found.
    """
    A, directions, b, norms, omega = system
    width = blocks.shape[1]
    gram, changes = np.empty((width, width)), np.empty(width)
    factor, order = np.empty((width, width)), np.empty(width, np.int64)
    for k in range(len(blocks)):
        size = width
        while blocks[k, size - 1] < 0:
            size -= 1
        for p in range(size):
            i = blocks[k, p]
            changes[p] = omega * (b[i] - _dot(A, i, x))
            gram[p, p] = norms[i]
            _add(directions, i, 1.0, zeros)
            for q in range(p):
                gram[p, q] = gram[q, p] = _dot(A, blocks[k, q], zeros)
            _add(directions, i, -1.0, zeros)
        least_norm(gram, changes, size, factor, order)
        for p in range(size):
            y[blocks[k, p]] += changes[p]
            _add(directions, blocks[k, p], changes[p], x)


def least_norm(gram: Floats, values: Floats, size: int, factor: Floats, order: Indices) -> None:
    """Replace `values` by gram⁺ values, within the first `size` places. The rest is workspace.

    A pivoted Cholesky factor gives one solution, and a basis of the null space to take out of it.
    """
    rank = _factorise(gram, size, factor, order)
    for p in range(rank):
        i = order[p]
        for q in range(p):
            values[i] -= factor[i, q] * values[order[q]]
        values[i] /= factor[i, p]
    for p in range(rank, size):
        values[order[p]] = 0.0
    _back_substitute(factor, order, rank, values)
    for p in range(rank, size):
        null = gram[p]  # the matrix itself is no longer needed
        for q in range(size):
            null[order[q]] = -factor[order[p], q] if q < rank else 1.0 * (q == p)
        _back_substitute(factor, order, rank, null)
        for q in range(rank, p):
            _take_out(gram[q], null, size)
        _take_out(null, values, size)


def _factorise(gram: Floats, size: int, factor: Floats, order: Indices) -> int:
    """Pivots by angle, not by length, so that the scale of a row decides nothing."""
    left = size - 1  # the factor's last column holds what is left of the diagonal until its turn
    for p in range(size):
        order[p], factor[p, left] = p, gram[p, p]
    for rank in range(size):
        best, widest = -1, _DEPENDENT
        for p in range(rank, size):
            i = order[p]
            if factor[i, left] > widest * gram[i, i]:
                best, widest = p, factor[i, left] / gram[i, i]
        if best < 0:
            return rank
        pivot = order[best]
        order[best], order[rank] = order[rank], pivot
        factor[pivot, rank] = np.sqrt(factor[pivot, left])
        for p in range(rank + 1, size):
            i = order[p]
            entry = gram[pivot, i]
            for q in range(rank):
                entry -= factor[i, q] * factor[pivot, q]
            factor[i, rank] = entry / factor[pivot, rank]
            factor[i, left] -= factor[i, rank] ** 2
    return size


def _back_substitute(factor: Floats, order: Indices, rank: int, values: Floats) -> None:
    for p in range(rank - 1, -1, -1):
        i = order[p]
        values[i] /= factor[i, p]
        for q in range(p):
            values[order[q]] -= factor[i, q] * values[i]


def _take_out(direction: Floats, vector: Floats, size: int) -> None:
    along = square = 0.0
    for p in range(size):
        along += direction[p] * vector[p]
        square += direction[p] ** 2
    for p in range(size):
        vector[p] -= along / square * direction[p]


def _dot(matrix: Rows, i: Any, vector: Floats) -> float:
    total = 0.0
    for entry in range(matrix.starts[i], matrix.starts[i + 1]):
        total += matrix.values[entry] * vector[matrix.columns[entry]]
    return total


def _add(matrix: Rows, i: Any, amount: float, vector: Floats) -> None:
    for entry in range(matrix.starts[i], matrix.starts[i + 1]):
        vector[matrix.columns[entry]] += amount * matrix.values[entry]
