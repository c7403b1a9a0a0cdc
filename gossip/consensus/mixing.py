"""Edge weights w for synchronous rounds of x = (I - B⁻¹L_w) x, and how fast those contract.

Where the nodes' weights are matrices, so are most schemes' edge weights.
"""

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import sparse

from gossip.consensus.constraints import Constraints, incidence
from gossip.consensus.contraction import period_contraction
from gossip.consensus.matrix_spectra import spectrum_of
from gossip.consensus.weights import lesser
from gossip.core.arrays import Floats
from gossip.core.errors import InputError, notice
from gossip.network.graph import Network

Scheme = Literal["lazy-metropolis", "metropolis", "max-degree", "best-constant", "fdla", "fmmc"]

MAX_OPTIMISED_NODES = 200
_BY_DEGREE = ("lazy-metropolis", "metropolis", "max-degree")
_UNREMARKED_SHORTFALL = 1e-4


def mixing_weights(rows: Constraints, scheme: Scheme) -> Floats:
    """One for each edge; on a network for each round, a row of them for each round."""
    network = rows.network
    if network.rounds:
        return _by_round(rows, scheme)
    if not network.m or scheme in _BY_DEGREE:
        return _by_degree(rows, scheme)
    if scheme == "best-constant":
        spectrum = spectrum_of(rows, np.ones(network.m))
        return np.full(network.m, 2 / (spectrum.smallest + spectrum.largest))
    if rows.metric.entries is not None:
        raise InputError(
            f"weights={scheme} is optimised for nodes that all weigh the same. "
            "Use lazy-metropolis or best-constant."
        )
    return _fastest(rows, scheme)


def contraction_gap(rows: Constraints, weights: Floats) -> float:
    """One less the contraction in the B-norm, computed directly; 0 if the rounds never settle."""
    if _has_negatives(weights):
        low = _eigenvalues(rows, weights)[1]
    else:
        low = spectrum_of(rows, weights).smallest
    high = widest_swing(rows, weights)
    rounding = 1e-13 if rows.matrices is None else 1e-9
    return 0.0 if high > 2 - rounding else float(min(low, 2 - high))


def widest_swing(rows: Constraints, weights: Floats) -> float:
    """The largest eigenvalue of B⁻¹L_w, which is |I - W|; for a lone node, 1."""
    if not rows.network.m:
        return 1.0
    if _has_negatives(weights):
        return float(_eigenvalues(rows, weights)[-1])
    return spectrum_of(rows, weights).largest


def contraction_over_period(rows: Constraints, weights: Floats) -> float:
    """For a round, on a network for each round. These matrices move the masses Bx."""
    A, same = incidence(rows.network), sparse.eye_array(rows.network.n)
    per_weight = A @ sparse.diags_array(1 / rows.weights)
    return period_contraction([same - A.T @ sparse.diags_array(w) @ per_weight for w in weights])


def _has_negatives(weights: Floats) -> bool:
    return weights.ndim == 1 and not (weights > 0).all()


def _eigenvalues(rows: Constraints, weights: Floats) -> Floats:
    """For optimised weights, which may be negative, on a small network."""
    scaled = rows.scaled_rows.toarray()
    return np.asarray(np.linalg.eigvalsh(scaled.T * weights @ scaled))


def _by_degree(rows: Constraints, scheme: Scheme) -> Floats:
    """A node splits its weight into equal parts, and an edge gets the lesser of its ends'."""
    network = rows.network
    counts = network.degrees[network.ends.T] + (scheme == "lazy-metropolis")
    if scheme == "max-degree":
        counts = np.full_like(counts, counts.max(initial=1))
    ends = rows.blocks[network.ends.T]
    return lesser(*(ends.T / counts.T).T)


def _by_round(rows: Constraints, scheme: Scheme) -> Floats:
    network, rounds = rows.network, rows.network.rounds or ()
    if scheme not in _BY_DEGREE:
        raise InputError(
            f"weights={scheme} needs one connected network, and not one for each round. "
            "Use lazy-metropolis."
        )
    weights = np.zeros((len(rounds), network.m, *rows.blocks.shape[1:]))
    for row, edges in zip(weights, rounds, strict=True):
        part = Network(network.labels, network.ends[edges])
        row[edges] = _by_degree(replace(rows, network=part), scheme)
    return weights


def _fastest(rows: Constraints, scheme: Scheme) -> Floats:
    """The semidefinite programs of Xiao and Boyd (any weights) and of Boyd, Diaconis and Xiao."""
    network, n = rows.network, rows.network.n
    if n > MAX_OPTIMISED_NODES:
        raise InputError(
            f"weights={scheme} is limited to {MAX_OPTIMISED_NODES} nodes, and {network.name} has "
            f"{n:,}. Use best-constant."
        )
    from gossip.consensus.mixing_program import MixingProgram
    from gossip.consensus.mixing_solver import maximise_gap

    program = MixingProgram(network, is_markov=scheme == "fmmc")
    best = maximise_gap(program, _by_degree(rows, "lazy-metropolis"))
    if best.shortfall > _UNREMARKED_SHORTFALL:
        notice(
            f"weights={scheme} is not proved optimal on {network.name}: its contraction is "
            f"{1 - best.gap:.6g}, and the best lies between that and {1 - best.gap_bound:.6g}."
        )
    return best.weights
