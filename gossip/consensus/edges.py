"""Users' ways of naming some of a network's edges, or a number for each."""

import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Unpack

import numpy as np
from scipy.sparse import csgraph

from gossip.core.arrays import Floats, Indices
from gossip.core.errors import InputError, some, unknown
from gossip.files.table_files import Style
from gossip.inputs.networks.sources import read_network, read_second_network
from gossip.inputs.values.node_values import find_node, finite_numbers
from gossip.network.graph import Network

TREE_NAMES = ("spanning-tree", "tree")


def find_edges(network: Network, pairs: Iterable[Iterable[Hashable]], what: str) -> Indices:
    """The position of each pair of labels among the edges: in either direction, unless arcs."""
    try:
        labels = [(first, second) for first, second in pairs]
        ends = np.array([[find_node(network, end) for end in pair] for pair in labels], np.int64)
    except InputError as error:
        raise InputError(f"In the {what}: {error}") from None
    except (TypeError, ValueError):
        raise InputError(f"In the {what}, name each edge as a pair of nodes.") from None
    found = network.locate(ends.reshape(-1, 2)) // 2
    if absent := [pair for pair, e in zip(labels, found, strict=True) if e < 0]:
        raise InputError(f"In the {what}: {some(absent)} is not an edge of {network.name}.")
    return found.astype(np.int64)


def edge_values(
    network: Network, source: object, what: str, names: Iterable[str] = (), **reading: Unpack[Style]
) -> Floats:
    """A number, zero or more, for each edge.

    `source` is an edge attribute's name, a weighted network's path, a mapping by pair or a
    sequence in edge order. `names` are the caller's other choices, for the suggestion, and
    `reading` the encoding, decimal mark and separator of a file.
    """
    if isinstance(source, str) and source in network.edge_attributes:
        source = network.edge_attributes[source]
    elif isinstance(source, str | os.PathLike):
        if not os.path.isfile(source):
            raise unknown(what, str(source), [*names, *network.edge_attributes])
        table = read_second_network(source, **reading)
        numbers = edge_weights(table, f"Give the {what} in another way")
        source = dict(zip(table.edge_labels(), numbers, strict=True))
    labels = network.edge_labels()
    if isinstance(source, Mapping):
        source = _in_edge_order(network, source, what)
    values = finite_numbers(source, labels, what, "edge")
    if values.ndim != 1:
        raise InputError(f"The {what} need one number per edge, not a vector.")
    if negative := [labels[e] for e in np.flatnonzero(values < 0).tolist()]:
        raise InputError(f"The {what} are negative at edge {some(negative)}. Use zero or more.")
    return values


def edge_weights(network: Network, alternative: str) -> Floats:
    if "weight" not in network.edge_attributes:
        raise InputError(
            f"{network.name} has no edge weights. {alternative}, or give its edges a 'weight'."
        )
    return edge_values(network, "weight", "edge weights")


def subgraph(network: Network, source: Any, **reading: Unpack[Style]) -> Network:
    """The network with only the edges of `spanning-tree`, a graph, a file or a list of pairs."""
    if source is None:
        return network
    if isinstance(source, str) and source in TREE_NAMES:
        return network.with_edges(_breadth_first_tree(network))
    if isinstance(source, str | os.PathLike) and not os.path.isfile(source):
        raise unknown("subgraph or file", str(source), ["spanning-tree"])
    if isinstance(source, str | os.PathLike):
        source = read_second_network(source, **reading).edge_labels()
    elif isinstance(source, Network) or hasattr(source, "is_directed"):
        source = read_network(source, uses_weights=True).edge_labels()
    part = network.with_edges(np.unique(find_edges(network, source, "subgraph")))
    require_spanning(part, "The subgraph does not connect every node", "Add edges that join them.")
    return part


def require_spanning(part: Network, fault: str, remedy: str) -> None:
    pieces = part.components()
    if pieces.any():
        cut_off = np.flatnonzero(pieces != np.bincount(pieces).argmax()).tolist()
        raise InputError(
            f"{fault}: node {some([part.labels[i] for i in cut_off])} would be cut off. {remedy}"
        )


def _breadth_first_tree(network: Network) -> Indices:
    """Grown from the node of highest degree, which keeps the tree shallow."""
    root = int(network.degrees.argmax())
    _, parents = csgraph.breadth_first_order(network.adjacency(), root)
    first, second = network.ends.T
    return np.flatnonzero((parents[first] == second) | (parents[second] == first))


def _in_edge_order(
    network: Network, by_pair: Mapping[Iterable[Hashable], object], what: str
) -> list[object]:
    found = find_edges(network, by_pair, what)
    counts = np.bincount(found, minlength=network.m)
    for wrong, fault in ((counts == 0, "are missing for"), (counts > 1, "are given twice for")):
        if wrong.any():
            edges = some(network.edge_labels(wrong))
            raise InputError(f"The {what} {fault} edge {edges}. Give exactly one per edge.")
    values = list(by_pair.values())
    return [values[k] for k in np.argsort(found).tolist()]
