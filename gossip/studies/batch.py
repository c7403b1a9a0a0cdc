"""Many trials in one tight loop, stepped side by side so that they share every check.

Each ends at the step, and in the state, at which a run from its seed alone would.
"""

from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np

from gossip.core.arrays import Flags, Floats
from gossip.core.driver import Review, drive
from gossip.core.status import Status
from gossip.core.trace import Recorder
from gossip.runs.experiment import Experiment
from gossip.runs.referee import Referee
from gossip.studies.outcomes import Outcomes
from gossip.world.clocks.schedule import Schedule

if TYPE_CHECKING:
    from gossip.engines.tight.engine import TightEngine


class Batch:
    def __init__(
        self, experiment: Experiment, schedule: Schedule, engine: "TightEngine", cancel: Event
    ) -> None:
        self._experiment, self._schedule, self._engine = experiment, schedule, engine
        self._observer, self._cancel = experiment.observer, cancel
        self._count = count = len(schedule.seeds)
        self.size = experiment.size
        self._referee = Referee(experiment, engine, lambda: self._observer)
        self._review = Review(experiment.forecast.limits, experiment.forecast.is_exhaustive, count)
        self._status = np.zeros(count, f"U{max(map(len, Status))}")
        self._end_steps, self._end_errors, self._end_biases = np.zeros((3, count))
        self._last_steps = None
        if (time := experiment.settings.time) is not None:
            self._last_steps = np.array([schedule.steps_by(time, trial) for trial in range(count)])

    def run(self, recorder: Recorder) -> Outcomes:
        exhaustive = self._experiment.forecast.is_exhaustive
        status, trace = drive(
            self, self._experiment.forecast.limits, recorder, exhaustive=exhaustive
        )
        self._retire(np.ones(len(self._engine.trials), bool), status)
        steps, messages = self._end_steps, self._engine.messages.astype(float)
        times = self._schedule.times(steps.astype(np.int64), np.arange(self._count))
        times[self._status == str(Status.TIME_LIMIT)] = self._experiment.settings.time
        before = trace["step"] < steps[:, None]
        before[:, -1] = False

        def curves(rows: Any, ends: Floats) -> Floats:
            """Each holds the rows before its trial's end, and then that end."""
            kept = np.where(before, rows, np.nan)
            kept[np.arange(self._count), before.sum(axis=1)] = ends
            return kept

        return Outcomes(
            seed=self._schedule.seeds,
            status=self._status,
            steps=steps,
            messages=messages,
            time=times,
            error=self._end_errors,
            bias=self._end_biases,
            curve_steps=curves(trace["step"], steps),
            curve_messages=curves(trace["messages"].T, messages),
            curve_time=np.empty((self._count, 0)),
            curve_error=curves(trace["error"].T, self._end_errors),
        )

    @property
    def steps(self) -> int:
        return self._engine.steps

    def advance(self, until: int) -> Status | None:
        if self._cancel.is_set():
            return Status.INTERRUPTED
        if self._last_steps is not None:
            if not self._experiment.forecast.is_exhaustive and self._out_of_time().any():
                self._retire(self._out_of_time() & self._referee.converged(), Status.CONVERGED)
            self._retire(self._out_of_time(), Status.TIME_LIMIT)
            until = int(self._last_steps[self._engine.trials].min(initial=until))
        if not len(self._engine.trials):
            return Status.CONVERGED  # each trial has a status of its own by now
        self._engine.advance(until)
        return None

    def within(self, tol: float) -> bool:
        self._retire(self._referee.converged(), Status.CONVERGED)
        return not len(self._engine.trials)

    def distance(self) -> float:
        """Never NaN, and never on a plateau: each trial is reviewed by itself, in `diagnose`."""
        return np.inf

    def diagnose(self, stuck: bool) -> Status | None:
        referee, trials = self._referee, self._engine.trials
        verdicts = self._review.verdicts(self.steps, referee.distances(), referee.diagnose, trials)
        ended = verdicts.astype(bool)
        self._retire(ended, verdicts[ended])
        return None

    def measure(self) -> dict[str, Any]:
        errors = np.full(self._count, np.nan)
        errors[self._engine.trials] = self._referee.distances()
        return {"step": self.steps, "messages": self._engine.messages, "error": errors}

    def _out_of_time(self) -> Flags:
        assert self._last_steps is not None
        return np.asarray(self._last_steps[self._engine.trials] <= self.steps)

    def _retire(self, ended: Flags, status: Any) -> None:
        if not ended.any():
            return
        x: Floats = self._engine.values()[ended]
        trials, self._engine.trials = self._engine.trials[ended], self._engine.trials[~ended]
        self._status[trials] = status
        self._end_steps[trials] = self.steps
        self._end_errors[trials] = self._observer.errors(x)
        self._end_biases[trials] = self._observer.bias(x)
