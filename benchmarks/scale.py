"""Peak memory of whole processes at the largest sizes, and as runs grow longer."""

import math
import sys

from harness import Bench, in_fresh_process


def peak(graph: str, options: str) -> float:
    return in_fresh_process(f"import gossip; gossip.simulate({graph!r}, tol=0, {options})")[1]


def measure(bench: Bench) -> None:
    def within(name: str, used: float, limit: float) -> None:
        bench.report(
            f"memory of {name}, beside its limit",
            f"{used:,.0f} MB",
            f"{limit:,.0f} MB",
            used / limit,
            at_most=1,
        )

    side, steps = math.isqrt(bench.sized(1e6)), bench.sized(1e8)
    grid = f"grid:{side}x{side}"
    within(f"{steps:,} steps on {grid}", used := peak(grid, f"steps={steps}"), 600)
    # Peaks wander by about 1% with the allocator, which the target allows for.
    fewer = peak(grid, f"steps={steps // 10}")
    bench.report(
        f"memory of {steps:,} steps on {grid}, beside {steps // 10:,} steps",
        f"{used:,.0f} MB",
        f"{fewer:,.0f} MB",
        used / fewer,
        at_most=1.02,
    )

    (lambda2,), used = in_fresh_process(f"import gossip; print(gossip.rate({grid!r}).lambda2)")
    if not math.isclose(lambda2, 4 * math.sin(math.pi / (2 * side)) ** 2, rel_tol=1e-6):
        sys.exit(f"lambda2 of {grid} is not the closed form's.")
    within(f"`rate` on {grid}", used, 2_000)

    side, failing = (
        math.ceil(math.sqrt(bench.sized(1e5))),
        "engine='agents', links=gossip.Links(latency=0.05, loss=0.1)",
    )
    within(
        f"{side**2:,} agents on failing links", peak(f"grid:{side}", f"time=5, {failing}"), 1_000
    )
    long, short = (peak("karate", f"time={bench.sized(time)}, {failing}") for time in (3e4, 3e3))
    bench.report(
        "memory of agents on karate, beside a run a tenth as long",
        f"{long:,.0f} MB",
        f"{short:,.0f} MB",
        long / short,
        at_most=1.02,
    )
