"""Joins a network for each round into one listing, matching their nodes by label."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from gossip.core.arrays import Indices
from gossip.core.errors import counted
from gossip.inputs.networks.listing import Listing
from gossip.network.attributes import Attributes


def joined(parts: Sequence[Listing]) -> Listing:
    """Of a node's positions and attributes, the first that is given stays."""
    labels = list(dict.fromkeys(label for part in parts for label in part.labels))
    index = {label: i for i, label in enumerate(labels)}
    nodes = [np.array([index[label] for label in part.labels], np.int32) for part in parts]
    starts = [0, *accumulate(len(part.ends) for part in parts)]
    records = [
        np.arange(len(part.ends)) + start for part, start in zip(parts, starts, strict=False)
    ]
    rounds = [  # a part that has rounds of its own gives them all
        own[each]
        for part, own in zip(parts, records, strict=True)
        for each in part.rounds or [np.arange(len(own))]
    ]
    is_stated = any(part.is_arc is not None for part in parts)
    placed = [{} if part.positions is None else {"at": part.positions} for part in parts]
    return Listing(
        labels,
        np.concatenate([places[part.ends] for part, places in zip(parts, nodes, strict=True)]),
        name=f"a period of {counted(len(rounds), 'round')}",
        is_arc=np.concatenate([part.are_arcs for part in parts]) if is_stated else None,
        positions=_merged(placed, nodes, len(labels)).get("at"),
        node_attributes=_merged([part.node_attributes for part in parts], nodes, len(labels)),
        edge_attributes=_merged([part.edge_attributes for part in parts], records, starts[-1]),
        rounds=rounds,
    )


def _merged(parts: Sequence[Attributes], places: Sequence[Indices], size: int) -> Attributes:
    merged = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        given = [(part[name], at) for part, at in zip(parts, places, strict=True) if name in part]
        are_numbers = all(cells.dtype.kind in "fiu" for cells, _ in given)
        column = np.full((size, *given[0][0].shape[1:]), np.nan if are_numbers else None)
        for cells, at in reversed(given):
            is_absent = (
                np.isnan(cells) if are_numbers else np.array([c is None for c in cells], bool)
            )
            column[at] = np.where(is_absent, column[at], cells)
        merged[name] = column
    return merged
