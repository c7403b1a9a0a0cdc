"""The extreme eigenvalues of B^(-1/2) A'HA B^(-1/2), when B and H have a matrix for each block."""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from gossip.consensus.constraints import Constraints
from gossip.consensus.lanczos import Operator, top_eigenpair
from gossip.consensus.spectra import Spectrum, UnresolvedSpectrum, grounded_solver
from gossip.consensus.weights import block_diagonal
from gossip.core.arrays import Floats

_DENSE_NUMBERS = 300
_MAX_STEPS = 20_000
_MAX_CONDITION = 1e10


def spectrum_of(rows: Constraints, h: Floats | None = None) -> "Spectrum | MatrixSpectrum":
    """For any weights. `h` has a number or a matrix for each row, and is by default their own."""
    if rows.matrices is None:
        return Spectrum(rows, h)
    h = rows.h if h is None else h
    blocks = h if h.ndim > 1 else h[:, None, None] * np.eye(rows.matrices.shape[1])
    return MatrixSpectrum(rows, blocks)


class MatrixSpectrum:
    """`h` has a matrix for each row. Vectors list each node's coordinates in turn."""

    def __init__(self, constraints: Constraints, h: Floats) -> None:
        assert constraints.matrices is not None
        self._name, self._width = constraints.network.name, h.shape[1]
        roots = np.linalg.cholesky(constraints.matrices).transpose(0, 2, 1)  # B = R'R
        rows = sparse.kron(constraints.A, sparse.eye_array(self._width), "csr")
        whitened = rows @ block_diagonal(np.linalg.inv(roots))
        self._operator = (whitened.T @ block_diagonal(h) @ whitened).tocsr()
        self._consensus = np.linalg.qr(roots.reshape(-1, self._width))[0]

    @cached_property
    def largest(self) -> float:
        if len(self._consensus) <= _DENSE_NUMBERS:
            return float(np.linalg.eigvalsh(self._operator.toarray())[-1])
        return self._top(lambda vector: self._operator @ vector)

    @cached_property
    def smallest(self) -> float:
        """The smallest eigenvalue above zero; consensus gives one zero for each coordinate."""
        size, width = self._consensus.shape
        if size <= _DENSE_NUMBERS:
            value = linalg.eigvalsh(self._operator.toarray(), subset_by_index=(width, width))[0]
        else:
            solve = grounded_solver(self._operator, np.arange(size) >= width)  # holds node 0 still
            value = 1 / self._top(lambda vector: self._centred(solve(self._centred(vector))))
        if not value * _MAX_CONDITION > self._operator.diagonal().max():
            raise self._unresolved()
        return float(value)

    def _centred(self, vector: Floats) -> Floats:
        return np.asarray(vector - self._consensus @ (self._consensus.T @ vector))

    def _top(self, operator: Operator) -> float:
        if pair := top_eigenpair(operator, len(self._consensus), _MAX_STEPS):
            return pair.value
        raise self._unresolved()

    def _unresolved(self) -> UnresolvedSpectrum:
        return UnresolvedSpectrum(
            f"The rate on {self._name} cannot be computed to six digits: the problem is too "
            "ill-conditioned. Add to the diagonals of the nodes' matrices, which --ridge does for "
            "data, or use a smaller network."
        )
