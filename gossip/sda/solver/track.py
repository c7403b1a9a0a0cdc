"""The iterates of one right-hand side, and what the trace records of them."""

import numpy as np

from gossip.core.arrays import Floats
from gossip.sda.kernels import Iterates
from gossip.sda.linalg import length
from gossip.sda.solver.gauges import NormalResidualGauge, ResidualGauge
from gossip.sda.solver.plan import Plan


class Track:
    """`known` is None without the theory, and `limit` also if the side has no solution."""

    def __init__(self, plan: Plan, iterates: Iterates, number: int) -> None:
        self._problem = problem = plan.problem
        self.number, self.side, self.steps = number, problem.sides[number], 0
        self.x, self.y = iterates.x[number], iterates.y[number]
        self.target = iterates.b[number]  # b, or for least squares its fitted part so far
        gauge = NormalResidualGauge if problem.is_least_squares else ResidualGauge
        self.gauge = gauge(problem, self.side, self.x)
        self.known = plan.svd.solutions[number] if plan.svd else None
        self.limit = None
        if self.known and self.known.is_reachable:
            self.limit = self.known.limit
            self._initial_distance = problem.metric.norm(self.side.x0 - self.limit)

    def moved(self, steps: int, residual: Floats | None) -> None:
        self.steps = steps
        self.gauge.moved(residual)

    def measure(self) -> dict[str, float]:
        problem, metric, c = self._problem, self._problem.metric, self.side.c
        residual = self.gauge.residual
        row = {"residual": length(residual) / self.side.scale}
        if problem.is_least_squares:
            row["normal_residual"] = self.gauge.distance()
        # An inconsistent system has no dual optimum, and so no gap to close.
        has_dual = problem.is_dual and not problem.is_least_squares
        if has_dual:
            primal = metric.inner(self.x - c, self.x - c) / 2
            # P - D itself would cancel; and waking the threads of BLAS costs more than the sum.
            gap = float(np.einsum("i,i", residual, self.y))
            row |= {"primal": primal, "dual": primal - gap, "duality_gap": gap}
        if self.limit is not None:
            error = self.x - self.limit
            distance = metric.norm(error)
            ratio = distance / self._initial_distance if self._initial_distance else 0.0
            row["error"] = ratio * ratio
            if has_dual:
                row["dual_suboptimality"] = short = distance * distance / 2
                row["primal_suboptimality"] = short + metric.inner(error, self.limit - c)
        return row
