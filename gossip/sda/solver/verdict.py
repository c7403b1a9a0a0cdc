"""Why the run of a right-hand side should end, and what its user must then be told."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gossip.core.arrays import Floats
from gossip.core.errors import notice, some
from gossip.core.status import Status
from gossip.sda.linalg import length
from gossip.sda.problem import ASK_FOR_LEAST_SQUARES
from gossip.sda.solver.consistency import balanced_fit
from gossip.sda.solver.hidden_error import WeakDirectionProbe, known_error
from gossip.sda.solver.plan import Plan
from gossip.sda.solver.track import Track

# Data printed to seven digits contradict themselves by less than this.
_PRINTED_ROUNDING = 1e-6
_LEAST_USEFUL_TOL = 1e-14
_DOWN_TO_ROUNDING = "The residual is down to rounding error. Ask for a larger tol."
_MESSAGES_SHOWN = 3
_GRAVEST_FIRST = (
    Status.INTERRUPTED,
    Status.DIVERGED,
    Status.STALLED,
    Status.STEP_LIMIT,
    Status.CONVERGED,
)


class Verdict(NamedTuple):
    status: Status
    message: str | None = None


class Examiner:
    """Follows one right-hand side. `status` is None until that side has ended."""

    def __init__(self, plan: Plan, track: Track) -> None:
        self._plan, self._problem, self.track = plan, plan.problem, track
        self._tol = plan.limits.tol
        self.status: Status | None = None
        self._reason: str | None = None
        self._fit: Floats | None = None
        self._may_be_inconsistent = track.known is None and not plan.problem.is_least_squares
        self._may_warn = plan.theory is None and track.number == 0

    def end(self, status: Status, reason: str | None = None) -> None:
        self.status, self._reason = status, reason

    def review(self, stuck: bool) -> None:
        """End this side if going on is pointless. `stuck`: the distance has long stood still."""
        plan, track = self._plan, self.track
        if not math.isfinite(track.gauge.distance()):
            self.end(Status.DIVERGED)
        elif plan.is_exhaustive:
            return
        elif stuck and self._is_down_to_the_datas_rounding():
            self.end(
                Status.CONVERGED,
                "The data came in less than double precision, and the residual is down to their "
                "rounding, so it counts as converged short of tol.",
            )
        elif track.steps < min(8 * plan.patience, plan.limits.last_step):
            return  # too early to give up
        elif track.known and track.limit is None:
            self.end(Status.STALLED, _inconsistency(track.known.least_residual))
        elif stuck and (reason := self._obstacle()):
            self.end(Status.STALLED, reason)

    def verdict(self, ending: Status, probe: WeakDirectionProbe) -> Verdict:
        """The last word. `ending` is how the run ended, which holds unless this side did sooner."""
        plan, status = self._plan, self.status or ending
        if status is Status.CONVERGED:
            return self._check_converged(probe)
        if self._reason:
            return Verdict(status, self._reason)
        if status is Status.DIVERGED:
            advice = "Check that B is positive definite, or rescale the system."
            return Verdict(status, f"The iterates overflowed. {advice}")
        least = self._known_inconsistency
        if plan.limits.steps is not None or status is Status.INTERRUPTED:
            is_real = least > 1e-12 or (least and self.track.limit is None)
            return Verdict(status, _inconsistency(least) if is_real else None)
        if self.track.gauge.distance() <= self.track.gauge.rounding():
            return Verdict(Status.STALLED, _DOWN_TO_ROUNDING)
        if least and plan.promised_steps and plan.promised_steps < plan.budget:
            # The best fit is within tol, but the iterates circle it from further out.
            return Verdict(Status.STALLED, _inconsistency(least))
        cause = "The system is too ill-conditioned, or too large, for the budget"
        return Verdict(status, f"{cause}: {plan.budget_advice()}")

    @property
    def _known_inconsistency(self) -> float:
        """The least residual, if the theory has it and it is a fault, not a fit or rounding."""
        known = self.track.known
        if not known or self._problem.is_least_squares:
            return 0.0
        return known.least_residual if known.least_residual > known.data_rounding else 0.0

    def _is_down_to_the_datas_rounding(self) -> bool:
        known, gauge = self.track.known, self.track.gauge
        can_meet_tol = known is not None and known.least_residual <= self._tol
        if not self._problem.is_rounded or self._tol == 0 or can_meet_tol:
            return False
        # Overshooting steps circle the best fit from further out.
        damping = math.sqrt(min(1, 2 - self._plan.sketch.omega))
        return damping * gauge.distance() <= gauge.data_rounding()

    def _obstacle(self) -> str | None:
        """What keeps a stuck run from ever converging, if that can be shown."""
        plan, track, gauge = self._plan, self.track, self.track.gauge
        if gauge.distance() <= gauge.rounding() + (0 if self._tol else gauge.data_rounding()):
            return _DOWN_TO_ROUNDING
        has_budget = plan.limits.steps is None
        if has_budget and plan.scaling.starves_columns(track.x, track.target, plan.budget):
            return f"The steps hardly move some entries of x. {plan.scaling.advice()}"
        if plan.theory and plan.theory.decay == 0 and plan.theory.uncertainty is None:
            remedy = "Add sketches, or even out the probabilities; or A is too ill-conditioned."
            return (
                "H is singular to working precision: these sketches never see part of the system. "
                + (plan.scaling.advice() or remedy)
            )
        if self._may_be_inconsistent and (least := self._least_residual()):
            return _inconsistency(least)
        if self._may_warn and has_budget and plan.scaling.starves_rows(plan.budget):
            self._may_warn = False
            notice(f"This may not finish. {plan.scaling.advice()}")
        return None

    def _least_residual(self) -> float | None:
        """Goes on with a least-squares fit, until it shows whether the system is consistent."""
        side, gauge = self.track.side, self.track.gauge
        fit = balanced_fit(self._problem, -side.first_residual, self._passes, start=self._fit)
        self._fit = fit.x
        least = length(self._problem.A.residual(side.x0 + fit.x, side.b)) / side.scale
        excused = max(self._tol, gauge.rounding(), gauge.data_rounding())
        self._may_be_inconsistent = least > excused and fit.misfit > 1e-13
        return least if self._may_be_inconsistent and fit.is_best else None

    @property
    def _passes(self) -> float:
        return 4 * self.track.steps / self._plan.size

    def _check_converged(self, probe: WeakDirectionProbe) -> Verdict:
        """A large row, a large column or a loose tol can make tol too easy to meet."""
        if misfit := self._hidden_contradiction():
            return Verdict(Status.STALLED, _inconsistency(misfit))
        least = self._known_inconsistency
        outside = (
            f"b is outside the range of A by a fraction of {least:.2g}, as rounded data can be."
        )
        message = self._accuracy_warning(probe) or self._reason
        return Verdict(Status.CONVERGED, message or (outside if least > 1e-12 else None))

    def _hidden_contradiction(self) -> float:
        """The least residual with all rows at length 1; 0 if that is rounding, or is not found."""
        problem, track, b = self._problem, self.track, self.track.side.b
        if problem.is_least_squares or not b.any():
            return 0.0
        excused = max(_PRINTED_ROUNDING, track.gauge.data_rounding())
        if track.known:
            return track.known.misfit if track.known.misfit > excused else 0.0
        weights = problem.row_weights
        if length(weights * track.gauge.residual) <= excused * length(weights * b):
            return 0.0
        fit = balanced_fit(problem, b, self._passes, enough=excused)
        return fit.misfit if fit.misfit > excused and fit.is_best else 0.0

    def _accuracy_warning(self, probe: WeakDirectionProbe) -> str | None:
        problem, track, svd = self._problem, self.track, self._plan.svd
        distance = track.gauge.distance()
        harmless = min(0.1, max(1e-4, 1e3 * max(self._tol, distance)))
        verb, error = "is still", 0.0
        if track.known:
            error = known_error(problem, track.side, track.known, track.x)
        if error <= harmless and (svd is None or svd.misses_small_columns):
            verb = "may still be"
            error = probe.hidden_error(track.side, track.x, track.gauge.residual, harmless)
        if not error > harmless:
            return None
        amount = f"a fraction of {error:.2g}" if error <= 1 else "more than its own size"
        cause = self._plan.scaling.advice() or "A is ill-conditioned."
        return (
            f"The residual is small, but x {verb} off by {amount}. {cause} "
            f"{self._tol_advice(distance * 1e-6 / error)}"
        )

    def _tol_advice(self, wanted: float) -> str:
        lower = 10.0 ** math.floor(math.log10(max(wanted, _LEAST_USEFUL_TOL)))
        if self._reason or self._tol == 0:
            return "The data have too few digits to fix x better."
        if lower >= self._tol:
            return "With tol 0, the run goes on until rounding stops it."
        return f"{'Also lower' if self._plan.scaling.advice() else 'Lower'} tol to {lower:.0e}."


def joint_verdict(verdicts: Sequence[Verdict]) -> Verdict:
    """The gravest status of any side, with the messages of the gravest sides."""
    if len(verdicts) == 1:
        return verdicts[0]
    order = sorted(range(len(verdicts)), key=lambda k: _GRAVEST_FIRST.index(verdicts[k].status))
    sides_of: dict[str, list[int]] = {}
    for side in order:
        if message := verdicts[side].message:
            sides_of.setdefault(message, []).append(side)
    groups = list(sides_of.items())
    lines = [f"{_columns(sides)}: {message}" for message, sides in groups[:_MESSAGES_SHOWN]]
    if rest := sorted(side for _, sides in groups[_MESSAGES_SHOWN:] for side in sides):
        lines.append(f"{_columns(rest)}: There is more to heed. Solve one alone to read it.")
    return Verdict(verdicts[order[0]].status, "\n".join(lines) or None)


def _columns(sides: list[int]) -> str:
    return f"Column{'s' * (len(sides) > 1)} {some(sides)} of b, counting from 0"


def _inconsistency(least_residual: float) -> str:
    return (
        f"The system looks inconsistent: a least-squares fit leaves a relative residual of "
        f"{least_residual:.3g}. Ask for that fit with {ASK_FOR_LEAST_SQUARES}."
    )
