"""The curve trace (I - G)^k (S_0), from a projection of G on a few hundred matrices.

Lanczos would need about sqrt(condition) matrices, which is 25,000 for neighbour averages on a
cycle of 500. This is a rational Krylov space instead: it holds (G - pole)⁻¹ of S_0 and of the
identity for poles spread over every time scale, each improved by one preconditioned step a round.
"""

import math

import numpy as np
import scipy.linalg

from gossip.core.arrays import Floats
from gossip.core.errors import InputError
from gossip.sda.theory.moments import SecondMoment

_TOLERANCE = 1e-8  # the relative change between rounds; the error left is smaller
_E_FOLDS = 700.0  # to the smallest float
_POLES_PER_DECADE = 1.0
_MAX_MATRICES = 600
_GOLDEN = (math.sqrt(5) - 1) / 2


def trace_curve(moment: SecondMoment, decay: float, start: Floats, steps: Floats) -> Floats:
    """trace S_k at each of `steps`, from the matrix S_0 = `start`. `decay` is G's least value."""
    ends = np.array([moment.pack(np.eye(moment.rank)), moment.pack(start)])
    space = _Projection(moment, decay, ends)
    horizon = min(max(steps.max(), 1.0), max(1.0, _E_FOLDS / decay))
    probes = np.unique(np.geomspace(1, horizon, 64).round())
    nearest, farthest = 2 / max(horizon, 2 / moment.diagonal.max()), 2 * moment.diagonal.max()
    count = math.ceil(_POLES_PER_DECADE * math.log10(farthest / nearest)) + 1
    before, offset = space.curve(probes), 0.0
    while space.size < _MAX_MATRICES:
        poles = decay - nearest * (farthest / nearest) ** ((np.arange(count) + offset) / count)
        offset = (offset + _GOLDEN) % 1
        space.extend(space.corrections(poles))
        after = space.curve(probes)
        if np.all(np.abs(after - before) <= _TOLERANCE * after + 1e-300):
            return space.curve(steps)
        before = after
    raise InputError(
        "The exact expected error did not settle for these rows and probabilities. "
        "Ask for fewer steps, or use the bound rho."
    )


class _Projection:
    """A growing basis V, orthonormal under the weights D + shift, with G's eigenpairs on it.

    The shift is the geometric middle of the spectrum, so that the slowest and the fastest mode
    each lose only the square root of the condition number to rounding.
    """

    def __init__(self, moment: SecondMoment, decay: float, ends: Floats) -> None:
        self._moment = moment
        self._ends = ends
        self._shift = math.sqrt(decay * moment.diagonal.max())
        self._metric = moment.diagonal + self._shift
        room = min(2 * _MAX_MATRICES, ends.shape[1])
        self._basis = np.empty((room, ends.shape[1]))  # pages never written cost no memory
        self._gathered = np.empty((room, moment.rows))  # K V
        self._plain = np.zeros((room, room))  # V'V, below the diagonal
        self._shifted = np.zeros((room, room))  # V'(G + shift)V, likewise
        self._overlaps = np.empty((room, 2))
        self.size = 0
        self.extend(ends.copy())

    def extend(self, candidates: Floats) -> None:
        old, new = self.size, self._orthonormal(candidates)
        self.size = size = old + len(new)
        self._basis[old:size] = new
        for index, packed in enumerate(new, old):
            self._gathered[index] = self._moment.gather(packed)
        self._plain[old:size, :size] = new @ self._basis[:size].T
        self._shifted[old:size, :size] = (
            np.eye(size)[old:] - self._gathered[old:size] @ self._gathered[:size].T
        )
        self._overlaps[old:size] = new @ self._ends.T
        inverses, vectors = scipy.linalg.eigh(
            self._plain[:size, :size], self._shifted[:size, :size]
        )
        self._decays = 1 / inverses - self._shift
        self._vectors = vectors / np.sqrt(inverses)
        self._amounts = self._vectors.T @ self._overlaps[:size]

    def _orthonormal(self, candidates: Floats) -> Floats:
        """What the candidates add to the basis. The second pass mends the rounding of the first."""
        basis = self._basis[: self.size]
        lengths = np.sqrt(candidates**2 @ self._metric)
        block = candidates[lengths > 0] / lengths[lengths > 0, None]
        for least in (1e-12, 0.25):
            block -= ((block * self._metric) @ basis.T) @ basis
            squares, directions = np.linalg.eigh((block * self._metric) @ block.T)
            kept = squares > least
            block = (directions[:, kept] / np.sqrt(squares[kept])).T @ block
        return block

    def corrections(self, poles: Floats) -> Floats:
        """For each pole and end, the preconditioned residual of (G - pole) X = end."""
        sides, poles = np.tile([0, 1], len(poles)), np.repeat(poles, 2)
        solutions = (self._vectors @ (self._amounts[:, sides] / (self._decays[:, None] - poles))).T
        block = solutions @ self._basis[: self.size]
        gathered = solutions @ self._gathered[: self.size]
        for row, amounts, side, pole in zip(block, gathered, sides, poles, strict=True):
            pushed = self._ends[side] + self._moment.scatter(amounts)
            row -= pushed / (self._moment.diagonal - pole)
        return np.asarray(block)

    def curve(self, steps: Floats) -> Floats:
        total = np.zeros(len(steps))
        for decay, weight in zip(self._decays, self._amounts.prod(axis=1), strict=True):
            # Past omega = 1 a mode may change sign at each step, and has no logarithm.
            power = np.exp(steps * math.log1p(-decay)) if decay < 0.5 else (1 - decay) ** steps
            total += weight * power
        return np.maximum(total, 0.0)
