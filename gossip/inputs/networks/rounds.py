"""Joins a network for each round into one listing, matching their nodes by label."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from gossip.core.arrays import Flags, Indices
from gossip.core.errors import counted
from gossip.inputs.networks.listing import Listing
from gossip.network.attributes import Attributes
from gossip.network.graph import Network


def joined(parts: Sequence[Listing | Network]) -> Listing:
    """Of a node's positions and attributes, the first that is given stays."""
    labels = list(dict.fromkeys(label for part in parts for label in part.labels))
    index = {label: i for i, label in enumerate(labels)}
    nodes = [np.array([index[label] for label in part.labels], np.int32) for part in parts]
    starts = [0, *accumulate(len(part.ends) for part in parts)]
    records = [
        np.arange(len(part.ends)) + start for part, start in zip(parts, starts, strict=False)
    ]
    rounds = _rounds(parts, records)
    placed = [{} if part.positions is None else {"at": part.positions} for part in parts]
    return Listing(
        labels,
        np.concatenate([places[part.ends] for part, places in zip(parts, nodes, strict=True)]),
        name=f"a period of {counted(len(rounds), 'round')}",
        is_arc=_arc_flags(parts),
        positions=_merged(placed, nodes, len(labels)).get("at"),
        node_attributes=_merged([part.node_attributes for part in parts], nodes, len(labels)),
        edge_attributes=_merged([part.edge_attributes for part in parts], records, starts[-1]),
        rounds=rounds,
    )


def _rounds(parts: Sequence[Listing | Network], records: Sequence[Indices]) -> list[Indices]:
    """A part that has rounds of its own gives them all."""
    return [
        own[each]
        for part, own in zip(parts, records, strict=True)
        for each in part.rounds or [np.arange(len(own))]
    ]


def _arc_flags(parts: Sequence[Listing | Network]) -> Flags | None:
    stated = [part.is_arc if isinstance(part, Listing) else part.directed for part in parts]
    if all(each is None for each in stated):
        return None
    return np.concatenate(
        [
            np.broadcast_to(True if is_arc is None else is_arc, len(part.ends))
            for part, is_arc in zip(parts, stated, strict=True)
        ]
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
