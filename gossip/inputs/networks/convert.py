"""NetworkX graphs and adjacency matrices as listings of edges."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from gossip.core.arrays import Floats, Sparse
from gossip.core.errors import InputError
from gossip.inputs.networks.listing import Listing
from gossip.network.attributes import Attributes, attribute_columns
from gossip.network.graph import as_ends, check_size

if TYPE_CHECKING:
    import networkx as nx

_COORDINATE_NAMES = (("x", "y"), ("longitude", "latitude"), ("lon", "lat"))


def from_networkx(graph: "nx.Graph", name: str | None = None) -> Listing:
    """Any NetworkX graph, with its nodes and edges in their own order."""
    labels = list(graph)
    index = {label: i for i, label in enumerate(labels)}
    ends: list[int] = []
    edge_data = []
    # Flat lists: a tuple kept for each edge would set the garbage collector off again and again.
    for i, j, data in graph.edges(data=True):
        ends += index[i], index[j]
        edge_data.append(data)
    node_attributes = attribute_columns([data for _, data in graph.nodes(data=True)])
    return Listing(
        labels,
        as_ends(ends),
        name=name or str(graph.name or "network"),
        is_arc=graph.is_directed(),
        positions=positions_in(node_attributes),
        node_attributes=node_attributes,
        edge_attributes=attribute_columns(edge_data),
    )


def from_adjacency(matrix: Floats | Sparse, name: str = "network") -> Listing:
    """A square matrix, sparse or dense, with an edge wherever an entry is not zero."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"An adjacency matrix must be square and real; this one is {matrix.dtype} with shape "
            f"{matrix.shape}. For a list of edges, pass networkx.Graph(edges)."
        )
    check_size(name, matrix.shape[0], 0)
    entries = sparse.csr_array(matrix, dtype=float, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if not np.isfinite(entries.data).all():
        raise InputError("The adjacency matrix has NaN or infinite entries. Use 0 for no edge.")
    directed = (entries != entries.T).nnz > 0
    return from_entries((entries if directed else sparse.triu(entries)).tocoo(), name, directed)


def from_entries(entries: Sparse, name: str, directed: bool) -> Listing:
    """A record for each entry that a matrix in coordinate form stores."""
    weighs_one = bool((entries.data == 1).all())
    return Listing(
        range(entries.shape[0]),
        np.column_stack([entries.row, entries.col]).astype(np.int32),
        name=name,
        is_arc=directed,
        edge_attributes={} if weighs_one else {"weight": entries.data},
        weighs_one=weighs_one,
    )


def positions_in(attributes: Attributes) -> Floats | None:
    """Plane coordinates from the usual node attributes, with NaN for nodes that have none."""
    columns = {name.lower(): column for name, column in attributes.items()}
    with suppress(TypeError, ValueError, LookupError):  # they may hold something else
        if "pos" in columns:
            points = [(np.nan, np.nan) if p is None else (p[0], p[1]) for p in columns["pos"]]
            return np.array(points, dtype=float)
        for across, up in _COORDINATE_NAMES:
            if across in columns and up in columns:
                return np.column_stack([columns[across], columns[up]]).astype(float)
    return None
