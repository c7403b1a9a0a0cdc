"""The top eigenvalue of a symmetric operator, by the plain three-term Lanczos recurrence.

ARPACK restarts to keep its basis orthogonal, and crawls where eigenvalues crowd together, as they
do on expanders and wheels. One extreme eigenvalue needs neither restarts nor orthogonality.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.linalg import eigh_tridiagonal

from gossip.core.arrays import Floats

Operator = Callable[[Floats], Floats]

# An eigenvalue lies within the residual of the estimate. The tight bound also guards against
# settling on the second of two close eigenvalues; only a continuum needs the loose one.
_TIGHT, _LOOSE, _PATIENCE = 1e-9, 5e-7, 4_000
_KEPT_NUMBERS = 30_000_000


@dataclass(frozen=True)
class Eigenpair:
    value: float
    vector: Callable[[], Floats]  # computed on demand, since it can take a second pass


def top_eigenpair(
    operator: Operator, size: int, max_steps: int, excluded: Floats | None = None
) -> Eigenpair | None:
    """The top pair orthogonal to the unit vector `excluded`; None if it has not converged."""
    alphas, betas, basis = [], [], []
    next_check = 1
    for k, (vector, alpha, beta) in enumerate(_recurrence(operator, size, excluded), start=1):
        if not np.isfinite(beta) or k > max_steps:
            break
        alphas.append(alpha)
        betas.append(beta)
        if k * size <= _KEPT_NUMBERS:
            basis.append(vector)
        if k < next_check and beta > _TIGHT * abs(alpha):
            continue
        next_check = k + 1 + k // 30
        value, mix = _ritz_pair(alphas, betas)
        converged = beta * abs(mix[-1]) <= (_TIGHT if k < _PATIENCE else _LOOSE) * abs(value)
        if not converged and k >= _PATIENCE and value > 0:
            # At the edge of a continuum the value settles long before the vector does. With a
            # positive operator, this many steps leave no room for an eigenvalue hidden above it.
            converged = value - _ritz_pair(alphas[: k // 2], betas[: k // 2])[0] <= _LOOSE * value
        if converged:
            kept = basis if len(basis) == k else None
            return Eigenpair(value, _combiner(mix, kept, operator, size, excluded))
    return None


def _ritz_pair(alphas: list[float], betas: list[float]) -> tuple[float, Floats]:
    top = len(alphas) - 1
    values, vectors = eigh_tridiagonal(alphas, betas[:-1], select="i", select_range=(top, top))
    return float(values[0]), vectors[:, 0]


def _combiner(
    mix: Floats, basis: list[Floats] | None, operator: Operator, size: int, excluded: Floats | None
) -> Callable[[], Floats]:
    def combine() -> Floats:
        again = (step[0] for step in islice(_recurrence(operator, size, excluded), len(mix)))
        total = np.zeros(size)
        for weight, vector in zip(mix, basis or again, strict=True):
            total += weight * vector
        return total / float(np.sqrt(dot(total, total)))

    return combine


def _recurrence(
    operator: Operator, size: int, excluded: Floats | None
) -> Iterator[tuple[Floats, float, float]]:
    def cleaned(vector: Floats) -> Floats:
        if excluded is not None:
            vector -= dot(excluded, vector) * excluded
        return vector

    vector = cleaned(np.random.default_rng(0).standard_normal(size))
    vector /= np.sqrt(dot(vector, vector))
    previous, beta = vector, 0.0
    while True:
        following = operator(vector) - beta * previous
        alpha = dot(vector, following)
        following = cleaned(following - alpha * vector)
        beta = np.sqrt(dot(following, following))
        yield vector, alpha, beta
        if not beta:
            return
        previous, vector = vector, following / beta


def dot(first: Floats, second: Floats) -> float:
    """Not through BLAS, whose threads cost more than they save on one pass over a vector."""
    return float(np.einsum("i,i", first, second))
