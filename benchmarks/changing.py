"""Moving signals and long contact traces, beside the limits that they must keep."""

import tempfile
import time
from pathlib import Path

import numpy as np
from harness import Bench, in_fresh_process

import gossip

ROAD_SENSORS = Path(__file__).parents[2] / "shared" / "field"

TRACE = """
import time, gossip
started = time.perf_counter()
run = gossip.simulate({path!r}, contacts="once", tol=0, engine="compiled")
print(time.perf_counter() - started, run.steps)
"""


def tracking(bench: Bench) -> None:
    """On the METR-LA speeds if they lie beside the checkout, and else on numbers of their size."""
    name, places = "207 road sensors", ROAD_SENSORS / "graph_sensor_locations.csv"
    if places.is_file():
        network, signal = gossip.read_network(places, radius="auto"), ROAD_SENSORS / "los_speed.csv"
    else:
        name, network = "207 synthetic sensors", gossip.read_network("geometric:207,radius=0.35")
        signal = np.cumsum(np.random.default_rng(0).normal(size=(2016, 207)), axis=0)

    def seconds(end: int) -> float:
        started = time.perf_counter()
        gossip.simulate(network, signal=signal, time=end, engine="compiled")
        return time.perf_counter() - started

    seconds(1)  # compiles
    taken = np.median([seconds(bench.sized(2016)) for _ in range(bench.repeats)])
    name = f"time of {name} following 2,016 rows, beside its limit"
    bench.report(name, f"{taken:.2f} s", "10 s", taken / 10, at_most=1)


def long_trace(bench: Bench) -> None:
    random, results = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        for count in (2_000, 2_000, bench.sized(1e6)):  # the first compiles
            first = random.integers(300, size=count)
            rows = [
                20 * (np.arange(count) // 10),
                first,
                (first + random.integers(1, 300, count)) % 300,
            ]
            np.savetxt(path := Path(folder, "trace.txt"), np.transpose(rows), "%d")
            results.append(in_fresh_process(TRACE.format(path=str(path))))
        size = path.stat().st_size / 1e6
    (_, least), ((seconds, steps), peak) = results[1:]
    name = f"time to read and run a trace of {steps:,.0f} meetings, beside its limit"
    bench.report(name, f"{seconds:.2f} s", "10 s", seconds / 10, at_most=1)
    added = peak - least
    bench.report(
        "memory that this trace adds, beside the size of its file",
        f"{added:.0f} MB",
        f"{size:.0f} MB",
        added / size,
        at_most=10,
    )


def measure(bench: Bench) -> None:
    tracking(bench)
    long_trace(bench)
