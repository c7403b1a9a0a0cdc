"""The five bounds of Theorems 1.1 and 1.2, as functions of the step."""

import math

import numpy as np

from gossip.core.arrays import Floats, Indices


def contraction(decay: float, steps: Floats | Indices) -> Floats:
    """rho^k, from decay = 1 - rho, which keeps its digits when rho rounds to 1."""
    if decay >= 1:
        return np.where(steps == 0, 1.0, 0.0)
    return np.asarray(np.exp(steps * math.log1p(-decay)))


def steps_bound(decay: float, tol: float) -> int | None:
    """The first k with rho^k <= tol; None if there is none."""
    if tol >= 1:
        return 0
    if decay >= 1:
        return 1
    return math.ceil(math.log(tol) / math.log1p(-decay)) if tol > 0 and decay > 0 else None


def theorem_bounds(
    steps: Floats | Indices, decay: float, initial_gap: float, optimum: float, matrix_norm: float
) -> dict[str, Floats]:
    """Bounds on the expectation of each measured quantity, keyed `<its trace column>_bound`.

    `initial_gap` is U_0 = |x_0 - x*|²_B / 2, `optimum` is OPT and `matrix_norm` is |A B^(-1/2)|_2.
    """
    rho_k = contraction(decay, steps)
    dual = rho_k * initial_gap
    # Separate roots, since OPT * U_0 can overflow where the result does not.
    cross = 2 * np.sqrt(rho_k) * math.sqrt(optimum) * math.sqrt(initial_gap)
    return {
        "error_bound": rho_k,
        "residual_bound": np.sqrt(rho_k) * matrix_norm * math.sqrt(2 * initial_gap),
        "dual_suboptimality_bound": dual,
        "primal_suboptimality_bound": dual + cross,
        "duality_gap_bound": 2 * dual + cross,
    }
