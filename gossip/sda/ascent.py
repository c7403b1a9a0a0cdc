"""A run of SDA as the driver sees it: its steps, its measurements and its reasons to give up."""

import math
from typing import Any

import numpy as np
import scipy.sparse.linalg

from gossip.core.arrays import Floats
from gossip.core.status import Status
from gossip.sda.distributions import Distribution
from gossip.sda.problem import length
from gossip.sda.spectrum import EPSILON, scaled_rows
from gossip.sda.theory import SystemTheory
from gossip.sda.verdict import FIT_WORK, ORTHOGONAL, row_weights

_WITNESSES = 64  # one row in this many is looked at first
_ROUNDING = 30 * EPSILON


class Ascent:
    """`reason` says why the run stalled or diverged, once it has."""

    def __init__(self, sketch: Distribution, theory: SystemTheory | None, tol: float) -> None:
        self._sketch, self._theory, self._tol = sketch, theory, tol
        self._problem = problem = sketch.problem
        self.x, self.y = problem.x0.copy(), problem.y0.copy()
        self.steps = 0
        # In steps, since one step of a dense sketch reads as much as a measurement does.
        self.size = math.ceil(12 * (problem.A.nnz + len(self.x)) / sketch.work)
        self.reason = ""
        self._witnesses = problem.A[::_WITNESSES], problem.b[::_WITNESSES]
        self._fit: Floats | None = None
        self._is_consistent = theory is not None and theory.x_star is not None
        self._limit = None
        if theory and theory.x_star is not None and theory.shift is not None:
            self._limit = theory.x_star + theory.shift
            self._initial_distance = problem.metric.norm(problem.x0 - self._limit)

    def advance(self, until: int) -> Status | None:
        self.steps += self._sketch.advance(self.x, self.y, self.steps, until - self.steps)
        return None

    def within(self, tol: float) -> bool:
        rows, b = self._witnesses
        return length(rows @ self.x - b) / self._problem.scale <= tol and self.distance() <= tol

    def distance(self) -> float:
        return length(self._problem.residual(self.x)) / self._problem.scale

    def diagnose(self, stuck: bool) -> Status | None:
        theory = self._theory
        if not math.isfinite(self.distance()):
            return Status.DIVERGED
        if theory and theory.x_star is None:
            self.reason = inconsistency(theory.least_residual)
        elif not stuck:
            return None
        elif self.distance() <= self._rounding():
            self.reason = "The residual is down to rounding error. Ask for a larger tol."
        elif theory and theory.decay == 0 and theory.uncertainty is None:
            self.reason = (
                "H is singular to working precision: these sketches never see part of the system. "
                "Add sketches, or even out the probabilities; or A is too ill-conditioned."
            )
        elif not self._is_consistent and (least := self._least_residual()):
            self.reason = inconsistency(least)
        else:
            return None
        return Status.STALLED

    def measure(self) -> dict[str, Any]:
        problem, metric, theory = self._problem, self._problem.metric, self._theory
        residual = problem.residual(self.x)
        row = {"step": self.steps, "residual": length(residual) / problem.scale}
        if problem.is_dual:
            primal = metric.inner(self.x - problem.c, self.x - problem.c) / 2
            gap = float(residual @ self.y)  # P - D itself would cancel
            row |= {"primal": primal, "dual": primal - gap, "duality_gap": gap}
        if theory and self._limit is not None:
            error = self.x - self._limit
            distance = metric.norm(error)
            ratio = distance / self._initial_distance if self._initial_distance else 0.0
            row["error"] = ratio * ratio
            if problem.is_dual:
                row["dual_suboptimality"] = short = distance * distance / 2
                row["primal_suboptimality"] = short + metric.inner(error, self._limit - problem.c)
        return row

    def _rounding(self) -> float:
        """The relative residual that rounding alone can leave at an x of this size."""
        return _ROUNDING * length(abs(self._problem.A) @ np.abs(self.x)) / self._problem.scale

    def _least_residual(self) -> float | None:
        """Goes on with a least-squares fit, until its residual is orthogonal to A's range."""
        problem = self._problem
        weights = row_weights(problem)
        wanted = -problem.residual(problem.x0) * weights
        unit = length(wanted)
        allowed = min(4 * self.steps / self.size + 200, FIT_WORK / problem.A.nnz + 20)
        rows = scaled_rows(problem.A, weights)
        self._fit, _, _, left, slope, norm, *_ = scipy.sparse.linalg.lsmr(
            rows, wanted / unit, atol=1e-15, btol=0, conlim=0, maxiter=int(allowed), x0=self._fit
        )
        least = length(problem.residual(problem.x0 + unit * self._fit)) / problem.scale
        self._is_consistent = least <= max(self._tol, self._rounding()) or left <= 1e-13
        return least if not self._is_consistent and slope <= ORTHOGONAL * norm * left else None


def inconsistency(least_residual: float) -> str:
    return (
        f"The system looks inconsistent: a least-squares fit leaves a relative residual of "
        f"{least_residual:.3g}. SDA needs a b in the range of A; use a least-squares solver."
    )
