"""The inner loops, one for each shape of method, written against the default rules.

A *body* takes some steps of one trial, and returns the messages that they cost. It gets the nodes,
the records of their connections (edges, rows or links), and the shape's setup. It works on one
coordinate, unless they lie `side_by_side`. The bodies of groups and routes are in `pools`.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gossip.core.arrays import Floats, Indices
from gossip.core.streams import Sampler, fill_rows, random_bits, uniform
from gossip.engines.lookout import Lookout, next_mark, passes
from gossip.engines.tight.draws import Draws, Table, unit_weight
from gossip.engines.tight.pools import PoolSetup
from gossip.jit.prefetch import prefetch
from gossip.jit.side_by_side import SHORT_VECTOR, coordinate
from gossip.protocols.adjacency import Adjacency
from gossip.protocols.net import Record
from gossip.protocols.presence import rank_drawn
from gossip.protocols.rules import (
    absorb,
    apply,
    catch_up,
    compose,
    note_degree,
    offer,
    prepare,
    settle,
    start,
    step,
)

# Draws are made this many at a time: enough to vectorise, few enough to stay in the cache.
DRAWS = 1024
_LOOKAHEAD = 24
_STRIP = 128  # coordinates


class TrialArrays(NamedTuple):
    """Each array down to the keys has an entry for each trial."""

    nodes: NDArray[np.void]
    connections: NDArray[np.void]
    messages: Indices
    turn_keys: NDArray[np.uint64]
    choice_keys: NDArray[np.uint64]
    sampler: Sampler
    turns: NDArray[np.uint32]  # scratch
    width: int  # the coordinates that a body takes at once
    setup: "Setup"
    parameters: Table


class Page(NamedTuple):
    """Steps that are worked out beforehand, in a row for each trial. A row may be empty."""

    first: int
    end: int
    times: Floats
    turns: NDArray[np.uint32]


def run_past_marks(
    state: TrialArrays, page: Page, trials: Indices, done: int, until: int, lookout: Lookout
) -> int:
    """Returns the step at which it has stopped."""
    while True:
        steps = min(until, next_mark(lookout, 0))
        run(state, page, trials, done, steps)
        time = page.times[0, steps - 1 - page.first] if page.times.size else np.nan
        sent, done = state.messages[0], steps
        if steps == until or not passes(lookout, 0, steps, sent, time, state.parameters[0]):
            return steps


def run(state: TrialArrays, page: Page, trials: Indices, done: int, until: int) -> None:
    table = state.sampler
    for trial in trials:
        sampler = Sampler(state.turn_keys[trial], table.rows, table.cutoffs, table.aliases)
        for first in range(done, until, DRAWS):
            size, at = min(DRAWS, until - first), first - page.first
            turns, times = page.turns[trial][at:], page.times[trial][at:]
            if not len(turns):
                turns = state.turns
                fill_rows(sampler, first, turns, size)
            draws = Draws(turns[:size], first, state.choice_keys[trial], times, state.width)
            sent = 0
            for axis in range(0, state.nodes.shape[1], state.width):
                nodes, connections = state.nodes[trial, axis], state.connections[trial, axis]
                sent = body(nodes, connections, draws, state.setup, state.parameters[0])
            state.messages[trial] += sent


def body(nodes: Table, connections: Table, draws: Draws, setup: "Setup", p: Record) -> int:
    """Stands for one of the bodies below."""
    return 0


def start_all(nodes: NDArray[np.void], parameters: Table) -> None:
    for trial in range(nodes.shape[0]):
        for axis in range(nodes.shape[1]):
            for i in range(nodes.shape[2]):
                start(nodes[trial, axis, i], parameters[0])


def one_coordinate(draws: Draws) -> int:
    """A constant, so that the compiler removes the loops over coordinates."""
    return 1


def all_coordinates(draws: Draws) -> int:
    return draws.width


@cache
def so_many_coordinates(width: int) -> Callable[[Draws], int]:
    """A constant again, for vectors so short that setting up a loop costs as much as its work."""

    def coordinates(draws: Draws) -> int:
        return width

    return coordinates if width <= SHORT_VECTOR else all_coordinates


def step_number(draws: Draws, k: int) -> float:
    """The reading of a lazy method's clock."""
    return float(draws.first + k)


def step_time(draws: Draws, k: int) -> float:
    return float(draws.times[k])


class EdgeSetup(NamedTuple):
    weights: Floats
    outgrow_cache: bool


def along_edges(nodes: Table, edges: Table, draws: Draws, setup: EdgeSetup, p: Record) -> int:
    turns = draws.turns
    ahead = max(0, len(turns) - 2 * _LOOKAHEAD) if setup.outgrow_cache else 0
    for k in range(np.uint64(ahead)):
        prefetch(edges, turns[k + np.uint64(2 * _LOOKAHEAD)])
        soon = edges[turns[k + np.uint64(_LOOKAHEAD)]]
        prefetch(nodes, soon.i)
        prefetch(nodes, soon.j)
        _meet(nodes, edges[turns[k]], setup.weights, draws, k, p)
    for k in range(np.uint64(ahead), np.uint64(len(turns))):
        _meet(nodes, edges[turns[k]], setup.weights, draws, k, p)
    return 2 * len(turns)


def _meet(nodes: Table, edge: Record, weights: Floats, draws: Draws, k: int, p: Record) -> None:
    first, second, now = nodes[edge.i], nodes[edge.j], step_number(draws, k)
    w_i, w_j = unit_weight(weights, edge.i), unit_weight(weights, edge.j)
    for axis in range(one_coordinate(draws)):
        one, other = coordinate(first, axis), coordinate(second, axis)
        catch_up(one, now, p)
        catch_up(other, now, p)
        change = step(offer(one, p) - offer(other, p), 1 / w_i + 1 / w_j, p)
        apply(one, change / w_i, p)
        apply(other, -change / w_j, p)
        coordinate(edge, axis).y += change


def anyone_else(node: int, nodes: int, draws: Draws, k: int) -> int:
    rank = rank_drawn(random_bits(draws.key, np.uint64(draws.first + k)), nodes - 1)
    return rank + (rank >= node)


def among_all(nodes: Table, edges: Table, draws: Draws, setup: EdgeSetup, p: Record) -> int:
    """On a complete graph. One edge's record stands for each pair in turn."""
    for k in range(len(draws.turns)):
        node = int(np.int64(draws.turns[k]))
        peer = anyone_else(node, len(nodes), draws, k)
        edges[0].i, edges[0].j = min(node, peer), max(node, peer)
        _meet(nodes, edges[0], setup.weights, draws, k, p)
    return 2 * len(draws.turns)


class RowSetup(NamedTuple):
    weights: Floats
    members: Indices
    coefficients: Floats


def shared_coefficient(coefficients: Floats, at: int, first: float) -> float:
    """In a neighbour's average all have the same, which saves reading it for each."""
    return first


def own_coefficient(coefficients: Floats, at: int, first: float) -> float:
    return float(coefficients[at])


def along_rows(nodes: Table, rows: Table, draws: Draws, setup: RowSetup, p: Record) -> int:
    weights, members, coefficients = setup.weights, setup.members, setup.coefficients
    asked = np.int64(0)
    for k in range(len(draws.turns)):
        row, now = rows[draws.turns[k]], step_number(draws, k)
        owner, low, high = nodes[row.owner], np.uint64(row.low), np.uint64(row.high)
        catch_up(owner, now, p)
        # A row sums to zero, so differences from its owner give A_i x without cancellation.
        own, residual, first = offer(owner, p), 0.0, coefficients[low]
        for at in range(low, high):
            catch_up(nodes[members[at]], now, p)
            difference = offer(nodes[members[at]], p) - own
            residual += shared_coefficient(coefficients, at, first) * difference
        change, given = step(residual, row.norm, p), 0.0
        for at in range(low, high):
            amount = shared_coefficient(coefficients, at, first) * change
            apply(nodes[members[at]], amount / unit_weight(weights, members[at]), p)
            given += amount
        apply(owner, -given / unit_weight(weights, row.owner), p)
        row.y += change
        asked += np.int64(high - low)
    return 3 * int(asked)


class OneWaySetup(NamedTuple):
    adjacency: Adjacency
    counts_each: bool
    letters: Table  # scratch for a round: the two numbers sent to each link's end
    picks: Floats  # scratch: each step's draw of a link


class RoundSetup(NamedTuple):
    ends: Indices  # of the edges that are present
    links: Table  # two for each of those


Setup = EdgeSetup | RowSetup | PoolSetup | OneWaySetup | RoundSetup


def one_way(nodes: Table, links: Table, draws: Draws, setup: OneWaySetup, p: Record) -> int:
    adjacency, sent = setup.adjacency, 0
    for k in range(len(draws.turns)):
        i = draws.turns[k]
        low, high = adjacency.starts[i], adjacency.outs[i]
        prepare(nodes[i], links[low:high], p)
        for link in range(low, high):
            first, second = compose(nodes[i], links[link], p)
            absorb(nodes[adjacency.peers[link]], links[adjacency.reverse[link]], first, second, p)
        sent += high - low if setup.counts_each else 1
    return sent


def one_way_to_one(nodes: Table, links: Table, draws: Draws, setup: OneWaySetup, p: Record) -> int:
    adjacency = setup.adjacency
    for k in range(len(draws.turns)):  # a loop of its own, which vectorises
        setup.picks[k] = uniform(random_bits(draws.key, np.uint64(draws.first + k)), 0)
    for k in range(len(draws.turns)):
        i = draws.turns[k]
        low, high = adjacency.starts[i], adjacency.outs[i]
        prepare(nodes[i], links[low:high], p)
        link = low + int(setup.picks[k] * (high - low))
        first, second = compose(nodes[i], links[link], p)
        absorb(nodes[adjacency.peers[link]], links[adjacency.reverse[link]], first, second, p)
    return len(draws.turns)


def one_way_to_anyone(nodes: Table, links: Table, draws: Draws, _: OneWaySetup, p: Record) -> int:
    """On a complete graph, for rules that keep nothing on a link."""
    for k in range(len(draws.turns)):
        node = int(np.int64(draws.turns[k]))
        first, second = compose(nodes[node], links[0], p)
        absorb(nodes[anyone_else(node, len(nodes), draws, k)], links[0], first, second, p)
    return len(draws.turns)


def _round_start(adjacency: Adjacency, number: int) -> int:
    """Where this round's part of the adjacency begins."""
    return number * adjacency.nodes % len(adjacency.outs)


def in_rounds(nodes: Table, links: Table, draws: Draws, setup: OneWaySetup, p: Record) -> int:
    adjacency, letters, sent = setup.adjacency, setup.letters, 0
    for k in range(len(draws.turns)):
        at = _round_start(adjacency, draws.first + k)
        starts, outs, ins = adjacency.starts[at:], adjacency.outs[at:], adjacency.ins[at:]
        for i in range(len(nodes)):
            note_degree(nodes[i], outs[i] - starts[i])
            prepare(nodes[i], links[starts[i] : outs[i]], p)
            for link in range(starts[i], outs[i]):
                letter = letters[adjacency.reverse[link]]
                letter.first, letter.second = compose(nodes[i], links[link], p)
            sent += outs[i] - starts[i]
        for i in range(len(nodes)):
            for link in range(ins[i], starts[i + 1]):
                absorb(nodes[i], links[link], letters[link].first, letters[link].second, p)
            settle(nodes[i], p)
    return sent


def mixing(nodes: Table, links: Table, draws: Draws, setup: OneWaySetup, p: Record) -> int:
    """Rounds with no letters, in which all coordinates share the links.

    Long vectors go through all the rounds a strip at a time, which then stays in the cache.
    """
    width, sent = one_coordinate(draws), 0
    strip = width if width <= _STRIP or len(draws.turns) < 4 else _STRIP
    for low in range(0, width, strip):
        sent = _mix(nodes, links, draws, setup.adjacency, range(low, min(low + strip, width)), p)
    return sent


def _mix(
    nodes: Table, links: Table, draws: Draws, adjacency: Adjacency, axes: range, p: Record
) -> int:
    """A node settles as soon as its last neighbour has read it, while it is still in the cache."""
    sent = 0
    for k in range(len(draws.turns)):
        at = _round_start(adjacency, draws.first + k)
        starts, due = adjacency.starts[at:], 0
        for i in range(len(nodes)):
            for link in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                own, heard = nodes[i], nodes[np.uint64(adjacency.peers[link])]
                for axis in axes:
                    absorb(coordinate(own, axis), links[link], coordinate(heard, axis).x, 0.0, p)
            while due <= i and (
                starts[due] == starts[due + 1] or adjacency.peers[starts[due + 1] - 1] <= i
            ):
                for axis in axes:
                    settle(coordinate(nodes[due], axis), p)
                due += 1
        sent += starts[len(nodes)] - starts[0]
    return sent


def mixing_along_edges(nodes: Table, _: Table, draws: Draws, setup: RoundSetup, p: Record) -> int:
    """Likewise, where the links change too often to be worth sorting by node."""
    ends, links = setup.ends, setup.links
    for _round in range(len(draws.turns)):
        for edge in range(len(ends)):
            first, second = nodes[np.uint64(ends[edge, 0])], nodes[np.uint64(ends[edge, 1])]
            absorb(first, links[2 * edge], second.x, 0.0, p)
            absorb(second, links[2 * edge + 1], first.x, 0.0, p)
        for i in range(len(nodes)):
            settle(nodes[i], p)
    return 2 * len(ends) * len(draws.turns)
