"""Time and memory to load a long edge list, against `networkx.read_edgelist`.

    python benchmarks/reading.py [--lines 5000000]

Each reader runs in a process of its own. Memory is that process's peak, imports included.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

LINES_PER_NODE = 5


def gossip_reader() -> Callable[[Path], int]:
    from gossip.network.sources import read_network

    def read(path: Path) -> int:
        network = read_network(path)
        return network.m + network.dropped.self_loops

    return read


def networkx_reader() -> Callable[[Path], int]:
    import networkx

    return lambda path: networkx.read_edgelist(path, nodetype=int).number_of_edges()


READERS = {"gossip": gossip_reader, "networkx": networkx_reader}


def write_edge_list(path: Path, lines: int) -> None:
    """Random pairs in the style of SNAP, in blocks so that this process stays small."""
    import numpy as np

    random = np.random.default_rng(0)
    with path.open("w") as stream:
        stream.write("# FromNodeId\tToNodeId\n")
        for start in range(0, lines, 50_000):
            pairs = random.integers(lines // LINES_PER_NODE, size=(min(50_000, lines - start), 2))
            stream.writelines(f"{a}\t{b}\n" for a, b in pairs.tolist() if a != b)


def measure(reader: str, path: Path) -> None:
    read = READERS[reader]()
    start = time.perf_counter()
    edges = read(path)
    print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, edges)


def compare(lines: int) -> None:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        write_edge_list(path := Path(folder, "edges.txt"), lines)
        for reader in READERS:
            command = [sys.executable, __file__, "--measure", reader, str(path)]
            seconds, peak, edges = map(float, subprocess.check_output(command).split())
            megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
            print(f"{reader:9} {seconds:6.2f} s {megabytes:7,.0f} MB {edges:12,.0f} edges")
            results.append((seconds, megabytes, edges))
    ours, theirs = results
    if ours[2] != theirs[2]:
        sys.exit("The readers disagree on the number of edges.")
    print(f"{theirs[0] / ours[0]:.1f} times as fast, in {ours[1] / theirs[1]:.2f} of the memory")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Load a long edge list with gossip and NetworkX.")
    parser.add_argument("--lines", type=int, default=5_000_000)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(arguments.measure[0], Path(arguments.measure[1]))
    else:
        compare(arguments.lines)
