"""A run under observation whose trace also keeps the state of the whole network."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gossip.core.arrays import Sparse
from gossip.core.status import Status
from gossip.core.trace import Recorder, Row
from gossip.engines.agents.log import Listener
from gossip.runs.assembly import Assembly
from gossip.runs.tracking import Tracking
from gossip.world.options import SEED

_MAX_FRAMES = 1_500


@dataclass(frozen=True)
class Budget:
    """What one film may take."""

    page_bytes: float = 2_700_000
    opening_frames: int = 1_000
    work: float = math.inf  # messages and wake-ups, after which the run is cut short
    density: int = 48  # later frames while the run grows e-fold

    def shared_by(self, films: int) -> "Budget":
        return replace(self, page_bytes=self.page_bytes / films, work=self.work / films)


def has_flows(assembly: Assembly) -> bool:
    """Whether a coordinate's change is what has crossed the edges. Matrices mix coordinates."""
    return assembly.method.has_duals and assembly.setting.matrices is None


class Camera(Tracking):
    """Rows gain a column for each node or edge; of vectors, they hold the first coordinate."""

    def __init__(
        self,
        assembly: Assembly,
        engine: str,
        budget: Budget,
        listener: Listener | None = None,
        *,
        is_open: bool = False,
    ) -> None:
        super().__init__(assembly, assembly.options[SEED], engine, listener, is_open=is_open)
        self.recorder = _FrameRecorder(budget.density)
        self.is_cut_short = False
        self._most_work = budget.work
        self._scene: Row = {}
        self._to_flows: Sparse = None
        self._has_flows = has_flows(assembly)

    def advance(self, until: int) -> Status | None:
        if self._most_work < math.inf:
            # A tight loop keeps no time, and wastes no wake-ups.
            wake_ups = 0 if math.isnan(self.time) else self.time * self.assembly.setting.network.n
            counts = self.engine.counts
            self.is_cut_short = counts.delivered + counts.lost + wake_ups > self._most_work
        return Status.STEP_LIMIT if self.is_cut_short else super().advance(until)

    def measure(self) -> Row:
        if self._scene.get("events") != len(self.happened):
            self._set_scene()
        row, observer, y = super().measure(), self.observer, self.y
        private = (self.world.values if self.world else self.assembly.c)[:, 0].copy()
        weights = self.assembly.method.constraints.weights * observer.live
        return {
            **row,
            **self._scene,
            "time": np.maximum(row["time"], self.schedule.begins),
            "x": self.x[0].copy(),
            "flows": self._to_flows @ y[0] if self._has_flows and y is not None else np.empty(0),
            "private": private,
            "live": observer.live,
            "average": np.average(private, weights=weights) if weights.any() else math.nan,
            "target": math.nan if observer.target is None else observer.target[0],
            "targets": np.broadcast_to(observer.targets[0], private.shape),
            "optimum": observer.optimum,
        }

    def _set_scene(self) -> None:
        """What only an event can change."""
        rows = self.assembly.method.constraints
        working = self.world.working.copy() if self.world else np.ones(rows.network.m, bool)
        self._to_flows = rows.flow_matrix(working) if self._has_flows else None
        parts = rows.network.with_edges(rows.can_fire(working)).components()
        self._scene = {"events": len(self.happened), "working": working, "parts": parts}


class _FrameRecorder(Recorder):
    """Every run is sampled at the same steps, so that runs can share a cursor."""

    def __init__(self, density: int) -> None:
        super().__init__(size=0, density=density)

    def expect(self, steps: int) -> None:
        """A film needs its early frames, however long the run."""

    def add(self, row: Row) -> None:
        # The rows on either side of a change must not move the steps that are due.
        due = self.due if row["step"] < self.due else None
        super().add(row)
        self.due = due or self.due
        if len(self._rows) > _MAX_FRAMES:
            # Only many changes make so many rows, and then the late ones matter like the early.
            times = np.array([each["time"] for each in self._rows])
            even = np.linspace(times[0], times[-1], _MAX_FRAMES // 2)
            kept = {0, *(np.searchsorted(times, even, "right") - 1).tolist()}
            self._rows = [self._rows[k] for k in sorted(kept)]
