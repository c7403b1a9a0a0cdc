"""`gossip.rate` beside `networkx.algebraic_connectivity`, on the same NetworkX graphs."""

import math
import multiprocessing
import statistics
import sys
import time

import networkx as nx
from harness import Bench

import gossip

CUT_OFF = 60.0


def timed(function, graph: nx.Graph) -> tuple[float, float]:
    started = time.perf_counter()
    return function(graph), time.perf_counter() - started


def theirs(graph: nx.Graph, seconds: float) -> tuple[float | None, float]:
    """In a process of its own, since it cannot be stopped otherwise."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(nx.algebraic_connectivity, [nx.cycle_graph(5)])  # imports
        try:
            return pool.apply_async(timed, [nx.algebraic_connectivity, graph]).get(seconds)
        except multiprocessing.TimeoutError:
            return None, seconds


def measure(bench: Bench) -> None:
    n = 2 * bench.sized(10_000)
    side = math.isqrt(n)
    gossip.rate("cycle:1000")  # imports
    for name, graph in (
        ("cycle", nx.cycle_graph(n)),
        ("grid", nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))),
        ("random regular graph", nx.random_regular_graph(4, n, seed=0)),
        ("scale-free graph", nx.barabasi_albert_graph(n, 2, seed=0)),
    ):
        fast, slow, reference = [], [], 0.0
        for _ in range(bench.repeats):
            value, seconds = timed(lambda graph: gossip.rate(graph).lambda2, graph)
            fast.append(seconds)
            if reference is not None:  # once cut off, it would be again
                reference, seconds = theirs(graph, CUT_OFF * bench.scale)
                slow.append(seconds)
            if reference is not None and not math.isclose(value, reference, rel_tol=1e-4):
                sys.exit(f"{name}: lambda2 is {value} here and {reference} by NetworkX.")
        ours, other = statistics.median(fast), statistics.median(slow)
        bench.report(
            f"`rate` on a {name} of {len(graph):,} nodes, beside NetworkX",
            f"{ours:.3g} s",
            f"{'cut off at ' * (reference is None)}{other:.3g} s",
            other / ours,
            at_least=10,
        )
