"""A step that takes the state z to M_e z with probability p_e: as it is read, and as it is used."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gossip.core.arrays import Floats, Indices, Sparse
from gossip.core.streams import generator

_SPARE_MIXTURES = 4
_WORTH_MIXING = 4  # times less work; mixing rounds the products, which are often exact


class Change(NamedTuple):
    """What one outcome adds to the common map: a dense block, in some rows and columns."""

    rows: Indices
    columns: Indices
    block: Floats


class Moves(NamedTuple):
    """Each M_e - I is `common` + left' right, over the rows of those two that e owns."""

    common: Sparse
    left: Sparse
    right: Sparse
    owners: Indices
    outcomes: int

    def mixture(self, shares: Floats) -> Sparse:
        """The sum of shares[e] (M_e - I)."""
        return (self.left.T * shares[self.owners]) @ self.right + shares.sum() * self.common

    def transposed(self) -> "Moves":
        return self._replace(common=self.common.T, left=self.right, right=self.left)

    def seen(self, forth: Sparse, back: Sparse) -> "Moves":
        common = forth @ self.common @ back
        return self._replace(common=common, left=self.left @ forth.T, right=self.right @ back)

    def images(self, rows: Sparse) -> Sparse:
        """Rows that span what each of these becomes under each M_e - I.

        Two outcomes differ in few directions, so a few random mixtures of the rows show them all.
        """
        mixtures = 2 * np.bincount(self.owners, minlength=1).max() + _SPARE_MIXTURES
        touches = np.bincount(self.left.tocsr().indices, minlength=rows.shape[1])
        if touches[rows.indices].sum() <= _WORTH_MIXING * mixtures * len(self.owners):
            return self._products(rows)
        shares = generator(0, "mixtures").normal(0, mixtures**-0.5, (mixtures, rows.shape[0]))
        first = self.mixture(np.eye(1, self.outcomes)[0])
        return sparse.vstack([rows @ first, self._products(sparse.csr_array(shares @ rows))], "csr")

    def _products(self, rows: Sparse) -> Sparse:
        """Each of the rows times each M_e - I, and only once where e adds nothing of its own."""
        inner, usual = (rows @ self.left.T).tocoo(), (rows @ self.common).tocsr()
        keys = inner.row * np.int64(self.outcomes) + self.owners[inner.col]
        pairs, places = np.unique(keys, return_inverse=True)
        apart = sparse.csr_array((inner.data, (places, inner.col)), (len(pairs), len(self.owners)))
        sources = pairs // self.outcomes
        is_ever_idle = np.bincount(sources, minlength=rows.shape[0]) < self.outcomes
        return sparse.vstack([apart @ self.right + usual[sources], usual[is_ever_idle]], "csr")


@dataclass(frozen=True, eq=False)
class Maps:
    """M_e = I + `common` + change e. Values c start z at `start` @ c; its error is `error` @ z."""

    common: Sparse
    changes: Sequence[Change]
    chances: Floats
    start: Floats
    error: Floats

    @cached_property
    def moves(self) -> Moves:
        rows, columns, blocks = zip(*self.changes, strict=True)
        same = sparse.eye_array(len(self.start), format="csr")
        right = sparse.csr_array(sparse.block_diag(blocks)) @ same[np.concatenate(columns)]
        owners = np.repeat(np.arange(len(rows)), list(map(len, rows)))
        return Moves(self.common, same[np.concatenate(rows)], right, owners, len(rows))


@dataclass(frozen=True, eq=False)
class System:
    """`maps` in the dense coordinates `forth` @ z, which stand for the state `back` @ those."""

    maps: Maps
    forth: Floats
    back: Floats
    fixed: Floats  # a basis of the states that no outcome moves
    condition: float = 1.0  # by which the choice of coordinates may have magnified rounding

    @property
    def size(self) -> int:
        return len(self.forth)

    @property
    def is_random(self) -> bool:
        return len(self.maps.chances) > 1

    @property
    def start(self) -> Floats:
        return self.forth @ self.maps.start

    @property
    def error(self) -> Floats:
        return self.maps.error @ self.back

    @property
    def common(self) -> Floats:
        return np.asarray(self.forth @ (self.maps.common @ self.back))

    @property
    def drift(self) -> Floats:
        """The mean of M_e - I."""
        return np.asarray(self.forth @ (self.maps.moves.mixture(self.maps.chances) @ self.back))

    def seen(self, forth: Floats, back: Floats) -> "System":
        fixed = forth @ self.fixed
        return replace(self, forth=forth @ self.forth, back=self.back @ back, fixed=fixed)

    def moving(self) -> "System":
        """The quotient by the fixed states."""
        if not self.fixed.size:
            return self
        kept = np.linalg.qr(self.fixed, mode="complete")[0][:, self.fixed.shape[1] :]
        return replace(self, fixed=self.fixed[:, :0]).seen(kept.T, kept)
