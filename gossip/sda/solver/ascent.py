"""A run of SDA as the driver sees it. Right-hand sides step together, and end one by one."""

import math

import numpy as np

from gossip.core.arrays import Flags, Floats
from gossip.core.driver import Verdicts
from gossip.core.status import Status
from gossip.core.trace import Row
from gossip.sda.kernels import Iterates
from gossip.sda.sides import side_by_side
from gossip.sda.sketches.distributions import SingleRows
from gossip.sda.solver.plan import Plan
from gossip.sda.solver.scout import Scout
from gossip.sda.solver.track import Track
from gossip.sda.solver.verdict import Examiner


class Ascent:
    """`size` sets when the driver first asks whether the run is stuck."""

    running = np.arange(1)

    trusts_progress = False

    def __init__(self, plan: Plan) -> None:
        self._plan, problem = plan, plan.problem
        sides = problem.sides
        self._iterates = Iterates(
            x=np.array([side.x0 for side in sides]),
            y=np.array([side.y0 for side in sides]),
            b=np.array([problem.A.times(s.x0) if problem.is_least_squares else s.b for s in sides]),
            running=np.arange(len(sides), dtype=np.int64),
        )
        self.tracks = [Track(plan, self._iterates, number) for number in range(len(sides))]
        self.examiners = [Examiner(plan, track) for track in self.tracks]
        self._running = self.examiners
        method, tol = plan.method, plan.limits.tol
        self.scout = Scout(method, tol) if isinstance(method, SingleRows) else None
        self.steps, self.size = 0, plan.patience
        if problem.is_rounded:
            # Getting stuck is how such a run should end, so it is looked for from the earliest.
            self.size = min(self.size, math.ceil(2 * min(problem.A.shape) / plan.sketch.width))

    def advance(self, until: int) -> Status | None:
        method = self.scout or self._plan.method
        self.steps += method.advance(self._iterates, self.steps, until - self.steps)
        known = self.scout.residuals_at(self.steps) if self.scout else {}
        for examiner in self._running:
            examiner.track.moved(self.steps, known.get(examiner.track.number))
        return None

    def within(self, tol: float) -> bool:
        for examiner in self._running:
            if examiner.track.gauge.within(tol):
                examiner.end(Status.CONVERGED)
        return self._have_all_ended()

    def distances(self) -> Floats:
        """The sides are reviewed as one, by the farthest."""
        return np.array([np.max([each.track.gauge.distance() for each in self._running])])

    def diagnose(self, are_stuck: Flags) -> Verdicts:
        reviewed = self._running
        for examiner in reviewed:
            examiner.review(bool(are_stuck[0]))
        return np.array([reviewed[0].status if self._have_all_ended() else None], object)

    def conclude(self, verdicts: Verdicts) -> Status | None:
        verdict: Status | None = verdicts[0]
        return verdict

    def measure(self) -> Row:
        rows = [track.measure() for track in self.tracks]
        return {"step": self.steps, **side_by_side(rows)}

    def _have_all_ended(self) -> bool:
        if any(examiner.status for examiner in self._running):
            self._running = [each for each in self._running if not each.status]
            numbers = np.array([each.track.number for each in self._running], np.int64)
            self._iterates = self._iterates._replace(running=numbers)
        return not self._running
