"""A second look at a run that met tol, which a large row or a loose tol can make too easy."""

import scipy.sparse.linalg

from gossip.core.arrays import Floats
from gossip.sda.geometry import Geometry
from gossip.sda.problem import Problem, length
from gossip.sda.spectrum import scaled_rows

# Data in single precision, or printed to seven digits, contradict themselves by less than this.
DATA_ROUNDING = 1e-6
FIT_WORK = 2e8  # for one go at a least-squares fit, so that Ctrl-C is not kept waiting
ORTHOGONAL = 1e-8


def row_weights(problem: Problem) -> Floats:
    """The factors that bring each row's largest entry to 1."""
    largest: Floats = abs(problem.A).max(axis=1).toarray().ravel()
    largest[largest == 0] = 1
    return 1 / largest


def balanced_residual(problem: Problem, x: Floats) -> float:
    """The relative residual once all rows are of one size."""
    weights = row_weights(problem)
    scale = length(problem.b * weights) or length(problem.residual(problem.x0) * weights)
    return length(problem.residual(x) * weights) / (scale or 1.0)


def contradiction(problem: Problem, geometry: Geometry | None, x: Floats, passes: float) -> float:
    """The least balanced residual of any x; 0 if that is rounding, or `passes` cannot tell."""
    if geometry is not None:
        return geometry.misfit if geometry.misfit > DATA_ROUNDING else 0.0
    if not problem.b.any() or balanced_residual(problem, x) <= DATA_ROUNDING:
        return 0.0
    weights = row_weights(problem)
    wanted = problem.b * weights
    _, _, _, left, slope, norm, *_ = scipy.sparse.linalg.lsmr(
        scaled_rows(problem.A, weights),
        wanted / length(wanted),
        atol=ORTHOGONAL / 100,
        btol=DATA_ROUNDING,
        conlim=0,
        maxiter=int(min(passes + 200, FIT_WORK / problem.A.nnz + 20)),
    )
    return float(left) if left > DATA_ROUNDING and slope <= ORTHOGONAL * norm * left else 0.0
