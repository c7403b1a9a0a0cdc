"""How one step along a random row changes the second moment S = E[e e'] of the error.

With unit rows u drawn with probabilities p, and W = sum p u u', a step takes S to S - G(S):

    G(S) = omega (W S + S W) - omega² sum p (u' S u) u u'  =  D * S - K'(K(S)).

In the eigenvectors of W the first term multiplies entry (a, b) by omega (w_a + w_b). The second
is at most omega / 2 times the first, so D is a good preconditioner however slow the rows are.
"""

import math

import numpy as np
import scipy.sparse

from gossip.core.arrays import Floats, Sparse
from gossip.core.errors import InputError
from gossip.sda.linalg import row_space, scaled_rows

_MAX_WORK = 4e9  # multiplications in one application of K
_SPARSE_PENALTY = 100  # a sparse multiplication takes about as long as this many dense ones


class SecondMoment:
    """G on symmetric matrices, each packed into a vector so that inner products are kept."""

    def __init__(self, units: Sparse, probabilities: Floats, omega: float) -> None:
        drawn = probabilities > 0
        units, probabilities = units[drawn], probabilities[drawn]
        roots, self.modes = row_space(scaled_rows(units, np.sqrt(probabilities)))
        self.rows, self.rank = units.shape[0], len(roots)
        self.slowest = float(roots[-1] ** 2)
        first, second = np.triu_indices(self.rank)
        self.diagonal = omega * (roots[first] ** 2 + roots[second] ** 2)
        self._upper = first * self.rank + second
        self._weights = np.where(first == second, 1.0, math.sqrt(2))
        self._places = np.empty((self.rank, self.rank), np.intp)
        self._places[first, second] = self._places[second, first] = np.arange(len(first))
        self._gains = omega * np.sqrt(probabilities)

        # Many short rows are cheaper to apply in the original coordinates.
        width, pairs = units.shape[1], np.sum(np.diff(units.indptr).astype(float) ** 2)
        as_dense, as_sparse = self.rows * self.rank**2, 2 * width**3 + _SPARSE_PENALTY * pairs
        if min(as_dense, as_sparse) > _MAX_WORK:
            raise InputError(
                f"The exact theory cannot take {self.rows:,} rows as long as these. "
                "Use fewer or sparser rows, or the bound rho."
            )
        self._squares = _outer_products(units) if 2 * as_sparse < as_dense else None
        self._rotated = units @ self.modes if self._squares is None else np.empty((0, 0))

    def pack(self, matrix: Floats) -> Floats:
        return np.asarray(matrix.ravel()[self._upper] * self._weights)

    def gather(self, packed: Floats) -> Floats:
        """K: omega sqrt(p) u' S u for each row u."""
        matrix = (packed / self._weights)[self._places]
        if self._squares is None:
            forms = np.einsum("ij,ij->i", self._rotated @ matrix, self._rotated)
        else:
            forms = self._squares @ (self.modes @ matrix @ self.modes.T).ravel()
        return np.asarray(self._gains * forms)

    def scatter(self, amounts: Floats) -> Floats:
        """K', the transpose of `gather`."""
        amounts = self._gains * amounts
        if self._squares is None:
            return self.pack((self._rotated.T * amounts) @ self._rotated)
        total = (amounts @ self._squares).reshape(len(self.modes), -1)
        return self.pack(self.modes.T @ total @ self.modes)


def _outer_products(units: Sparse) -> Sparse:
    """The sparse matrix whose row i is u_i u_i', flattened."""
    count, width = units.shape
    owners = np.repeat(np.arange(count), np.diff(units.indptr))
    partners = units[owners].tocoo()  # for each nonzero, the whole of its row
    entries = partners.row
    places = units.indices[entries].astype(np.int64) * width + partners.col
    return scipy.sparse.csr_array(
        (units.data[entries] * partners.data, (owners[entries], places)), (count, width * width)
    )
