"""Stochastic Dual Ascent on any linear system."""

import numpy as np
from numpy.typing import ArrayLike

from gossip.core.driver import Progress, drive
from gossip.core.errors import InputError, notice
from gossip.core.specs import Count, NonNegative, Omega, Seed, Steps, checked
from gossip.core.trace import Trace
from gossip.sda.inputs import MatrixLike
from gossip.sda.problem import Problem
from gossip.sda.sides import side_by_side
from gossip.sda.sketches.distributions import SketchContext
from gossip.sda.sketches.named import SketchLike, chosen_sketch
from gossip.sda.solver.ascent import Ascent
from gossip.sda.solver.hidden_error import WeakDirectionProbe
from gossip.sda.solver.plan import Plan
from gossip.sda.solver.solution import Solution, SolveSettings
from gossip.sda.solver.track import Track
from gossip.sda.solver.verdict import joint_verdict
from gossip.sda.theory.analysis import predictions, wants_theory


def solve(
    A: MatrixLike,
    b: MatrixLike | None = None,
    c: MatrixLike | None = None,
    B: MatrixLike | None = None,
    x0: MatrixLike | None = None,
    sketch: SketchLike = "row",
    seed: int = 0,
    tol: float = 1e-10,
    steps: int | None = None,
    *,
    least_squares: bool = False,
    y0: MatrixLike | None = None,
    probabilities: ArrayLike | None = None,
    omega: float = 1.0,
    theory: bool | None = None,
    exact: bool = False,
    record_every: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    """The solution of A x = b that is nearest to c in the B-norm.

    A is dense or sparse, of any shape and rank. b is a vector, or has a column for each right-hand
    side; without it, a consistent one is drawn from `seed`. If no x fits exactly, `least_squares`
    gives the nearest of those that fit best.

    B is a positive definite matrix, its diagonal, "A", or "columns" for the squared lengths of A's
    columns. The dual method starts from `y0`; given `x0` instead, the primal method runs, and its
    limit is the solution nearest to x0.

    `sketch` is a spec (`row`, `greedy`, `block:size=4`, `partition`, `gaussian`, `count-sketch`,
    `count-min`, `coordinate`), a list of matrices with as many rows as A, or a function from a
    NumPy generator to such a matrix. `probabilities` weigh the rows, blocks or listed matrices.

    The run ends when |A x - b| <= tol |b|, or for least squares |A'(A x - b)| <= tol |A'b|, or
    after `steps`. `theory` adds rho, x* and the bounds, by default where that is quick. `exact`
    adds H and the exact expected error as well.
    """
    seed, tol = checked("seed", seed, Seed), checked("tol", tol, NonNegative)
    steps, omega = checked("steps", steps, Steps | None), checked("omega", omega, Omega)
    if theory not in (None, True, False) or (exact and theory is False):
        raise InputError("theory must be True, False or None, and cannot be off with exact.")
    if least_squares not in (True, False):
        raise InputError(f"least_squares must be True or False; got {least_squares!r}.")
    record_every = checked("record_every", record_every, Count | None)
    name, make_sketch = chosen_sketch(sketch, probabilities)
    is_coordinate = name.partition(":")[0] == "coordinate"
    B = "A" if is_coordinate and B is None else B
    problem = Problem(A, b, c=c, B=B, x0=x0, y0=y0, seed=seed, least_squares=least_squares)
    if is_coordinate and not problem.metric.is_self_dual:
        raise InputError("The coordinate sketch is the case B = A. Leave B out, or use row.")
    has_theory = wants_theory(True if exact else theory, *problem.A.shape)
    distribution = make_sketch(SketchContext(problem, seed, omega))

    # A run that overflows ends as diverged, and says so itself.
    with np.errstate(over="ignore", invalid="ignore"):
        plan = Plan(distribution, tol, steps, theory=has_theory, exact=exact)
        if steps is None and plan.promised_steps and plan.promised_steps > 10 * plan.budget:
            notice(f"This may not finish: {plan.budget_advice()}")
        ascent = Ascent(plan)
        recorder = plan.recorder(record_every)
        ending, trace = drive(
            ascent,
            plan.limits,
            recorder,
            progress,
            exhaustive=plan.is_exhaustive,
            scout=ascent.scout,
        )
        trace |= side_by_side([_predicted(plan, track, trace) for track in ascent.tracks])
        probe = WeakDirectionProbe(problem, ascent.steps * plan.method.work)
        verdict = joint_verdict([each.verdict(ending, probe) for each in ascent.examiners])

    settings: SolveSettings = {
        "sketch": name,
        "method": "dual" if problem.is_dual else "primal",
        "B": problem.metric.kind,
        "b": "drawn" if b is None else "given",
        "seed": seed,
        "tol": tol,
        "steps": steps,
        "omega": omega,
        "least_squares": bool(least_squares),
    }
    return Solution(
        status=verdict.status,
        steps=ascent.steps,
        message=verdict.message,
        settings=settings,
        trace=trace,
        theory=plan.theory,
        **side_by_side([{"x": track.x, "y": track.y} for track in ascent.tracks]),
    )


def _predicted(plan: Plan, track: Track, trace: Trace) -> Trace:
    """The paper's bounds, which hold where b is consistent and stands still."""
    if not (plan.svd and plan.theory) or track.limit is None or plan.problem.is_least_squares:
        return {}
    steps = np.minimum(trace["step"], track.steps)  # a side that has ended takes no more
    return predictions(plan.sketch, plan.svd, plan.theory, track.number, steps)
