"""The mean of D S D' over each outcome's own change D, among the variables, where it is sparse."""

from collections import defaultdict

import numpy as np
from scipy import sparse

from gossip.consensus.linear.maps import Change, Maps
from gossip.core.arrays import Floats, Indices, Sparse

_COLUMNS_AT_ONCE = 64


class Squares:
    def __init__(self, maps: Maps) -> None:
        size = len(maps.start)
        by_shape = defaultdict[tuple[int, ...], list[Change]](list)
        for chance, change in zip(maps.chances, maps.changes, strict=True):
            by_shape[change.block.shape].append(change._replace(block=chance**0.5 * change.block))
        self._stacks = [_stacked(alike) for alike in by_shape.values()]
        written = np.concatenate([_pairs(each.rows, size).ravel() for each in self._stacks])
        entries, self._places = np.unique(written, return_inverse=True)
        self._pattern = entries % size, np.searchsorted(entries, size * np.arange(size + 1))
        self._read_together, self._S = _read_together(maps), np.empty((size, size))

    def of(self, left: Floats, right: Floats) -> Sparse:
        """For S = left right' + right left', of which only what some outcome reads is formed."""
        S, squares = self._S, []
        for columns in self._read_together:
            half = left[columns] @ right[columns].T
            S[np.ix_(columns, columns)] = half + half.T
        for _, columns, blocks in self._stacks:
            squares.append((blocks @ S.take(_pairs(columns, len(S))) @ blocks.mT).ravel())
        sums = np.bincount(self._places, np.concatenate(squares))
        return sparse.csr_array((sums, *self._pattern), S.shape)


def _stacked(changes: list[Change]) -> Change:
    """Each array gains a first axis, for the changes."""
    return Change(*map(np.array, zip(*changes, strict=True)))


def _pairs(indices: Indices, size: int) -> Indices:
    """For each row of indices, the flat places of their square within a matrix of this size."""
    return indices[:, :, None].astype(np.int64) * size + indices[:, None, :]


def _read_together(maps: Maps) -> list[Indices]:
    """Sets of variables, one of which holds all that any one outcome reads."""
    if len(maps.start) <= 8 * _COLUMNS_AT_ONCE:
        return [np.arange(len(maps.start))]
    groups = [set[int]()]
    for change in maps.changes:  # those that follow one another mostly read the same
        if len(groups[-1]) >= _COLUMNS_AT_ONCE and not groups[-1].issuperset(change.columns):
            groups.append(set())
        groups[-1].update(change.columns.tolist())
    return [np.array(sorted(each), int) for each in groups]
