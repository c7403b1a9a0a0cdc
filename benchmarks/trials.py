"""Many trials: over two cores, and against one long run."""

import numpy as np
from harness import Bench, Side

import gossip

EXACTLY = {"engine": "compiled", "tol": 0}


def trials_of(graph: str, trials: int, steps: int, jobs: int) -> Side:
    def run() -> object:
        result = gossip.compare(graph, ["pairwise"], trials, jobs=jobs, steps=steps, **EXACTLY)
        return result.trials["error"]

    return Side(run, trials * steps)


def one_run(graph: str, steps: int) -> Side:
    return Side(lambda: gossip.simulate(graph, steps=steps, **EXACTLY).error, steps)


def measure(bench: Bench) -> None:
    trials_of("karate", 2, 10, 1).run()  # compiles
    sides = (trials_of("grid:32x32", 64, bench.sized(4e7), jobs) for jobs in (2, 1))
    bench.race("64 long trials on two cores, beside one core", *sides, np.array_equal, at_least=1.7)

    def falling(*errors: object) -> bool:
        return all(np.median(error) < 1e-5 for error in errors)

    trials = bench.sized(10_000)
    sides = trials_of("karate", trials, 2_000, 1), one_run("karate", trials * 2_000)
    name = "10,000 trials of 2,000 steps on karate, beside one run of as many steps"
    bench.race(name, *sides, falling, at_least=0.3)

    steps, trials = bench.sized(1e8), bench.sized(2_000)
    sides = one_run("grid:32x32", 10 * steps), one_run("grid:32x32", steps)
    name = f"a run of {10 * steps:,} steps on grid:32x32, beside one of {steps:,}"
    bench.race(name, *sides, np.less_equal, at_least=1)
    sides = trials_of("karate", 10 * trials, 2_000, 1), trials_of("karate", trials, 2_000, 1)

    def same_start(more: np.ndarray, fewer: np.ndarray) -> bool:
        return np.allclose(more[: len(fewer)], fewer, rtol=1e-9, atol=0)

    name = f"{10 * trials:,} trials on karate, beside {trials:,} trials"
    bench.race(name, *sides, same_start, at_least=1)
