"""One step of a primal-dual interior-point method for a semidefinite program.

The unknowns y fix some matrices Z ⪰ 0 and some slacks >= 0. The dual has a matrix X for each Z and
a price for each slack. A general solver carries an unknown for each entry of X. Here the Newton
system has one for each entry of y: the direction of Helmberg, Rendl, Vanderbei and Wolkowicz, with
Mehrotra's corrector. Each program solves that system in the way that suits its own structure.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy.linalg

from gossip.core.arrays import Floats

# From where X and the prices should go, to the changes of y, of Z and of the slacks.
NewtonSolver: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]

_TO_BOUNDARY = 0.95


@dataclass(frozen=True)
class Point:
    """Also serves as a direction. Z and X are stacks of matrices."""

    y: Floats
    Z: Floats
    slacks: Floats
    X: Floats
    prices: Floats

    @property
    def duality_gap(self) -> float:
        return float(np.vdot(self.X, self.Z) + self.prices @ self.slacks)

    @cached_property
    def inverse_roots(self) -> Floats:
        """R with R'R = Z⁻¹."""
        return np.asarray(np.linalg.inv(np.linalg.cholesky(self.Z)))

    @cached_property
    def inverse(self) -> Floats:
        return self.inverse_roots.mT @ self.inverse_roots

    @cached_property
    def ratios(self) -> Floats:
        return self.prices / self.slacks

    def improved(self, solve: NewtonSolver) -> "Point":
        guess = self._direction(solve, np.zeros_like(self.X), np.zeros_like(self.prices))
        centring = max(0.02, self._moved(guess, 1.0).duality_gap / self.duality_gap) ** 2
        mu = centring * self.duality_gap / (self.X[..., 0].size + len(self.prices))
        step = self._direction(
            solve,
            aim=mu * self.inverse - guess.X @ guess.Z @ self.inverse,
            aims=(mu - guess.prices * guess.slacks) / self.slacks,
        )
        return self._moved(step, _TO_BOUNDARY)

    def _direction(self, solve: NewtonSolver, aim: Floats, aims: Floats) -> "Point":
        dy, dZ, d_slacks = solve(aim, aims)
        dX = aim - self.X - self.X @ dZ @ self.inverse
        d_prices = aims - self.prices - self.ratios * d_slacks
        return Point(dy, dZ, d_slacks, (dX + dX.mT) / 2, d_prices)

    def _moved(self, by: "Point", fraction: float) -> "Point":
        primal = _step_length(self.Z, by.Z, by.slacks / self.slacks, fraction)
        dual = _step_length(self.X, by.X, by.prices / self.prices, fraction)
        return Point(
            y=self.y + primal * by.y,
            Z=self.Z + primal * by.Z,
            slacks=self.slacks + primal * by.slacks,
            X=self.X + dual * by.X,
            prices=self.prices + dual * by.prices,
        )


def _step_length(matrices: Floats, changes: Floats, relative: Floats, fraction: float) -> float:
    """1, or `fraction` of the way to where the matrices or a vector stop being positive."""
    least = (scipy.linalg.eigvalsh(a, b)[0] for a, b in zip(changes, matrices, strict=True))
    return fraction / max(fraction, float(-min(*least, relative.min(initial=0))))
