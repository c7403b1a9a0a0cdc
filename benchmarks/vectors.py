"""Long vectors: speed beside plain C and NumPy, and memory beside the arrays themselves."""

import ctypes
from typing import Any

import numpy as np
from against_c import compiled, same_state
from harness import Bench, Side, built_library, in_fresh_process

import gossip
from gossip.core.streams import stream_key

GRID = "grid:32x32"

WIDE = """
import tempfile, gossip
run = gossip.simulate("cycle:64", "gaussian:dim={length}", steps=2000, engine="compiled")
with tempfile.TemporaryDirectory() as folder:
    run.save(folder)
print((run.c.nbytes + run.x.nbytes + run.y.nbytes) / 1e6)
"""


def call(function: Any, counts: list[int], arrays: list[Any]) -> None:
    function(*(ctypes.c_uint64(int(count)) for count in counts), *(a.ctypes for a in arrays))


def pairwise_in_c(library: Any, graph: Any, values: Any, steps: int) -> Side:
    def run() -> Any:
        x, y = values.copy(), np.zeros((graph.m, values.shape[1]))
        counts = [stream_key(0, "turns"), steps, graph.m, values.shape[1]]
        call(library.pairwise_vectors, counts, [x, y, graph.ends.astype(np.uint32)])
        return x, y

    return Side(run, steps)


def synchronous_in_c(library: Any, graph: Any, values: Any, rounds: int) -> Side:
    weights = graph.adjacency(1 / (1 + graph.degrees[graph.ends].max(axis=1)))
    links = [weights.indptr.astype(np.uint32), weights.indices.astype(np.uint32), weights.data]

    def run() -> Any:
        x = values.copy()
        call(library.synchronous_vectors, [rounds, *x.shape], [x, np.empty(x.shape), *links])
        return x, None

    return Side(run, rounds)


def beside_c(bench: Bench) -> None:
    library, graph = built_library("loops.c"), gossip.read_network(GRID)
    for variant, in_c, numbers in (
        ("pairwise", pairwise_in_c, 6e9),
        ("synchronous", synchronous_in_c, 3e6),
    ):
        for length in (10, 1000):
            values = np.random.default_rng(0).normal(size=(graph.n, length))
            steps = 2 * bench.sized(numbers / length / 2)
            sides = compiled(graph, values, variant, steps), in_c(library, graph, values, steps)
            name = f"`{variant}` on {GRID} with {length:,} coordinates, beside C"
            bench.race(name, *sides, same_state, at_least=0.7)


def choco_beside_numpy(bench: Bench) -> None:
    values, rounds = np.random.default_rng(0).normal(size=(25, 2000)) + 1, bench.sized(3_000)
    same, rows = np.eye(25), np.arange(25)[:, None]
    swing = 0.02 * (np.roll(same, 1, 0) + np.roll(same, -1, 0) - 2 * same) / 3

    def in_numpy() -> Any:
        x, public = values.copy(), np.zeros(values.shape)
        for _ in range(rounds):
            change = x - public
            top = np.argpartition(np.abs(change), -20, axis=1)[:, -20:]
            public[rows, top] += change[rows, top]
            x += swing @ public
        return x, None

    ours = compiled("cycle:25", values, "choco:k=20,gamma=0.02", rounds)
    name = "`choco` with the top 20 of 2,000 on cycle:25, beside NumPy"
    bench.race(name, ours, Side(in_numpy, rounds), same_state, at_least=1, unit="rounds")


def memory(bench: Bench) -> None:
    length = bench.sized(1e6)
    (arrays,), peak = in_fresh_process(WIDE.format(length=length))
    name = (
        f"peak memory of 64 nodes with {length:,} coordinates, saved, beside the size of c, x and y"
    )
    bench.report(name, f"{peak:,.0f} MB", f"{arrays:,.0f} MB", peak / arrays, at_most=2)


def measure(bench: Bench) -> None:
    for part in (beside_c, choco_beside_numpy, memory):
        part(bench)
