"""What is settled before the first step: the method, the theory and the budget."""

import math

from gossip.core.driver import Limits, step_budget
from gossip.core.errors import notice
from gossip.core.trace import Recorder
from gossip.sda.linalg import length
from gossip.sda.problem import Problem, Side
from gossip.sda.sketches.distributions import Distribution
from gossip.sda.sketches.extended import Extended
from gossip.sda.solver.scaling import Scaling
from gossip.sda.theory.analysis import theory_of
from gossip.sda.theory.bounds import steps_bound
from gossip.sda.theory.geometry import Answer, Geometry

# Without `steps`, a run gets this many multiplications, or this many for each nonzero of A.
_WORK = 2e10
_WORK_PER_NONZERO = 5e4
_TRACE_READING = 4e6  # nonzeros that a trace may read while a run of costly steps grows e-fold


class Plan:
    """`needed` is the number of steps after which rho promises `tol`, if that is known.

    `size` is the steps that a measurement is worth, and a run is not given up before some multiple
    of `patience` steps.
    """

    def __init__(
        self, sketch: Distribution, tol: float, steps: int | None, *, theory: bool, exact: bool
    ) -> None:
        self.sketch, self.problem = sketch, sketch.problem
        A = self.problem.A
        extended = Extended(sketch) if self.problem.is_least_squares else None
        self.method: Distribution | Extended = extended or sketch
        self.scaling = Scaling(sketch)
        # In steps, since one step of a dense sketch reads as much as a measurement does.
        self.size = math.ceil(12 * (A.nnz + A.shape[1]) / self.method.work)
        # A tall system that can converge has usually done so long before it has been read through.
        hopeful = math.ceil(100 * min(A.shape) / sketch.width)
        self.patience = self.size if steps is not None else min(self.size, hopeful)
        self.geometry = geometry = _trusted_geometry(self.problem, tol) if theory else None
        self.theory = theory_of(sketch, extended, geometry, with_exact=exact) if geometry else None
        self.needed: int | None = None
        budget = int(max(_WORK, _WORK_PER_NONZERO * A.nnz) / self.method.work) + 100
        if self.theory and (error_tol := self._error_tol(tol)) is not None:
            self.needed = steps_bound(self.theory.decay, error_tol)
            # The steps on rows may have to wait for those on columns.
            budget = min(budget, step_budget(self.theory.decay, error_tol) * (2 if extended else 1))
        self.limits, self.budget = Limits(tol, steps, budget), budget

    @property
    def is_exhaustive(self) -> bool:
        """Whether the run is to take exactly the steps asked for."""
        return self.limits.tol == 0 and self.limits.steps is not None

    def recorder(self, every: int | None) -> Recorder:
        if self.method is self.sketch.stand_in():
            return Recorder(self.size, every, self.limits.steps)
        # Greedy and extended runs take few steps even on a large A, too few to space the rows out.
        density = min(64, 2 + int(_TRACE_READING / self.problem.A.nnz))
        return Recorder(self.size, every, self.limits.steps, density)

    def shortage(self) -> str:
        """Why the budget is not enough, and what to do about it."""
        needed, budget = self.needed, self.budget
        if needed and needed < budget / 2 and self.method is self.sketch:
            return "rounding holds back steps on nearly dependent rows. Try a larger tol."
        promise = f"rho promises tol after {needed:.2g} steps, and " if needed else ""
        remedy = self.scaling.advice() or (
            "Allow more steps, or try larger blocks or, for a positive definite A, the coordinate "
            "sketch."
        )
        return f"{promise}the budget is {budget:.2g} steps. {remedy}"

    def _error_tol(self, tol: float) -> float | None:
        """A relative squared error that brings every side with a limit to about `tol`."""
        assert self.geometry
        ratios = [
            self._first_distance_bound(side, answer, self.geometry.matrix_norm)
            for side, answer in zip(self.problem.sides, self.geometry.answers, strict=True)
            if answer.is_reachable
        ]
        if not ratios:
            return None
        return (tol / max(ratios)) ** 2 if max(ratios) > tol else 1.0

    def _first_distance_bound(self, side: Side, answer: Answer, matrix_norm: float) -> float:
        bound = matrix_norm * (length(answer.initial_error) / side.scale)
        if not self.problem.is_least_squares:
            return bound
        # The normal equations meet A twice, and only the part of b that can be fitted.
        return bound * bound / max(1 - answer.least_residual**2, 1e-16)


def _trusted_geometry(problem: Problem, tol: float) -> Geometry | None:
    """None if the part of b that seems out of reach may lie along columns taken for rounding."""
    geometry = Geometry(problem, tol)
    if not geometry.misses_small_columns:
        return geometry
    outcome = "may have the wrong rank and x*" if geometry.fits_every_side else "is left out"
    notice(
        f"The theory {outcome}: it cannot tell some small columns of A from rounding. "
        '--B columns (B="columns") evens them out.'
    )
    return geometry if geometry.fits_every_side else None
