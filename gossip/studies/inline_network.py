"""A network that a scenario spells out, rather than names."""

from dataclasses import replace

import numpy as np

from gossip.core.errors import InputError, some
from gossip.inputs.values.node_values import finite_numbers
from gossip.network.graph import Contacts, Network
from gossip.studies.schema import InlineNetwork, Meetings


def inline_network(table: InlineNetwork, *, directed: bool) -> Network:
    if any(len(edge) != 2 for edge in table.edges):
        raise InputError("Each of network.edges must be a pair of nodes.")
    named = dict.fromkeys(label for edge in table.edges for label in edge)
    labels = list(named) if table.nodes is None else table.nodes
    index = {label: i for i, label in enumerate(labels)}
    if len(index) < len(labels):
        raise InputError("network.nodes lists a node twice. Keep one.")
    if missing := [label for label in named if label not in index]:
        raise InputError(f"network.edges names {some(missing)}, which network.nodes does not list.")
    positions = table.positions
    if positions is not None and [len(point) for point in positions] != [2] * len(labels):
        raise InputError("network.positions needs one pair of numbers for each node.")
    weights = {}
    if table.weights is not None:
        weights["weight"] = finite_numbers(
            table.weights, [*map(tuple, table.edges)], "weights", "edge"
        )
    network = Network.from_records(
        labels,
        [(index[i], index[j]) for i, j in table.edges],
        name=table.name,
        positions=None if positions is None else np.array(positions),
        edge_attributes=weights,
        keeps_directions=directed or table.directed,
    )
    if table.rounds is None and table.meetings is None:
        return network
    if network.m < len(table.edges):
        raise InputError("Rounds and meetings count network.edges, so list each edge once.")
    if table.meetings is not None:
        return replace(network, contacts=_contacts(table.meetings, network.m))
    rounds = [np.unique(np.array(edges, int)) for edges in table.rounds or [[]]]
    if set(np.concatenate(rounds).tolist()) != set(range(network.m)):
        raise InputError(f"network.rounds must use each of the edges 0 to {network.m - 1:,}.")
    return replace(network, rounds=rounds)


def _contacts(meetings: Meetings, edges: int) -> Contacts:
    times, starters = np.asarray(meetings.times, float), np.asarray(meetings.starters, np.int64)
    is_rising = np.isfinite(times).all() and (np.diff(times.ravel(), prepend=0) >= 0).all()
    are_known = np.array_equal(np.unique(starters // 2), np.arange(edges))
    if not (times.ndim == 1 and times.shape == starters.shape and is_rising and are_known):
        raise InputError(
            "network.meetings needs times that rise from 0 or more, each with a starter: 2e or "
            "2e + 1 for edge e. Every edge must have a meeting."
        )
    return Contacts(times, starters.astype(np.int32), meetings.origin)
