"""From stated events to definite ones in order of time, and to the network that they need."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.sparse import csgraph

from gossip.core.arrays import Array, Floats
from gossip.core.errors import InputError, counted
from gossip.core.options import Document
from gossip.core.streams import generator
from gossip.inputs.values.node_values import find_node, finite_numbers
from gossip.network.graph import Network
from gossip.variants.variant import Setting
from gossip.world.events import UNDOING, Event

MAX_EVENTS = 100_000

_ON_AN_EDGE = ("link-down", "meet", "drop")


def definite(events: Iterable[Event], setting: Setting, seed: int) -> list[Event]:
    """Draw the random events, and spell out what each duration undoes."""
    stated, network, values = list(events), setting.network, setting.values
    assert values is not None
    if sum((e.rate or 0) * ((e.until or 0) - e.time) + 1 for e in stated) > MAX_EVENTS:
        raise InputError(f"A run takes up to {MAX_EVENTS:,} events. Lower a rate or an until.")
    # Random leavers come from one list, so that nobody leaves twice, and one node always stays.
    named = {str(event.node) for event in stated if event.kind == "leave"}
    order = generator(seed, "leavers").permutation(network.n).tolist() if named else []
    leavers = [network.labels[i] for i in order if str(network.labels[i]) not in named][1:]
    timed: list[Event] = []
    for number, event in enumerate(stated):
        for each in _draw(event, number, network, values, seed, leavers) if event.rate else [event]:
            timed.append(replace(each, duration=None))
            if each.duration:
                end = each.time + each.duration
                timed.append(replace(each, kind=UNDOING[each.kind], time=end, duration=None))
    return sorted(timed, key=lambda event: event.time)


def _draw(
    event: Event, number: int, network: Network, values: Floats, seed: int, leavers: list[Hashable]
) -> Iterator[Event]:
    random = generator(seed, f"event {number}")
    assert event.rate
    assert event.until
    count = random.poisson(event.rate * (event.until - event.time))
    if event.kind == "leave":
        count = min(count, len(leavers) if event.node is None else 1)
    elif event.kind in (*_ON_AN_EDGE, "partition") and not network.m:
        count = 0

    def anyone() -> int:
        return int(random.integers(network.n))

    for k, time in enumerate(np.sort(random.uniform(event.time, event.until, count)).tolist()):
        drawn: Document = {"node": network.labels[anyone()]}
        if event.kind == "leave" and event.node is None:
            drawn = {"node": leavers.pop()}
        elif event.kind in _ON_AN_EDGE:
            drawn = {"edge": network.edge_labels([random.integers(network.m)])[0]}
        elif event.kind == "partition":
            near = csgraph.breadth_first_order(network.adjacency(), anyone())[0]
            drawn = {"nodes": [network.labels[i] for i in near[: network.n // 2].tolist()]}
        elif event.kind == "join":
            hosts = dict.fromkeys(network.labels[anyone()] for _ in range(2))
            drawn = {"node": f"new-{number}-{k}", "neighbours": list(hosts)}
        if event.kind in ("join", "set-value"):
            drawn["value"] = values[anyone()].tolist()
        details = {**drawn, **event.details, "rate": None, "until": None}
        yield Event(event.kind, time, **details)


def with_newcomers(events: Sequence[Event], setting: Setting) -> Setting:
    """The network with every node that will ever join it, and their values and weights."""
    joins = [event for event in events if event.kind == "join"]
    if not joins:
        return setting
    network, values, weights = setting.network, setting.values, setting.node_weights
    assert values is not None
    labels: dict[Hashable, int] = dict(network.index)
    links: list[tuple[int, int]] = []
    new_values = []
    for event in joins:
        if event.node in labels:
            raise InputError(f"{event}: node {event.node!r} exists already. Choose a new label.")
        if not event.neighbours:
            raise InputError(f"{event}: a node needs a neighbour to join.")
        try:
            hosts = [labels[n] if n in labels else find_node(network, n) for n in event.neighbours]
            new_values.append(event_value(event, values.shape[1:]))
        except (InputError, TypeError) as error:
            raise InputError(f"{event}: {error}") from None
        links += [(host, len(labels)) for host in dict.fromkeys(hosts)]
        labels[event.node] = len(labels)
    ends = links + [link[::-1] for link in links if network.directed]
    grown = replace(
        network,
        labels=list(labels),
        ends=np.vstack([network.ends, ends]).astype(np.int32),
        positions=_beside_neighbours(network, links, len(labels)),
        node_attributes={
            name: _padded(c, len(joins)) for name, c in network.node_attributes.items()
        },
        edge_attributes={
            name: _padded(c, len(ends)) for name, c in network.edge_attributes.items()
        },
        by_direction={name: _padded(c, len(ends)) for name, c in network.by_direction.items()},
    )
    if weights is not None or any(event.weight for event in joins):
        old = np.ones(network.n) if weights is None else weights
        weights = np.concatenate([old, [event.weight or 1.0 for event in joins]])
    values = np.concatenate([values, new_values])
    return replace(setting, network=grown, values=values, node_weights=weights)


def event_value(event: Event, shape: tuple[int, ...]) -> Floats:
    value = finite_numbers([event.value], [event.node], "values", "node")[0]
    if value.size != math.prod(shape):
        raise InputError(f"the value needs {counted(math.prod(shape), 'number')}, as others have.")
    return np.asarray(value).reshape(shape)


def _padded(column: Array, count: int) -> Array:
    """Newcomers and their links get the median of a numeric attribute."""
    is_numeric = column.dtype.kind == "f" and len(column)
    padding = np.full((count, *column.shape[1:]), np.median(column) if is_numeric else None)
    return np.concatenate([column, padding])


def _beside_neighbours(network: Network, links: list[tuple[int, int]], total: int) -> Floats | None:
    if network.positions is None:
        return None
    positions = np.vstack([network.positions, np.zeros((total - network.n, 2))])
    nudge = 0.3 * np.ptp(network.positions, axis=0).max() / np.sqrt(network.n)
    for node, own_links in groupby(links, key=lambda link: link[1]):
        hosts = [host for host, _ in own_links]
        positions[node] = positions[hosts].mean(axis=0) + nudge * np.array(
            [np.cos(node), np.sin(node)]
        )
    return positions
