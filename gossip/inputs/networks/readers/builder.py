"""Gathers the nodes and edges of a format that lists them one by one."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gossip.core.errors import counted
from gossip.files.text import excerpt
from gossip.inputs.labels import typed_labels
from gossip.inputs.networks.convert import positions_in
from gossip.inputs.networks.file import NetworkFile
from gossip.inputs.networks.listing import Listing
from gossip.network.attributes import attribute_columns, numeric_weights
from gossip.network.graph import as_ends


class Edge(NamedTuple):
    source: Hashable
    target: Hashable
    attributes: dict[str, object]
    line: int | None
    is_arc: bool | None = None


class ListingBuilder:
    """Nodes by id, and edges that may come before the nodes that they join."""

    def __init__(self, file: NetworkFile) -> None:
        self.file = file
        self.directed: bool | None = False  # for edges that do not say; None if the file does not
        self.nodes: dict[Hashable, dict[str, object]] = {}
        self.edges: list[Edge] = []

    def add_node(self, key: Hashable, attributes: dict[str, object], line: int | None) -> None:
        if key is None:
            raise self.file.fault(line, "a node has no id. Give it one.")
        if key in self.nodes:
            raise self.file.fault(line, f"two nodes have the id {excerpt(key)}. Rename one.")
        self.nodes[key] = attributes

    def _weighed(self, edge: Edge) -> dict[str, object]:
        """Its attributes, with the weight as a number."""
        names = {name.lower(): name for name in edge.attributes}
        # GML and D3 call the weight `value`.
        given = edge.attributes.get(names.get("weight") or names.get("value", "weight"))
        with suppress(ValueError, OverflowError):
            if isinstance(given, str | int | float):
                return edge.attributes | {"weight": float(given)}
        if "weight" not in names or given is None:
            return edge.attributes
        if given == "":
            return edge.attributes | {"weight": None}
        raise self.file.fault(
            edge.line, f"the weight {excerpt(given)} is not a number. Correct it."
        )

    def listing(self, named_by: str | None = None, default_weight: float | None = None) -> Listing:
        """The network, labelled by the attribute `named_by` if that tells all nodes apart.

        If some edges have a weight, the others have `default_weight`.
        """
        is_listed = bool(self.nodes)
        for edge in self.edges:
            for end in (edge.source, edge.target):
                if end is None:
                    raise self.file.fault(
                        edge.line, "an edge lacks its source or target. Give it both."
                    )
                if is_listed and end not in self.nodes:
                    raise self.file.fault(
                        edge.line,
                        f"an edge names {excerpt(end)}, which is not a node. Add that node.",
                    )
                self.nodes.setdefault(end, {})
        index = {key: i for i, key in enumerate(self.nodes)}
        labels = self._labels(named_by)
        node_attributes = attribute_columns(list(self.nodes.values()))
        edge_attributes = attribute_columns(list(map(self._weighed, self.edges)))
        if default_weight is not None:
            weights = numeric_weights(edge_attributes)
            weights[np.isnan(weights)] = default_weight
        ends = [(index[edge.source], index[edge.target]) for edge in self.edges]
        are_arcs = [self.directed if e.is_arc is None else e.is_arc for e in self.edges]
        return Listing(
            labels,
            as_ends(ends),
            name=self.file.name,
            is_arc=None if self.directed is None else np.array(are_arcs, dtype=bool),
            positions=positions_in(node_attributes),
            node_attributes=node_attributes,
            edge_attributes=edge_attributes,
            lines=np.array([edge.line or 0 for edge in self.edges], dtype=int),
        )

    def _labels(self, named_by: str | None) -> Sequence[Hashable]:
        keys = list(self.nodes)
        if named_by is not None:
            names = [node.get(named_by) for node in self.nodes.values()]
            if has_distinct(self.file, names):
                for key, node in self.nodes.items():
                    node.setdefault("id", key)
                keys = [str(name) for name in names]
        texts = [key for key in keys if isinstance(key, str)]
        return typed_labels(texts) if len(texts) == len(keys) else keys


def has_distinct(file: NetworkFile, names: Sequence[object]) -> bool:
    """Whether the names can label the nodes. If only some can, the notice says so."""
    usable = {str(name) for name in names if name not in (None, "")}
    if 0 < len(usable) < len(names):
        lacking = counted(len(names) - len(usable), "label")
        file.remarks.append(f"Nodes go by id, because of {lacking} repeated or missing.")
    return len(usable) == len(names)


def number_or_text(text: str) -> float | str:
    try:
        return text if "_" in text else float(text)
    except ValueError:
        return text
