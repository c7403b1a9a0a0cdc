"""Edge weights w for synchronous rounds of x = (I - L_w) x, and how fast those contract."""

import io
from contextlib import redirect_stdout, suppress
from typing import Literal

import numpy as np

from gossip.consensus.constraints import incidence
from gossip.consensus.spectra import laplacian_spectrum
from gossip.core.arrays import Floats
from gossip.core.errors import InputError, import_extra
from gossip.network.graph import Network

Scheme = Literal["lazy-metropolis", "metropolis", "max-degree", "best-constant", "fdla", "fmmc"]

MAX_OPTIMISED_NODES = 200


def mixing_weights(network: Network, scheme: Scheme) -> Floats:
    if not network.m:
        return np.empty(0)
    busier_end = network.degrees[network.ends].max(axis=1)
    if scheme in ("metropolis", "lazy-metropolis"):
        return np.asarray(1 / (busier_end + (scheme == "lazy-metropolis")))
    if scheme == "max-degree":
        return np.full(network.m, 1 / busier_end.max())
    if scheme == "best-constant":
        spectrum = laplacian_spectrum(network)
        return np.full(network.m, 2 / (spectrum.smallest + spectrum.largest))
    return _fastest(network, scheme)


def contraction_gap(network: Network, weights: Floats) -> float:
    """1 - |I - L_w - 11'/n|, computed directly; 0 if the rounds never settle."""
    if (weights > 0).all():
        spectrum = laplacian_spectrum(network, weights)
        low, high = spectrum.smallest, spectrum.largest
    else:  # optimised weights, on a small network
        rows = incidence(network).toarray()
        low, high = np.linalg.eigvalsh(rows.T * weights @ rows)[[1, -1]]
    return 0.0 if high > 2 - 1e-13 else float(min(low, 2 - high))


def _fastest(network: Network, scheme: Scheme) -> Floats:
    """The semidefinite programs of Xiao and Boyd (any weights) and of Boyd, Diaconis and Xiao."""
    n = network.n
    if n > MAX_OPTIMISED_NODES:
        raise InputError(
            f"weights={scheme} is limited to {MAX_OPTIMISED_NODES} nodes, and {network.name} has "
            f"{n:,}. Use best-constant."
        )
    cvxpy = import_extra("cvxpy", "optimal", f"weights={scheme}")
    rows, centring = incidence(network), np.eye(n) - 1 / n
    w, gap = cvxpy.Variable(network.m), cvxpy.Variable()
    laplacian = rows.T @ cvxpy.diag(w) @ rows
    limits = [
        laplacian + (np.eye(n) - centring) >> gap * centring,
        laplacian << (2 - gap) * np.eye(n),
    ]
    if scheme == "fmmc":
        limits += [w >= 0, abs(rows).T @ w <= 1]
    problem = cvxpy.Problem(cvxpy.Maximize(gap), limits)
    # An interior-point method is exact and soon too slow; a first-order one takes over.
    solver = (
        {"solver": "CLARABEL"} if n <= 40 else {"solver": "SCS", "eps": 1e-6, "max_iters": 20_000}
    )
    # SCS catches Ctrl-C itself, and tells of that only in print.
    with redirect_stdout(io.StringIO()) as printed, suppress(cvxpy.SolverError):
        problem.solve(**solver)
    if "interrupted" in printed.getvalue():
        raise KeyboardInterrupt
    if w.value is None:
        raise InputError(f"The program for weights={scheme} failed here. Use best-constant.")
    return np.asarray(np.maximum(w.value, 0) if scheme == "fmmc" else w.value)
