"""Whole calls of `solve` beside SciPy's LSQR, and greedy rows beside kaczmarz-algorithms.

The greedy rows need the `peers` extra. The public systems are measured if they lie in a folder
`shared` beside the checkout.
"""

import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from harness import Bench, Side
from scipy.sparse.linalg import lsqr

import gossip

TOL = 1e-10
PUBLIC_SYSTEMS = Path(__file__).parents[2] / "shared" / "systems"
_NO_LIMIT = 10**6


def residual(A: Any, b: Any, x: Any) -> float:
    return float(np.linalg.norm(A @ x - b) / np.linalg.norm(b))


def normal_residual(A: Any, b: Any, x: Any) -> float:
    return float(np.linalg.norm((A @ x - b) @ A) / np.linalg.norm(b @ A))


def beside_lsqr(
    bench: Bench, name: str, A: Any, b: Any, at_least: float | None = None, **options: Any
) -> None:
    """Both sides must bring the residual, or for least squares the normal one, within TOL."""
    left, tolerances = residual, {"atol": 0.0, "btol": TOL}
    if options.get("least_squares"):
        # LSQR's own test has another scale, so it is told the fewest steps that are enough.
        left, tolerances = normal_residual, {"atol": 0.0, "btol": 0.0}
    limit = fewest_lsqr_steps(A, b) if left is normal_residual else _NO_LIMIT

    def ours() -> Any:
        return gossip.solve(A, b, tol=TOL, **options).x

    def theirs() -> Any:
        return lsqr(A, b, conlim=0, iter_lim=limit, **tolerances)[0]

    gossip.solve(A, b, steps=1, **options)  # compiles
    bench.race(
        f"`solve` on {name}, beside LSQR",
        Side(ours),
        Side(theirs),
        lambda *answers: all(left(A, b, x) <= 1.01 * TOL for x in answers),
        at_least=at_least,
        unit="",
        repeats=None if at_least else 3,
    )


def fewest_lsqr_steps(A: Any, b: Any) -> int:
    """To within a tenth."""
    steps = 1
    while normal_residual(A, b, lsqr(A, b, 0, 0, 0, 0, iter_lim=steps)[0]) > TOL:
        steps += 1 + steps // 10
    return steps


def tall_dense(bench: Bench, random: np.random.Generator) -> None:
    A = random.normal(size=(max(2000, bench.sized(100_000)), 200))
    sides = A @ random.normal(size=(200, 8))
    b, name = sides[:, 0].copy(), f"a dense {len(A):,} × 200 Gaussian system"
    beside_lsqr(bench, name, A, b, at_least=2.5)

    tracemalloc.start()
    gossip.solve(A, b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    sizes = f"{peak / 1e6:.0f} MB", f"{A.nbytes / 1e6:.0f} MB"
    bench.report(
        "memory that this `solve` allocates, beside A", *sizes, peak / A.nbytes, at_most=0.2
    )

    bench.race(
        "`solve` on that system with 8 right-hand sides at once, beside one by one",
        Side(lambda: gossip.solve(A, sides).x),
        Side(lambda: np.column_stack([gossip.solve(A, side).x for side in sides.T])),
        np.array_equal,
        unit="",
    )
    noisy = b + random.normal(size=len(b))
    beside_lsqr(bench, "that system with noise, by least squares", A, noisy, least_squares=True)


def tall_sparse(bench: Bench, random: np.random.Generator) -> None:
    shape = max(20_000, bench.sized(1_000_000)), 1000
    rows = np.repeat(np.arange(shape[0]), 10)
    places = rows, random.integers(shape[1], size=len(rows))
    A = scipy.sparse.csr_array((random.normal(size=len(rows)), places), shape)
    name = f"a sparse {shape[0]:,} × 1,000 system with 10 entries a row"
    beside_lsqr(bench, name, A, A @ random.normal(size=shape[1]))


def public_systems(bench: Bench) -> None:
    """Without the theory, which LSQR does not compute either."""
    sketches = {"ash219": "row", "n3c4-b4": "row", "Ragusa16": "row", "well1033": "row"}
    for name, sketch in {**sketches, "494_bus": "coordinate"}.items():
        file = next(PUBLIC_SYSTEMS.glob(f"lin_{name}.mtx*"))
        A = scipy.sparse.csr_array(scipy.io.mmread(file), dtype=float)
        A = A[np.diff(A.indptr) > 0]  # spares a notice in each round
        b = A @ np.cos(np.arange(A.shape[1]))
        beside_lsqr(bench, f"{name}, by `{sketch}`", A, b, sketch=sketch, theory=False)
        if name == "well1033":
            own = scipy.io.mmread(PUBLIC_SYSTEMS / "lin_well1033_rhs1.mtx.gz").ravel()
            title = "well1033 and its own b, by least squares"
            beside_lsqr(bench, title, A, own, least_squares=True, theory=False)


def beside_max_distance(bench: Bench, name: str, A: Any, steps: int) -> None:
    """The two must end at the same x, well before it has converged: so they took the same rows."""
    import kaczmarz

    b = A @ np.random.default_rng(1).normal(size=A.shape[1])

    def ours() -> Any:
        return gossip.solve(A, b, sketch="greedy", tol=0, steps=steps, theory=False).x

    assert residual(A, b, ours()) > 1e-7
    bench.race(
        f"`greedy` on {name}, beside kaczmarz-algorithms' MaxDistance",
        Side(ours, steps),
        Side(lambda: kaczmarz.MaxDistance.solve(A, b, tol=None, maxiter=steps), steps),
        lambda first, second: np.allclose(first, second, rtol=0, atol=1e-11),
        repeats=3,
    )


def measure(bench: Bench) -> None:
    random = np.random.default_rng(0)
    tall_dense(bench, random)
    tall_sparse(bench, random)
    if PUBLIC_SYSTEMS.is_dir():
        public_systems(bench)
    dense = random.normal(size=(1000, 500))
    beside_max_distance(bench, "a dense 1,000 × 500 system", dense, bench.sized(10_000))
    sparse = scipy.sparse.csr_matrix(gossip.constraints("grid:100x100").A, dtype=float)
    sparse.data *= random.uniform(0.5, 2, sparse.nnz)  # so that no two rows tie
    name = "a sparse 19,800 × 10,000 system"
    beside_max_distance(bench, name, sparse, bench.sized(10_000))
