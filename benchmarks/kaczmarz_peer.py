"""Steps per second of the row sketch against the kaczmarz-algorithms package.

Both run randomized Kaczmarz on the sparse incidence matrix of a grid. Each call is timed whole,
with its set-up. The peer draws rows uniformly and tests no residual, which is its quickest way.

    pip install kaczmarz-algorithms && python benchmarks/kaczmarz_peer.py
"""

import sys
import timeit

import kaczmarz
import networkx as nx
import numpy as np
import scipy.sparse

import gossip

REQUIRED_RATIO = 100
OUR_STEPS, PEER_STEPS = 20_000_000, 5_000


def speed(steps: int, run) -> float:
    return steps / min(timeit.repeat(run, number=1, repeat=3))


def ratio_on_grid(side: int) -> float:
    incidence = nx.incidence_matrix(nx.grid_2d_graph(side, side), oriented=True)
    A = scipy.sparse.csr_matrix(incidence.T)  # the peer predates sparse arrays
    b = A @ np.random.default_rng(0).normal(size=side * side)
    ours = speed(OUR_STEPS, lambda: gossip.solve(A, b, tol=0, steps=OUR_STEPS, theory=False))
    peer = speed(
        PEER_STEPS, lambda: kaczmarz.UniformRandom.solve(A, b, tol=None, maxiter=PEER_STEPS)
    )
    print(f"grid {side}x{side}: {ours:,.0f} against {peer:,.0f} steps/s, {ours / peer:,.0f} times")
    return ours / peer


if __name__ == "__main__":
    sys.exit(min(ratio_on_grid(side) for side in (10, 32, 100)) < REQUIRED_RATIO)
