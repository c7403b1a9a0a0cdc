"""An engine under observation: the iteration that the driver advances for one run."""

import math
from dataclasses import replace

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.driver import Progress, drive
from gossip.core.errors import InputError, notice
from gossip.core.status import Status
from gossip.core.trace import Row, Trace
from gossip.engines.agents.engine import AgentEngine
from gossip.engines.agents.log import EventLog, Listener
from gossip.engines.building import agent_engine, compiled_engine
from gossip.engines.messaging import MessageEngine
from gossip.runs.assembly import Assembly
from gossip.runs.engine_choice import job_of
from gossip.runs.observer import Observer
from gossip.runs.trials import Trials, recorder_for
from gossip.variants.bits import Tariff
from gossip.world.events import Event
from gossip.world.measures.measure import Measure
from gossip.world.options import RECORD_EVERY, SNAPSHOTS, STEPS, TIME
from gossip.world.state import World

_WATCHED_NODES = 64
_MAX_SNAPSHOT_NUMBERS = 250_000_000


def tariff_of(assembly: Assembly) -> Tariff:
    can_fail = not assembly.parts.links.are_ideal
    return assembly.method.tariff(assembly.c.shape[1], can_fail=can_fail)


class Tracking(Trials):
    """With `is_open`, the agents can take events that were not stated beforehand."""

    def __init__(
        self,
        assembly: Assembly,
        seed: int,
        engine: str,
        listener: Listener | None = None,
        *,
        is_open: bool = False,
    ) -> None:
        options, method, (n, width) = assembly.options, assembly.method, assembly.c.shape
        if len(options[SNAPSHOTS]) * (n + method.constraints.rows) * width > _MAX_SNAPSHOT_NUMBERS:
            raise InputError("These snapshots would take over 2 GB. Ask for fewer.")
        schedule, job = (
            assembly.parts.clock.schedule(method, seed),
            job_of(assembly, is_open=is_open),
        )
        compiled = compiled_engine(job, schedule) if engine == "compiled" else None
        super().__init__(assembly, schedule, compiled or agent_engine(job, schedule))

        self.seed, self.tariff = seed, tariff_of(assembly)
        self.recorder = recorder_for(assembly, options[RECORD_EVERY])
        self.happened: list[Event] = []
        self.snapshots: list[tuple[int, Floats, Floats | None]] = []
        self.watched = np.unique(np.linspace(0, n - 1, _WATCHED_NODES).round().astype(int))
        self._snapshots_due = list(reversed(options[SNAPSHOTS]))
        self._changes, self._measures = assembly.parts.changes, assembly.parts.of_kind(Measure)
        self._observer = None if self._changes.events else assembly.observer
        self._time_budget: float | None = None  # counted from the last event
        self._has_converged = False

        self._messaging = self.engine if isinstance(self.engine, MessageEngine) else None
        self._log = EventLog(self.agents, listener) if listener else None
        if self._messaging:
            self._messaging.on_change = self._on_change
            with np.errstate(all="ignore"):
                self._messaging.begin(*self._changes)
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
        """For the network as it is now. After a change it is made only when needed."""
        if self._observer is None:
            assert self.world
            aim = self.assembly.parts.aim(self.world.network.n)
            self._observer = Observer.of_world(self.assembly.method.constraints, self.world, aim)
        return self._observer

    def run(self, progress: Progress | None = None) -> tuple[Status, Trace]:
        assembly, messaging = self.assembly, self._messaging
        forecast, has_tight_loop = assembly.forecast, assembly.method.has_tight_loop
        end, limits = assembly.options[TIME], forecast.limits
        if messaging and (messaging.can_fail or not has_tight_loop):
            limits = replace(limits, budget=None)  # steps may never come, so it is one of time
            if end is None and (assembly.options[STEPS] is None or not has_tight_loop):
                budget = forecast.time_budget(self.schedule.rate)
                self._time_budget = assembly.parts.links.detection + budget
                end = max(self.time, messaging.last_event, self.schedule.begins) + self._time_budget
        if messaging:
            messaging.halt_at(end)
        status, trace = drive(
            self, limits, self.recorder, progress, exhaustive=forecast.is_exhaustive
        )
        self._time_budget = None
        if messaging and messaging.is_idle and not self.steps and not has_tight_loop:
            notice(f"{assembly.variant} has counts_steps, but never called net.count_step().")
        if messaging:  # the idle wait for a late first step is no part of the run
            times = trace["time"]
            times[0] = max(times[0], times[1:].min(initial=self.schedule.begins))
        else:
            trace["time"] = self.schedule.times(trace["step"])
            trace["time"][-1:] = self.end_times(trace["step"][-1:], np.array([status], object))
        return status, trace

    @property
    def time(self) -> float:
        return self.engine.time

    @property
    def x(self) -> Floats:
        """A run that has converged, or had its last step, ends with its exchanges settled."""
        messaging = self._messaging
        is_over = messaging is not None and messaging.halted and self.time >= self.schedule.ends
        is_settled = (self._has_converged or is_over) and self.assembly.method.has_duals
        return np.asarray((self.engine.settled_values() if is_settled else self.engine.values())[0])

    @property
    def y(self) -> Floats | None:
        return self.engine.duals() if self.assembly.method.has_duals else None

    def advance(self, until: int) -> Status | None:
        self._has_converged = False
        if status := super().advance(min([until, *self._snapshots_due[-1:]])):
            return status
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
        is_at_rest = messaging.is_cut_off and not self.assembly.method.is_lazy
        return Status.STALLED if is_at_rest and self.assembly.options[TIME] is None else None

    def within(self, tol: float) -> bool:
        self._has_converged = super().within(tol)
        return self._has_converged

    def measure(self) -> Row:
        x, y, observer, world = self.x, self.y, self.observer, self.world
        messages = self.engine.sent + self.tariff.opening_messages
        row_decay = (
            None if world and not world.is_as_at_first else self.assembly.prediction.row_decay
        )
        row = {
            "step": self.steps,
            "time": self.time,
            "messages": messages,
            "bits": float(self.tariff.bits(messages)),
            **observer.measure(x, y, row_decay),
            "watched": np.where(observer.live[self.watched], x[0, self.watched], np.nan),
        }
        for measure in self._measures:
            row |= measure.columns(observer.target)
        return row

    def _take_snapshots(self) -> None:
        while self._snapshots_due and self._snapshots_due[-1] <= self.steps:
            y = self.y
            self.snapshots.append(
                (self._snapshots_due.pop(), self.x.copy(), None if y is None else y.copy())
            )

    def _on_change(self, change: Event | int, has_happened: bool) -> None:
        """A row on either side shows the jump, but reads the whole network.

        So of many changes to a large one only some get theirs, the last among them.
        """
        number, stated, work = self._changes.rank(change, len(self.happened))
        if has_happened:
            self._observer = None
            if isinstance(change, Event):
                self.happened.append(change)
            if self._log:
                self._log.change(change, self._changes.signal)
        affordable = max(32, work // (self.size + 8_000))
        if (number - stated) % math.ceil(max(stated, number) / affordable) == 0:
            self.recorder.add(self.measure())
