"""A network as a linear system Ax = 0 whose solutions are the states of consensus."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from gossip.consensus.weights import MatrixWeights, Weights, block_diagonal, symmetric_inverses
from gossip.core.arrays import Flags, Floats, Indices, Sparse
from gossip.network.graph import Network


@dataclass(frozen=True, eq=False, repr=False)
class Constraints:
    """The paper's A, the diagonal of its B, and the probability with which each row fires.

    `network` holds the edges that the rows use. Row (i, j) of the `edges` model is f_i - f_j, and
    row i of the `neighbours` model is f_i minus the mean of its neighbours' f_j.
    """

    network: Network
    model: Literal["edges", "neighbours", "custom"]
    node_weights: Floats | None = None  # None stands for B = I
    relative_rates: Floats | None = None  # None stands for equal probabilities
    first_end_share: Floats | None = None  # how often an edge's first end starts; None for half
    custom: tuple[Sparse, Indices] | None = None  # the user's rows, and the node that runs each
    # In place of `node_weights`: a block of B for each node. A then acts on each coordinate alike.
    matrices: Floats | None = None

    def __repr__(self) -> str:
        return f"<Constraints: {self.rows:,} {self.model} rows on {self.network.name}>"

    @property
    def nodes(self) -> list[Hashable]:
        """The label of each column."""
        return list(self.network.labels)

    @property
    def edges(self) -> list[tuple[Hashable, Hashable]]:
        """The edges in use; in the `edges` model, the label of each row."""
        return self.network.edge_labels()

    @property
    def rows(self) -> int:
        if self.custom:
            return len(self.custom[1])
        # A lone node has no neighbours to be the average of.
        return self.network.m if self.model == "edges" or not self.network.m else self.network.n

    @cached_property
    def A(self) -> Sparse:
        """The constraint matrix, as a SciPy CSR array."""
        network = self.network
        if self.custom:
            return self.custom[0]
        if self.model == "edges" or not network.m:
            return incidence(network)
        share = 1 / np.maximum(network.degrees, 1)
        own = sparse.diags_array(np.minimum(network.degrees, 1.0))
        return (own - sparse.diags_array(share) @ network.adjacency()).tocsr()

    @property
    def B(self) -> Sparse:
        if self.matrices is not None:
            return block_diagonal(self.matrices)
        return sparse.diags_array(self.weights).tocsr()

    @cached_property
    def metric(self) -> Weights:
        if self.matrices is not None:
            return MatrixWeights(self.network.n, self.matrices)
        return Weights(self.network.n, self.node_weights)

    @cached_property
    def inverse_norms(self) -> Floats:
        """The inverse of A_i B⁻¹ A_i' for each row i: a number, or with `matrices` a matrix."""
        return (
            1 / self.row_norms if self.matrices is None else symmetric_inverses(self._norm_blocks)
        )

    @property
    def _norm_blocks(self) -> Floats:
        assert isinstance(self.metric, MatrixWeights)
        inverses = self.metric.inverses
        sums = self.A.power(2) @ inverses.reshape(len(inverses), -1)
        return np.reshape(sums, (self.rows, *inverses.shape[1:]))

    @property
    def weights(self) -> Floats:
        """The diagonal of B, unless it has `matrices`."""
        return np.ones(self.network.n) if self.node_weights is None else self.node_weights

    @property
    def blocks(self) -> Floats:
        """Each node's weight, be it a number or a matrix."""
        return self.weights if self.matrices is None else self.matrices

    @cached_property
    def probabilities(self) -> Floats:
        if self.relative_rates is None:
            return np.broadcast_to(1 / max(self.rows, 1), self.rows)
        rates = self.relative_rates / self.relative_rates.max(initial=0)
        return np.asarray(rates / rates.sum())

    @cached_property
    def row_norms(self) -> Floats:
        """A_i B⁻¹ A_i' for each row i; with `matrices`, its trace."""
        if self.matrices is not None:
            return np.asarray(np.trace(self._norm_blocks, axis1=1, axis2=2))
        if self.model == "edges" and self.node_weights is None:
            return np.broadcast_to(2.0, self.rows)
        return np.asarray(self.A.power(2) @ (1 / self.weights))

    @property
    def h(self) -> Floats:
        """The diagonal of the paper's H; with `matrices`, its blocks."""
        if self.matrices is not None:
            return self.probabilities[:, None, None] * self.inverse_norms
        return self.probabilities / self.row_norms

    @property
    def scaled_rows(self) -> Sparse:
        """A B^(-1/2): the system in the coordinates where B is the identity."""
        return (self.A @ sparse.diags_array(self.weights**-0.5)).tocsr()

    @cached_property
    def stars(self) -> tuple[Indices, Sparse]:
        """The node that runs each row, and the rows without that node's entry."""
        owners = self.custom[1] if self.custom else np.arange(self.rows)
        entries = self.A.tocoo()
        others = entries.col != owners[entries.row]
        where = (entries.row[others], entries.col[others])
        return owners, sparse.csr_array((entries.data[others], where), shape=entries.shape)

    def firing(self, rates: Floats | None) -> "Constraints":
        """The same rows, firing in proportion to `rates`."""
        return replace(self, relative_rates=rates)

    def can_fire(self, working: Flags) -> Flags:
        """The working edges that some step may use."""
        return working & (self.probabilities > 0) if self.model == "edges" else working

    def matrix_over(self, working: Flags) -> Sparse:
        """A, row for row, when only the `working` edges exist."""
        if working.all():
            return self.A
        if self.model == "edges" or not working.any():
            kept = working if self.model == "edges" else np.zeros(self.rows)
            return (sparse.diags_array(kept.astype(float)) @ self.A).tocsr()
        return replace(self, network=self.network.with_edges(working)).A

    def flow_matrix(self, working: Flags) -> Sparse:
        """Takes y to the mass that has gone from each edge's first end to its second."""
        network = self.network
        if self.model == "edges" or not network.m:
            return -sparse.eye_array(network.m, self.rows, format="csr")
        # A row's owner hands each other node of the row its coefficient times the row's weight.
        entries = self.matrix_over(working).tocoo()
        owners = self.stars[0][entries.row]
        numbered = sparse.csr_array((np.arange(1, network.m + 1), network.ends.T), (network.n,) * 2)
        signed = (numbered - numbered.T)[owners, entries.col] if entries.nnz else owners
        along = signed != 0
        where = np.abs(signed[along]) - 1, entries.row[along]
        shares = (np.sign(signed) * entries.data)[along]
        return sparse.csr_array((shares, where), (network.m, self.rows))


def incidence(network: Network) -> Sparse:
    """One row f_i - f_j for each edge (i, j)."""
    starts = np.arange(0, 2 * network.m + 1, 2, dtype=np.int32)
    signs = np.tile([1.0, -1.0], network.m)
    return sparse.csr_array((signs, network.ends.flatten(), starts), shape=(network.m, network.n))
