"""The inner loops, one for each shape of method, closed over that method's rules.

A *body* runs the steps `first` onwards, whose draws are `turns`, on one coordinate of one trial,
and returns the messages sent. `fixed` holds what no step changes.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from gossip.core.jit import jit
from gossip.core.streams import Sampler, fill_rows, random_bits, uniform
from gossip.engines.compiled.prefetch import prefetch
from gossip.engines.pooling import grow_forest, inflow, merge
from gossip.variants.contract import Rule

Body = Callable[..., Any]

# Draws are made this many at a time: enough to vectorise, few enough to stay in the cache.
DRAWS = 1024
_LOOKAHEAD = 24


@cache
def stepper(body: Body) -> Callable[..., None]:
    """Runs `body` for `count` more steps of each of `trials`."""

    def run(
        nodes: Any,
        extras: Any,
        messages: Any,
        turns: Any,
        trials: Any,
        keys: Any,
        table: Any,
        done: int,
        count: int,
        times: Any,
        fixed: Any,
        parameters: Any,
    ) -> None:
        for trial in trials:
            sampler = Sampler(keys[0, trial], table[0], table[1], table[2])
            for offset in range(0, count, DRAWS):
                size, first = min(DRAWS, count - offset), done + offset
                fill_rows(sampler, first, turns, size)
                sent = 0
                for axis in range(nodes.shape[1]):
                    state = nodes[trial, axis], extras[trial, axis]
                    draws = turns[:size], first, keys[1, trial], times[offset:]
                    sent = body(state, draws, fixed, parameters[0])
                messages[trial] += sent

    return jit(run, allocates=False)


@cache
def for_each_node(rule: Rule) -> Callable[..., None]:
    def visit(nodes: Any, parameters: Any) -> None:
        for i in range(len(nodes)):
            rule(nodes[i], parameters[0])

    return jit(visit)


@cache
def for_each_node_at(rule: Rule) -> Callable[..., None]:
    def visit(nodes: Any, now: Any, parameters: Any) -> None:
        for i in range(len(nodes)):
            rule(nodes[i], now[i], parameters[0])

    return jit(visit)


def stay(node: Any, now: float, p: Any) -> None:
    """The `catch_up` of a method that is not lazy."""


def unit_weight(weights: Any, node: Any) -> float:
    """A constant, so that the compiler removes the divisions by it."""
    return 1.0


def own_weight(weights: Any, node: Any) -> Any:
    return weights[node]


def by_steps(times: Any, first: int, k: int) -> Any:
    return float(first + k)


def by_time(times: Any, first: int, k: int) -> Any:
    return times[k]


@cache
def edge_body(offer: Rule, step: Rule, apply: Rule, catch_up: Rule, now: Rule, w: Rule) -> Body:
    def meet(nodes: Any, edge: Any, weights: Any, moment: float, p: Any) -> None:
        one, other = nodes[edge.i], nodes[edge.j]
        w_i, w_j = w(weights, edge.i), w(weights, edge.j)
        catch_up(one, moment, p)
        catch_up(other, moment, p)
        change = step(offer(one, p) - offer(other, p), 1 / w_i + 1 / w_j, p)
        apply(one, change / w_i, p)
        apply(other, -change / w_j, p)
        edge.y += change

    def body(state: Any, draws: Any, fixed: Any, p: Any) -> int:
        (nodes, edges), (turns, first, _, times), (weights, outgrows_cache) = state, draws, fixed
        ahead = max(0, len(turns) - 2 * _LOOKAHEAD) if outgrows_cache else 0
        for k in range(np.uint64(ahead)):
            prefetch(edges, turns[k + np.uint64(2 * _LOOKAHEAD)])
            soon = edges[turns[k + np.uint64(_LOOKAHEAD)]]
            prefetch(nodes, soon.i)
            prefetch(nodes, soon.j)
            meet(nodes, edges[turns[k]], weights, now(times, first, k), p)
        for k in range(np.uint64(ahead), np.uint64(len(turns))):
            meet(nodes, edges[turns[k]], weights, now(times, first, k), p)
        return 2 * len(turns)

    return body


@cache
def star_body(offer: Rule, step: Rule, apply: Rule, catch_up: Rule, now: Rule, w: Rule) -> Body:
    def body(state: Any, draws: Any, fixed: Any, p: Any) -> int:
        (nodes, rows), (turns, first, _, times) = state, draws
        weights, members, coefficients = fixed
        asked = np.int64(0)
        for k in range(len(turns)):
            row, moment = rows[turns[k]], now(times, first, k)
            owner, low, high = nodes[row.owner], np.uint64(row.low), np.uint64(row.high)
            catch_up(owner, moment, p)
            # A row sums to zero, so differences from its owner give A_i x without cancellation.
            own, residual = offer(owner, p), 0.0
            for at in range(low, high):
                catch_up(nodes[members[at]], moment, p)
                residual += coefficients[at] * (offer(nodes[members[at]], p) - own)
            change, given = step(residual, row.norm, p), 0.0
            for at in range(low, high):
                amount = coefficients[at] * change
                apply(nodes[members[at]], amount / w(weights, members[at]), p)
                given += amount
            apply(owner, -given / w(weights, row.owner), p)
            row.y += change
            asked += np.int64(high - low)
        return 3 * int(asked)

    return body


def _pool(state: Any, fixed: Any, size: Any, ends_only: bool, omega: float) -> int:
    """Level each tree of the forest, in the order that agents' messages take. Returns its edges."""
    (nodes, y), (weights, chart, (_, _, forest), _, (means, masses, moves)) = state, fixed
    for row in range(size):
        is_relay = ends_only and 0 < row < size - 1
        means[row], masses[row] = nodes[forest[row, 0]].x, (not is_relay) * weights[forest[row, 0]]
        moves[row] = 0.0
    for row in range(size - 1, -1, -1):
        up = forest[row, 1]
        if up >= 0:
            means[up], masses[up] = merge(means[up], masses[up], means[row], masses[row])
    verdict, edges = 0.0, 0
    for row in range(size):
        node, up, edge = forest[row, 0], forest[row, 1], forest[row, 2]
        if up < 0:
            verdict = means[row]
            continue
        amount = inflow(verdict, means[row], masses[row], omega)
        y[edge] += amount if chart.ends[edge, 0] == node else -amount
        # From here on a row's mean is spent, and holds what flows in instead.
        means[row] = amount
        moves[up] += amount
        edges += 1
    for row in range(size):
        received = means[row] if forest[row, 1] >= 0 else 0.0
        nodes[forest[row, 0]].x += (received - moves[row]) / weights[forest[row, 0]]
    return edges


@cache
def group_body(choose: Rule) -> Body:
    def body(state: Any, draws: Any, fixed: Any, p: Any) -> int:
        (turns, first, key, _), (_, chart, space, chosen, _) = draws, fixed
        edges = 0
        for k in range(len(turns)):
            node: Any = np.int64(turns[k])
            count = choose(chart, node, random_bits(key, np.uint64(first + k)), chosen, p)
            size = grow_forest(chart.ends, chosen, count, node, space)
            edges += _pool(state, fixed, size, False, p.omega)
        return 3 * edges

    return body


@cache
def route_body(hop: Rule, ends_only: bool, overhears: bool) -> Body:
    def body(state: Any, draws: Any, fixed: Any, p: Any) -> int:
        (turns, first, key, _), (_, chart, (_, crossed, forest), trail, _) = draws, fixed
        values, hops = state[0]["x"], 0
        for k in range(len(turns)):
            seed, length = random_bits(key, np.uint64(first + k)), np.int64(1)
            trail[0] = turns[k]
            while True:
                link = hop(chart, trail, length, values, seed, p)
                if link < 0:
                    break
                trail[length], crossed[length - 1] = chart.peers[link], chart.edges[link]
                length += 1
            for row in range(length):  # the route's far end is the root
                at = length - 1 - row
                forest[row, 0], forest[row, 1], forest[row, 2] = trail[at], row - 1, crossed[at]
            hops += _pool(state, fixed, length, ends_only, p.omega)
        return (3 if overhears else 2) * hops

    return body


@cache
def one_way_body(wake: Rule, send: Rule, receive: Rule, settle: Rule, to: str) -> Body:
    to_one, in_rounds, counts_each = to == "one", to == "rounds", to in ("each", "rounds")

    def speak(state: Any, fixed: Any, i: Any, choice: float, p: Any) -> Any:
        (nodes, links), (chart, reverse) = state, fixed
        low, high = chart.starts[i], chart.starts[i + 1]
        wake(nodes[i], links[low:high], p)
        if to_one:
            low += int(choice * (high - low))
            high = low + 1
        for link in range(low, high):
            first, second = send(nodes[i], links[link], p)
            receive(nodes[chart.peers[link]], links[reverse[link]], first, second, p)
        return high - low if counts_each else 1

    def body(state: Any, draws: Any, fixed: Any, p: Any) -> int:
        nodes, (turns, first, key, _) = state[0], draws
        sent = 0
        for k in range(len(turns)):
            if in_rounds:
                for i in range(len(nodes)):
                    sent += speak(state, fixed, i, 0.0, p)
                for i in range(len(nodes)):
                    settle(nodes[i], p)
            else:
                choice = uniform(random_bits(key, np.uint64(first + k)), 0) if to_one else 0.0
                sent += speak(state, fixed, np.int64(turns[k]), choice, p)
        return sent

    return body
