"""Stochastic Dual Ascent on any consistent linear system."""

from typing import Any

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.driver import Limits, Progress, drive, step_budget
from gossip.core.errors import InputError, notice
from gossip.core.specs import Count, NonNegative, Omega, Seed, Steps, checked
from gossip.core.status import Status
from gossip.core.trace import Recorder
from gossip.sda.ascent import Ascent, inconsistency
from gossip.sda.bounds import steps_bound
from gossip.sda.geometry import Geometry
from gossip.sda.problem import Problem, length
from gossip.sda.sketches import Setting, chosen_sketch
from gossip.sda.solution import Solution
from gossip.sda.theory import SystemTheory, is_wanted, predictions, theory_of
from gossip.sda.verdict import balanced_residual, contradiction

# Without `steps`, a run gets this many multiplications, or this many for each nonzero of A.
_WORK = 2e10
_WORK_PER_NONZERO = 5e4


def solve(
    A: Any,
    b: Any = None,
    c: Any = None,
    B: Any = None,
    x0: Any = None,
    sketch: Any = "row",
    seed: int = 0,
    tol: float = 1e-10,
    steps: int | None = None,
    *,
    y0: Any = None,
    probabilities: Any = None,
    omega: float = 1.0,
    theory: bool | None = None,
    exact: bool = False,
    record_every: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    """The solution of A x = b that is nearest to c in the B-norm.

    A is dense or sparse, of any shape and rank. Without b, a consistent one is drawn from `seed`.
    B is a positive definite matrix, its diagonal, or "A". The dual method starts from `y0`; given
    `x0` instead, the primal method runs, and its limit is the solution nearest to x0.

    `sketch` is a spec (`row`, `block:size=4`, `partition`, `gaussian`, `count-sketch`,
    `count-min`, `coordinate`), a list of matrices with as many rows as A, or a function from a
    NumPy generator to such a matrix. `probabilities` weigh the rows, blocks or listed matrices.

    The run ends when |A x - b| <= tol |b|, or after `steps`. `theory` adds rho, x* and the bounds,
    by default where that is quick. `exact` adds H and the exact expected error as well.
    """
    seed, tol = checked("seed", seed, Seed), checked("tol", tol, NonNegative)
    steps, omega = checked("steps", steps, Steps | None), checked("omega", omega, Omega)
    if theory not in (None, True, False) or (exact and theory is False):
        raise InputError("theory must be True, False or None, and cannot be off with exact.")
    record_every = checked("record_every", record_every, Count | None)
    name, make_sketch = chosen_sketch(sketch, probabilities)
    is_coordinate = name.partition(":")[0] == "coordinate"
    problem = Problem(A, b, c, "A" if is_coordinate and B is None else B, x0, y0, seed)
    if is_coordinate and not problem.metric.is_self_dual:
        raise InputError("The coordinate sketch is the case B = A. Leave B out, or use row.")
    has_theory = is_wanted(True if exact else theory, problem)
    distribution = make_sketch(Setting(problem, seed, omega))

    # A run that overflows ends as diverged, and says so itself.
    with np.errstate(over="ignore", invalid="ignore"):
        geometry = Geometry(problem) if has_theory else None
        known = theory_of(distribution, geometry, tol, exact) if geometry else None
        budget = int(max(_WORK, _WORK_PER_NONZERO * problem.A.nnz) / distribution.work) + 100
        needed = None
        if geometry and known and known.x_star is not None:
            error_tol = _error_for(tol, problem, geometry)
            needed = steps_bound(known.decay, error_tol)
            budget = min(budget, step_budget(known.decay, error_tol))
            if steps is None and needed and needed > 10 * budget:
                notice(f"This may not finish: {_shortage(needed, budget)}")
        ascent = Ascent(distribution, known, tol)
        status, trace = drive(
            ascent,
            Limits(tol, steps, budget),
            Recorder(ascent.size, record_every, steps),
            progress,
            exhaustive=tol == 0 and steps is not None,
        )
        if geometry and known and known.x_star is not None:
            trace |= predictions(distribution, geometry, known, trace)
        doubt = _doubt(problem, geometry, ascent.x)
        if status is Status.CONVERGED and (
            misfit := contradiction(problem, geometry, ascent.x, 4 * ascent.steps / ascent.size)
        ):
            status, ascent.reason = Status.STALLED, inconsistency(misfit)

    message: str | None
    if status is Status.STALLED and ascent.reason:
        message = ascent.reason
    elif steps is not None or status not in (Status.STEP_LIMIT, Status.STALLED):
        message = _caution(status, known, doubt, tol)
    elif known and known.least_residual and needed and needed < budget:
        # The best fit is within tol, but the iterates circle it from further out.
        status, message = Status.STALLED, inconsistency(known.least_residual)
    else:
        shortage = _shortage(needed, budget)
        message = f"The system is too ill-conditioned, or too large, for the budget: {shortage}"
    settings = {
        "sketch": name,
        "method": "dual" if problem.is_dual else "primal",
        "B": problem.metric.kind,
        "b": "drawn" if b is None else "given",
        "seed": seed,
        "tol": tol,
        "steps": steps,
        "omega": omega,
    }
    return Solution(status, ascent.steps, message, settings, ascent.x, ascent.y, trace, known)


def _error_for(tol: float, problem: Problem, geometry: Geometry) -> float:
    """A relative squared error that guarantees a relative residual of tol."""
    worst = geometry.matrix_norm * (length(geometry.initial_error) / problem.scale)
    return (tol / worst) ** 2 if worst > tol else 1.0


def _shortage(needed: int | None, budget: int) -> str:
    if needed and needed < budget / 2:
        return "rounding holds back steps on nearly dependent rows. Try a larger tol."
    promise = f"rho promises tol after {needed:.2g} steps, and " if needed else ""
    return (
        f"{promise}the budget is {budget:.2g} steps. Allow more steps, or try larger blocks "
        "or, for a positive definite A, the coordinate sketch."
    )


def _doubt(problem: Problem, geometry: Geometry | None, x: Floats) -> float:
    """The distance from x to the limit, relative to the larger of the limit and the way there.

    Without the theory, only what small rows still lack can be seen.
    """
    if geometry is None:
        return balanced_residual(problem, x)
    size = max(problem.metric.norm(geometry.limit), length(geometry.initial_error))
    return problem.metric.norm(x - geometry.limit) / size if size else 0.0


def _caution(status: Status, known: SystemTheory | None, doubt: float, tol: float) -> str | None:
    if status is Status.DIVERGED:
        return "The iterates overflowed. Check that B is positive definite, or rescale the system."
    least = known.least_residual if known else 0.0
    if status is not Status.CONVERGED and known and least:
        return inconsistency(least) if known.x_star is None or least > 1e-12 else None
    if status is Status.CONVERGED and doubt > max(1e-4, 1e3 * tol):
        return (
            f"The residual is within tol, but x is still off by a fraction of {doubt:.2g}: "
            "A is ill-conditioned, or its rows differ much in size. Lower tol."
        )
    if least > 1e-12:
        return f"b is outside the range of A by a fraction of {least:.2g}, as rounded data can be."
    return None
