"""rho and H for any distribution of sketches.

decay = 1 - rho is the least eigenvalue of the mean projector onto the rows of S'A B^(-1/2).
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from gossip.core.arrays import Floats, Indices
from gossip.core.streams import generator
from gossip.sda.linalg import dense, numerical_rank
from gossip.sda.sketches.distributions import (
    Distribution,
    Outcome,
    RandomMatrices,
    SingleRows,
    cancelled,
)

MAX_SAMPLES = 4_000
_SAMPLING_WORK = 1e9
_INDEPENDENT = 1e-10  # the least singular value of unit rows that is not taken for rounding


class SketchRate(NamedTuple):
    decay: float
    mean_rank: float  # E[rank(S'A)]
    uncertainty: float | None = None  # None if the decay is exact


class _Sketched(NamedTuple):
    """The rows of S'A B^(-1/2) as `weights @ basis`, where the basis has orthonormal rows."""

    weights: Floats
    basis: Floats


def rate_of(sketch: Distribution, rows: Floats) -> SketchRate:
    """For omega = 1. `rows` is A B^(-1/2) in a basis of its row space."""
    norms = sketch.problem.norms
    if isinstance(sketch, SingleRows):
        roots = np.sqrt(sketch.probabilities) / np.sqrt(np.where(norms > 0, norms, 1.0))
        return SketchRate(_least_square(rows * roots[:, None]), 1.0)
    if (listed := sketch.outcomes()) is None:
        return _estimated([_sketched(S, rows, norms).basis for S in _sample(sketch, rows)])
    pieces, mean_rank = [np.zeros((1, rows.shape[1]))], 0.0
    for chance, S in zip(*listed, strict=True):
        basis = _sketched(S, rows, norms).basis
        pieces.append(math.sqrt(chance) * basis)
        mean_rank += float(chance) * len(basis)
        if len(pieces) * sketch.width > 8 * rows.shape[1] + 1000:
            pieces = [np.asarray(np.linalg.qr(np.vstack(pieces), mode="r"))]
    return SketchRate(_least_square(np.vstack(pieces)), mean_rank)


def mean_inverse(sketch: Distribution, rows: Floats) -> tuple[Floats, bool | None]:
    """H = E[S (S'A B⁻¹A'S)⁺ S'], and whether it is nonsingular once zero rows are left out.

    The test is Theorem 3.1, that the ranges of S S'A span everything. H itself squares the
    condition of A, so its own eigenvalues could not tell. A sample can prove only a yes.
    """
    norms, live = sketch.problem.norms, sketch.problem.live
    if isinstance(sketch, SingleRows):
        chances = sketch.probabilities
        return np.diag(chances / np.where(norms > 0, norms, 1.0)), bool(chances[live].all())
    listed = sketch.outcomes()
    is_whole = listed is not None
    if listed is None:
        drawn = list(_sample(sketch, rows))
        listed = np.full(len(drawn), 1 / len(drawn)), drawn
    H, reach = np.zeros((2, len(rows), len(rows)))
    for chance, S in zip(*listed, strict=True):
        weights = _sketched(S, rows, norms).weights
        if chance > 0 and weights.size:
            places, mix = _support(S)
            span, triangle = np.linalg.qr(weights)
            root, span = mix @ np.linalg.solve(triangle, span.T).T, np.linalg.qr(mix @ span)[0]
            H[np.ix_(places, places)] += chance * root @ root.T
            reach[np.ix_(places, places)] += span @ span.T
    spans = bool(np.linalg.matrix_rank(reach[np.ix_(live, live)], hermitian=True) == len(live))
    return H, spans if spans or is_whole else None


def _sample(sketch: Distribution, rows: Floats) -> Iterator[Outcome]:
    """As many sketches as a second or so allows, but enough to span the rows several times."""
    count, rank = rows.shape
    work = sketch.width * rank * (rank + (count if isinstance(sketch, RandomMatrices) else 0))
    samples = max(min(MAX_SAMPLES, int(_SAMPLING_WORK / work)), 6 * rank // sketch.width + 8)
    return islice(sketch.samples(generator(sketch.seed, "rate")), samples)


def _estimated(bases: Sequence[Floats]) -> SketchRate:
    """The least eigenvalue of a sample mean errs low. Its eigenvector, tried on sketches that
    played no part in finding it, errs high. The uncertainty spans both, and two standard errors.
    """
    half, stack = len(bases) // 2, np.vstack(bases)
    decay = _least_square(stack) / len(bases)
    gains = []
    for fitted, held_out in ((bases[:half], bases[half:]), (bases[half:], bases[:half])):
        padded = np.vstack([*fitted, np.zeros((stack.shape[1],) * 2)])
        slowest = np.linalg.svd(np.linalg.qr(padded, mode="r"))[2][-1]
        gains += [np.sum((basis @ slowest) ** 2) for basis in held_out]
    uncertainty = abs(np.mean(gains) - decay) + 2 * np.std(gains) / math.sqrt(len(gains))
    return SketchRate(decay, len(stack) / len(bases), float(uncertainty))


def _least_square(stack: Floats) -> float:
    """The least eigenvalue of stack' stack: zero if some direction is never met."""
    values = np.asarray(np.linalg.svd(stack, compute_uv=False), float)
    return float(values[-1] ** 2) if numerical_rank(values, stack.shape) == stack.shape[1] else 0.0


def _sketched(S: Outcome, rows: Floats, norms: Floats) -> _Sketched:
    picked = rows[S.astype(int)] if S.ndim == 1 else np.asarray(S.T @ rows)
    lengths = np.linalg.norm(picked, axis=1)
    if S.ndim == 2:
        lengths[cancelled(lengths, dense(S), norms)] = 0.0
    units = picked / np.where(lengths > 0, lengths, np.inf)[:, None]
    left, values, right = np.linalg.svd(units, full_matrices=False)
    kept = values > _INDEPENDENT
    return _Sketched(lengths[:, None] * left[:, kept] * values[kept], right[kept])


def _support(S: Outcome) -> tuple[Indices, Floats]:
    """The rows that a sketch touches, and its entries there."""
    if S.ndim == 1:
        places = np.unique(S.astype(int))
        return places, (places[:, None] == S).astype(float)
    places = np.flatnonzero(dense(S).any(axis=1))
    return places, dense(S)[places]
