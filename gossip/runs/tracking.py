"""An engine under observation: the iteration that the driver advances for one run."""

import math
import threading
from dataclasses import replace
from typing import Any

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.driver import Progress, drive
from gossip.core.errors import InputError, notice
from gossip.core.status import Status
from gossip.core.trace import Trace
from gossip.engines.agents.engine import AgentEngine
from gossip.engines.agents.log import EventLog, Listener
from gossip.engines.building import agent_engine, compiled_engine
from gossip.engines.messaging import MessageEngine
from gossip.runs.engine_choice import job_of
from gossip.runs.experiment import Experiment
from gossip.runs.observer import Observer
from gossip.runs.referee import Referee
from gossip.world.events import Event
from gossip.world.state import World

_WATCHED_NODES = 64
_MAX_SNAPSHOT_NUMBERS = 250_000_000
_WORK_FOR_EVENTS, _WORK_FOR_SIGNALS = 2_000_000, 20_000_000  # numbers read to measure them


class Tracking:
    """With `is_open`, the agents can take events that were not stated beforehand."""

    def __init__(
        self,
        experiment: Experiment,
        seed: int,
        engine: str,
        listener: Listener | None = None,
        *,
        is_open: bool = False,
    ) -> None:
        self.experiment, self.seed = experiment, seed
        settings, self._method = experiment.settings, experiment.method
        rows, n = self._method.constraints, experiment.network.n
        numbers = len(settings.snapshots) * (n + rows.rows) * experiment.c.shape[1]
        if numbers > _MAX_SNAPSHOT_NUMBERS:
            raise InputError("These snapshots would take over 2 GB. Ask for fewer.")
        self.schedule = experiment.schedule(seed)
        self.size = experiment.size
        self.cancel = threading.Event()
        self.is_ideal = settings.is_ideal and not is_open
        self.happened: list[Event] = []
        self.changes = 0  # those events, and the rows of a signal that have come
        self.snapshots: list[tuple[int, Floats, Floats | None]] = []
        self.watched = np.unique(np.linspace(0, n - 1, _WATCHED_NODES).round().astype(int))
        self.recorder, self.tariff = experiment.recorder(settings.record_every), experiment.tariff
        self._snapshots_due = list(reversed(settings.snapshots))
        self._observer = None if experiment.events else experiment.observer
        self._time_budget: float | None = None  # counted from the last event
        self._last_step = math.inf  # a tight loop's form of a time limit
        self._has_converged = False
        self._log: EventLog | None = None

        job = job_of(experiment, is_open=is_open)
        compiled = compiled_engine(job, self.schedule) if engine == "compiled" else None
        self.engine = compiled or agent_engine(job, self.schedule)
        self._messaging = self.engine if isinstance(self.engine, MessageEngine) else None
        self._referee = Referee(experiment, self.engine, lambda: self.observer)
        if listener:
            self._log = EventLog(self.agents, listener)
        if self._messaging:
            self._messaging.on_change = self._on_change
            with np.errstate(all="ignore"):
                self._messaging.begin(experiment.events, experiment.inputs.signal)
        self._take_snapshots()

    @property
    def agents(self) -> AgentEngine:
        """The engine, for a caller that has asked for the agents."""
        assert isinstance(self.engine, AgentEngine)
        return self.engine

    @property
    def world(self) -> World | None:
        """None in a tight loop, where nothing changes."""
        return self._messaging.world if self._messaging else None

    @property
    def observer(self) -> Observer:
        """For the network as it is now. After events it is made only when needed."""
        if self._observer is None:
            assert self.world
            self._observer = Observer.of_world(
                self._method.constraints, self.world, self.experiment.aim
            )
        return self._observer

    def run(self, progress: Progress | None = None) -> tuple[Status, Trace]:
        experiment, settings, messaging = self.experiment, self.experiment.settings, self._messaging
        end, limits = settings.time, experiment.forecast.limits
        if messaging and (not self.is_ideal or not self._method.has_tight_loop):
            limits = replace(limits, budget=None)  # steps may never come, so it is one of time
            if end is None and (settings.steps is None or not self._method.has_tight_loop):
                self._time_budget = experiment.forecast.time_budget(self.schedule.rate)
                end = max(self.time, messaging.last_event, self.schedule.begins) + self._time_budget
        if messaging:
            messaging.halt_at(end)
        elif end is not None:
            self._last_step = self.schedule.steps_by(end)
        exhaustive = experiment.forecast.is_exhaustive
        status, trace = drive(self, limits, self.recorder, progress, exhaustive=exhaustive)
        self._time_budget = None
        if messaging and messaging.is_idle and not self.steps:
            notice(f"{experiment.variant} has counts_steps, but never called net.count_step().")
        if messaging:  # the idle wait for a contact trace's first meeting is no part of the run
            times = trace["time"]
            times[0] = max(times[0], times[1:].min(initial=self.schedule.begins))
        else:
            trace["time"] = self.schedule.times(trace["step"])
            if status is Status.TIME_LIMIT:
                trace["time"][-1] = end
        return status, trace

    @property
    def steps(self) -> int:
        return self.engine.steps

    @property
    def time(self) -> float:
        return self.engine.time

    @property
    def x(self) -> Floats:
        """A run that has converged, or had its last meeting, ends with its exchanges settled."""
        has_ended = self._has_converged or self._is_past_last_meeting
        is_settled = has_ended and self._method.has_duals
        return np.asarray((self.engine.settled_values() if is_settled else self.engine.values())[0])

    @property
    def y(self) -> Floats | None:
        return self.engine.duals() if self._method.has_duals else None

    @property
    def _is_past_last_meeting(self) -> bool:
        messaging = self._messaging
        return messaging is not None and messaging.halted and self.time >= self.schedule.ends

    def advance(self, until: int) -> Status | None:
        self._has_converged = False
        if self.cancel.is_set():
            return Status.INTERRUPTED
        if self._snapshots_due:
            until = min(until, self._snapshots_due[-1])
        if self.steps >= self._last_step:
            return Status.TIME_LIMIT
        self.engine.advance(int(min(until, self._last_step)))
        self._take_snapshots()
        if not (messaging := self._messaging):
            return None
        if messaging.is_idle and (verdict := self._referee.when_idle(self.schedule.rate)):
            return verdict
        if messaging.halted and self._time_budget:
            end = messaging.last_event + self._time_budget
            if end > self.time * (1 + 1e-9):  # a process has added events since the start
                messaging.halt_at(end)
        if messaging.halted:
            return Status.TIME_LIMIT
        return (
            Status.STALLED
            if messaging.is_cut_off and self.experiment.settings.time is None
            else None
        )

    def within(self, tol: float) -> bool:
        self._has_converged = not self.engine.pending and bool(self._referee.converged()[0])
        return self._has_converged

    def distance(self) -> float:
        return float(self._referee.distances()[0])

    def diagnose(self, stuck: bool) -> Status | None:
        verdict: Status | None = self._referee.diagnose(np.array([stuck]))[0]
        return verdict

    def measure(self) -> dict[str, Any]:
        x, observer, messages = (
            self.x,
            self.observer,
            self.engine.sent + self.tariff.opening_messages,
        )
        row = {
            "step": self.steps,
            "time": self.time,
            "messages": messages,
            "bits": float(self.tariff.bits(messages)),
            **observer.measure(x, self.y, None if self.changes else self.experiment.row_decay),
            "watched": np.where(observer.live[self.watched], x[0, self.watched], np.nan),
        }
        if self.experiment.inputs.signal:
            row["target"] = math.nan if observer.target is None else observer.target[0]
        return row

    def _take_snapshots(self) -> None:
        while self._snapshots_due and self._snapshots_due[-1] <= self.steps:
            y = self.y
            self.snapshots.append(
                (self._snapshots_due.pop(), self.x.copy(), None if y is None else y.copy())
            )

    def _on_change(self, change: Event | int, has_happened: bool) -> None:
        """`change` is an event, or the number of a batch of the signal."""
        signal = self.experiment.inputs.signal
        if isinstance(change, Event):
            stated, number = len(self.experiment.events), len(self.happened) + 1
            gets_rows = self._gets_rows(number, stated, _WORK_FOR_EVENTS)
        else:
            assert signal
            gets_rows = self._gets_rows(change + 1, len(signal.times), _WORK_FOR_SIGNALS)
        if has_happened:
            self.changes += 1
            self._observer = None
            if isinstance(change, Event):
                self.happened.append(change)
            if self._log:
                self._log.change(change, signal)
        if gets_rows:
            self.recorder.add(self.measure())

    def _gets_rows(self, number: int, stated: int, work: int) -> bool:
        """A row on either side shows the jump, but reads the whole network.

        So of many changes to a large one only some get theirs, the last among them.
        """
        affordable = max(32, work // (self.size + 8_000))
        return (number - stated) % math.ceil(max(stated, number) / affordable) == 0
