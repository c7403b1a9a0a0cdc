"""Whether a system contradicts itself, where no theory says: by a least-squares fit with LSMR."""

from typing import NamedTuple

import numpy as np
import scipy.sparse.linalg

from gossip.core.arrays import Floats
from gossip.sda.linalg import length
from gossip.sda.problem import Problem

_FIT_WORK = 2e8  # for one go, so that Ctrl-C is not kept waiting
_ORTHOGONAL = 1e-8


class Fit(NamedTuple):
    x: Floats
    misfit: float  # the relative residual, with all rows at length 1
    is_best: bool  # whether that residual is at right angles to the range of A


def balanced_fit(
    problem: Problem, b: Floats, passes: float, *, enough: float = 0.0, start: Floats | None = None
) -> Fit:
    """Reads A about `passes` times, or until the misfit is small `enough`.

    The columns are balanced too, or what lies along a small one would pass for a contradiction.
    """
    A, weights = problem.A, problem.row_weights
    columns = np.where(problem.balanced_columns > 0, problem.balanced_columns, 1.0)
    balanced = scipy.sparse.linalg.LinearOperator(
        A.shape,
        matvec=lambda x: weights * A.times(x / columns),
        rmatvec=lambda y: A.combination(weights * y) / columns,
        dtype=float,
    )
    unit = length(weights * b)
    x, _, _, misfit, slope, norm, *_ = scipy.sparse.linalg.lsmr(
        balanced,
        weights * b / unit,
        atol=_ORTHOGONAL / 100 if enough else 1e-15,
        btol=enough,
        conlim=0,
        maxiter=int(min(passes + 200, _FIT_WORK / A.nnz + 20)),
        x0=None if start is None else start / unit * columns,
    )
    return Fit(
        x=unit * x / columns, misfit=float(misfit), is_best=slope <= _ORTHOGONAL * norm * misfit
    )
