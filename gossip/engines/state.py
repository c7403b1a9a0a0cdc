"""What both engines start from: the map of links, and the fields that are filled for a method."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gossip.core.arrays import Floats, Indices
from gossip.core.streams import random_bits, stream_keys
from gossip.network.graph import Network
from gossip.variants.contract import Map, Method, OneWay


def chart_of(network: Network) -> tuple[Map, Indices]:
    """The map, with a node's links in order of neighbour, and for each link its reverse."""
    here, there = network.ends.ravel(), network.ends[:, ::-1].ravel()
    order = np.lexsort((there, here))
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    starts = np.concatenate([[0], np.cumsum(network.degrees)])
    chart = Map(starts, there[order], order // 2, network.ends, _unit_square(network.positions))
    return chart, place[order ^ 1]


def node_records(method: Method, values: Floats, seeds: NDArray[np.uint64]) -> NDArray[Any]:
    """Records of shape (trials, coordinates, nodes), before the method's `start` has run."""
    network = method.constraints.network
    records = np.zeros((len(seeds), *values.T.shape), record_type(["x", *method.fields]))
    filled: dict[str, Callable[[], Any]] = {
        "x": lambda: values.T,
        "c": lambda: values.T,
        "weight": lambda: method.constraints.weights,
        "degree": lambda: network.degrees,
        "index": lambda: np.arange(network.n),
        "seed": lambda: random_bits(
            stream_keys(seeds, "nodes")[:, None, None], np.arange(network.n, dtype=np.uint64)
        ),
    }
    for name in filled.keys() & {"x", *method.fields}:
        records[name] = filled[name]()
    return records


def link_records(method: OneWay, chart: Map) -> NDArray[Any]:
    # A record needs at least one field.
    records = np.zeros(len(chart.peers), record_type(method.link_fields or ["unused"]))
    if "weight" in method.link_fields and method.edge_weights is not None:
        records["weight"] = method.edge_weights[chart.edges]
    return records


def parameter_record(method: Method) -> NDArray[Any]:
    named = dict(method.parameters) or {"unused": 0.0}
    return np.array([tuple(named.values())], record_type(named))


def record_type(names: Iterable[str]) -> np.dtype[Any]:
    fields = [(name, np.uint64 if name == "seed" else float) for name in dict.fromkeys(names)]
    return np.dtype(fields, align=True)


def _unit_square(positions: Floats | None) -> Floats:
    if positions is None or not np.isfinite(positions).all():
        return np.empty((0, 2))
    shifted = positions - positions.min(axis=0)
    # A flat side keeps its one coordinate; the other is stretched to fill the square.
    return np.ascontiguousarray(shifted / np.maximum(shifted.max(axis=0), np.finfo(float).tiny))
