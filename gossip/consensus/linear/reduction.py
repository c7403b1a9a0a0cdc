"""Finds coordinates for the maps: as few as will do, and such that projections of them are stable.

A state that no values lead to, or that the error never shows, must not set the decay. A sum of
velocities that is always 0 is of the first kind, and a flow around a cycle of the second.
"""

import math
from dataclasses import replace

import numpy as np
import scipy.linalg
from scipy import sparse

from gossip.consensus.linear.maps import Change, Maps, Moves, System
from gossip.consensus.linear.refusals import UnsureDecay
from gossip.core.arrays import Floats, Indices, Sparse
from gossip.core.streams import generator
from gossip.core.ticker import tick

_ROUNDING = 1e-12  # of what a move adds to a subspace, where the maps' entries are near 1
_MOST_ROUNDING, _DOUBTFUL = 1e-8, 30
_ENTRIES_AT_ONCE = 5_000_000
_DENSE_GAIN = 100  # how much faster a term of a dense product is
_MOST_BALANCED = 1_000  # coordinates; beyond, it would take longer than all else


def merged(maps: Maps) -> Maps:
    """Quickly: one variable for all that are always equal or opposite, and none for those at 0."""
    random, units = generator(0, "merged maps"), _units(maps)
    inverse = np.divide(1, units, where=units > 0, out=np.zeros_like(units))
    state = inverse * (maps.start @ random.uniform(1, 2, maps.start.shape[1]))
    classes, signs, known = np.zeros(len(state), int), np.zeros(len(state)), -1
    while (count := classes.max() + signs.any()) > known:  # split what a random move sets apart
        is_new = (signs == 0) & (np.abs(state) > _ROUNDING / 100)
        classes[is_new], signs[is_new] = classes.max() + 1, np.sign(state[is_new])
        order = np.lexsort((signs * state, classes))
        is_apart = np.diff(classes[order]) + (np.diff((signs * state)[order]) > _ROUNDING / 100)
        classes[order] = np.cumsum(np.append(0, is_apart > 0))
        move = maps.moves.mixture(random.uniform(1, 2, len(maps.chances)))
        state = inverse * (move @ (units * signs * random.uniform(1, 2, len(state))[classes]))
        known = count
    firsts = np.unique(np.where(signs, classes, -1), return_index=True)[1][not signs.all() :]
    places = np.searchsorted(classes[firsts], classes)
    gathered = np.zeros(len(state))
    gathered[firsts] = (signs * inverse)[firsts]
    forth, back = (
        sparse.csr_array((each, (np.arange(len(state)), places)))
        for each in (gathered, signs * units)
    )
    changes = []
    for rows, columns, block in maps.changes:
        own, sums = gathered[rows] != 0, np.unique(places[columns])
        summing = (places[columns, None] == sums) * (signs * units)[columns, None]
        block = gathered[rows[own], None] * block[own] @ summing
        changes.append(Change(places[rows[own]], sums, block))
    common = sparse.csr_array(forth.T @ maps.common @ back)
    return Maps(common, changes, maps.chances, forth.T @ maps.start, maps.error @ back)


def _units(maps: Maps) -> Floats:
    """About the size of each variable when the values first reach it, and 0 if they never do."""
    pulls = abs(maps.moves.mixture(generator(0, "units").uniform(1, 2, len(maps.chances))))
    sizes = np.abs(maps.start).max(axis=1)
    while (new := (sizes == 0) * (pulls * sizes).max(axis=1).toarray().ravel()).any():
        sizes += new
    return np.where(sizes > 0, 2.0 ** np.frexp(sizes * 0.7)[1], 0)  # powers of two round nothing


def reduced(maps: Maps) -> System:
    search = _Search()
    shown, pivots = search.closure(sparse.csr_array(maps.error), maps.moves)
    moves = maps.moves.seen(shown, _picking(pivots, shown).T)
    reached, pivots = search.closure(sparse.csr_array(shown @ maps.start).T, moves.transposed())
    moves = moves.seen(_picking(pivots, reached), reached.T)
    same = sparse.eye_array(len(pivots), format="csr")
    moving, pivots = search.closure(moves.images(same), moves)
    others = np.setdiff1d(np.arange(same.shape[0]), pivots)
    fixed = (same - _picking(pivots, moving).T @ moving)[:, others]
    # The same subspaces, with orthonormal bases.
    frame, triangle = np.linalg.qr(shown.toarray().T)
    states = scipy.linalg.solve_triangular(triangle, reached.toarray().T, trans="T")
    inner, triangle = np.linalg.qr(states)
    basis = frame @ inner
    return _balanced(System(maps, basis.T, basis, np.linalg.qr(triangle @ fixed)[0]))


def _picking(pivots: Indices, rows: Sparse) -> Sparse:
    return sparse.eye_array(rows.shape[1], format="csr")[pivots]


class _Search:
    """For subspaces. A direction that came in weakly magnifies the rounding in all that follow."""

    def __init__(self) -> None:
        self._rounding = _ROUNDING

    def closure(self, rest: Sparse, moves: Moves) -> tuple[Sparse, Indices]:
        """The least space of rows that holds `rest` and that the moves keep, and its pivots.

        It is in reduced echelon form, which stays sparse where the rows are.
        """
        rest = sparse.csr_array(rest)
        span, pivots, scale = rest[:0], np.empty(0, int), 1.0
        while True:
            scale = max(scale, np.abs(rest.data).max(initial=0))
            rest, waiting = _outside(span, pivots, rest, self._rounding * scale)
            if not rest.nnz:
                return span, pivots
            new, more, weakest = _strongest(rest, _DOUBTFUL * self._rounding * scale)
            magnified = _ROUNDING / 10 * scale / weakest
            self._rounding = min(max(self._rounding, magnified), _MOST_ROUNDING)
            span = sparse.vstack([span - _product(span[:, more], new), new], "csr")
            pivots = np.append(pivots, more)
            if len(pivots) == span.shape[1]:
                return span, pivots
            rest = sparse.vstack([rest, waiting, moves.images(new)], "csr")


def _outside(span: Sparse, pivots: Indices, rows: Sparse, least: float) -> tuple[Sparse, Sparse]:
    """What is left of some rows beyond the span, and the rows for which there was no room yet."""
    found, entries, done = [rows[:0]], 0, 0
    while done < rows.shape[0] and entries < _ENTRIES_AT_ONCE:
        tick(f"{len(pivots):,} coordinates are found")
        some = rows[done : (done := done + _ENTRIES_AT_ONCE // rows.shape[1])]
        some = some - _product(some[:, pivots], span)
        found.append(some[(some * some).sum(axis=1) > least**2])
        entries += found[-1].nnz
    return sparse.vstack(found, "csr"), rows[done:]


def _product(left: Sparse, right: Sparse) -> Sparse:
    """As dense matrices, if they are so full that this is the quicker way."""
    left, right = sparse.csr_array(left), sparse.csr_array(right)
    terms = int(np.diff(right.indptr)[left.indices].sum())
    if terms * _DENSE_GAIN < math.prod(left.shape) * right.shape[1] or not terms:
        return left @ right
    return sparse.csr_array(left.toarray() @ right.toarray())


def _strongest(rows: Sparse, least: float) -> tuple[Sparse, Indices, float]:
    """The echelon rows and pivots of their strongest directions, and the strength of the last."""
    used = np.unique(rows.indices)
    gram = _product(rows[:, used].T, rows[:, used]).toarray(order="F")
    if (most := gram.diagonal().max()) <= least**2:
        raise UnsureDecay("some of what its steps do is too slight to be told from rounding")
    floor = max(1e-6 * most, least**2)  # of squares, which have lost half their digits
    root, order, rank, _ = scipy.linalg.lapack.dpstrf(gram, floor, overwrite_a=True)
    root, pivots, others = root[:rank, :rank], used[order[:rank] - 1], used[order[rank:] - 1]
    chosen, rest, shares = rows[:, pivots], rows[:, others], sparse.csr_array((rank, len(others)))
    for slight in (1e-9, 1e-15):  # the second pass wins those digits back
        unmet = _product(chosen.T, rest - _product(chosen, shares)).toarray()
        mend = scipy.linalg.cho_solve((root, False), unmet)
        shares += sparse.csr_array(mend * (np.abs(mend) > slight))
    span = _picking(pivots, rows) + shares @ _picking(others, rows)
    return span, pivots, float(root[-1, -1])


def _balanced(system: System) -> System:
    """In coordinates in which the mean map lengthens no state, as its two Gramians are equal.

    In others, a projection of it can have eigenvalues far from any true one.
    """
    if not system.is_random or system.size > _MOST_BALANCED:
        return system
    drift = system.drift
    if np.abs(drift - drift.T).max() <= _ROUNDING * np.abs(drift).max():
        return system
    losses = 1 - np.abs(1 + np.linalg.eigvals(drift)) ** 2
    slowest = np.abs(losses[np.abs(losses) > _ROUNDING]).min(initial=1.0)
    power = (np.eye(system.size) + drift) / np.sqrt(1 - losses.min() + slowest / 2)
    reach = sight = np.eye(system.size)
    while np.linalg.norm(power) > 0.1:  # each pass doubles the terms of both sums
        tick(f"{system.size:,} coordinates are being balanced")
        reach, sight = reach + power @ reach @ power.T, sight + power.T @ sight @ power
        power = power @ power
    root = np.linalg.cholesky(reach)
    squares, axes = np.linalg.eigh(root.T @ sight @ root)
    back = root @ axes / squares**0.25
    return replace(system.seen(np.linalg.inv(back), back), condition=float(np.linalg.cond(back)))
