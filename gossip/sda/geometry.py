"""What one singular value decomposition tells of a system, whatever the sketch."""

import numpy as np

from gossip.sda.problem import Problem, length
from gossip.sda.spectrum import EPSILON, numerical_rank


class Geometry:
    """The rank, the solutions, and how far the system is from having one.

    The rows are decomposed at unit length, so that a short row is not mistaken for rounding.
    """

    def __init__(self, problem: Problem) -> None:
        live, metric = problem.live, problem.metric
        lengths = np.sqrt(problem.norms[live])
        units = metric.whitened_rows(problem.A[live]) / lengths[:, None]
        left, values, right = np.linalg.svd(units, full_matrices=False)
        self.rank = rank = numerical_rank(values, units.shape)
        left, values, right = left[:, :rank], values[:rank], right[:rank]
        # A B^(-1/2) in a basis of its own row space.
        self.rows = np.zeros((len(problem.b), rank))
        self.rows[live] = lengths[:, None] * left * values
        image, triangle = np.linalg.qr(self.rows[live])
        self.matrix_norm = float(np.linalg.norm(triangle, 2))

        wanted = -problem.residual(problem.c)[live]
        move = (wanted / lengths) @ left / values
        self.x_star = problem.c + metric.unwhitened(move @ right)
        self.y_star = np.zeros(len(problem.b))
        self.y_star[live] = image @ (left @ (move / values) / lengths @ image)
        self.optimum = length(move) * length(move) / 2

        offset = metric.whitened(problem.x0 - problem.c)
        self.shift = np.zeros(len(offset))
        if not problem.is_dual and rank < len(offset):
            self.shift = metric.unwhitened(offset - right @ offset @ right)
        self.limit = self.x_star + self.shift
        self.initial_error = right @ offset - move

        target = problem.b[live] / lengths
        rounding = 10 * max(units.shape) * EPSILON * values[0] * length(target @ left / values)
        outside = length(target - left @ (target @ left))
        self.is_consistent = outside <= rounding
        self.misfit = 0.0 if self.is_consistent else outside / length(target)
        missed = problem.b[live] - image @ (problem.b[live] @ image)
        self.least_residual = 0.0 if self.is_consistent else length(missed) / problem.scale
