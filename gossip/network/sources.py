"""Turns whatever names a network into a connected one, and says what that took."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from gossip.core.errors import InputError, counted, notice, some, unknown
from gossip.core.specs import Spec
from gossip.network.convert import from_adjacency, from_networkx
from gossip.network.generators import GENERATORS, generate
from gossip.network.graph import Dropped, Network


def read_network(
    source: Any, *, largest_component: bool = False, uses_weights: bool = False
) -> Network:
    """A network from a NetworkX graph, a spec, a file or an adjacency matrix.

    One notice says what was dropped; edge weights count as dropped unless `uses_weights`.
    """
    is_spec = isinstance(source, str) and _names_spec(source)
    is_file = isinstance(source, str | os.PathLike) and not is_spec
    network = generate(Spec.parse(source)) if is_spec else _convert(source)
    if network.n == 0:
        raise InputError(f"{network.name} has no nodes. Give a network with at least one.")
    whole = network
    if largest_component:
        network = network.largest_component()
    if whole is source and network is whole:
        return network  # its notice was given when it was read
    unused = not (uses_weights or is_spec) and "weight" in network.edge_attributes
    dropped = _describe(network.dropped, unused)
    if is_file or dropped:
        size = f"{counted(whole.n, 'node')}, {counted(whole.m, 'edge')}"
        notice(f"Read {network.name}: {size}." + (f" Dropped {dropped}." if dropped else ""))
    return network


def require_connected(network: Network) -> None:
    sizes = sorted(np.bincount(network.components()).tolist(), reverse=True)
    if len(sizes) > 1:
        raise InputError(
            f"{network.name} is disconnected, so it has no common average: {len(sizes):,} "
            f"components, of sizes {some(sizes, 8)}. Keep the largest with --largest-component "
            "(in Python, largest_component=True)."
        )


def _names_spec(text: str) -> bool:
    """A family's name wins over a file of that name, which `./name` still reaches."""
    name = text.partition(":")[0].strip()
    if name in GENERATORS:
        return True
    if os.path.exists(text) or any(mark in name for mark in "./\\"):  # noqa: PTH110
        return False
    raise unknown("network or file", name, GENERATORS)


def _convert(source: Any) -> Network:
    if isinstance(source, Network):
        return source
    if isinstance(source, str | os.PathLike):
        raise NotImplementedError(Path(source), replace)
    if sparse.issparse(source) or isinstance(source, np.ndarray):
        return from_adjacency(source)
    if hasattr(source, "is_directed"):
        return from_networkx(source)
    raise InputError(
        f"Cannot use a {type(source).__name__} as a network. Give a NetworkX graph, a spec such "
        "as 'cycle:20', a file's path or an adjacency matrix."
    )


def _describe(dropped: Dropped, unused_weights: bool) -> str:
    parts = [
        (dropped.direction, "edge directions"),
        (dropped.self_loops, counted(dropped.self_loops, "self-loop")),
        (dropped.parallel_edges, counted(dropped.parallel_edges, "parallel edge")),
        (unused_weights, "edge weights (probabilities=weights uses them)"),
        (
            len(dropped.nodes),
            f"{counted(len(dropped.nodes), 'node')} outside the largest component",
        ),
    ]
    return ", ".join(text for present, text in parts if present)
