"""Schedules that follow a plan rather than Poisson clocks. Each serves a single trial."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from gossip.core.arrays import Floats, Indices
from gossip.world.clocks.schedule import Schedule
from gossip.world.clocks.wake_times import LAST_STEP


class Scripted(Schedule, ABC):
    is_scripted = True

    def next_times(self, done: int, count: int, trial: int = 0) -> Floats:
        return self.times(np.arange(done + 1, done + count + 1))

    def steps_by(self, time: float, trial: int = 0) -> int:
        low, high = 0, LAST_STEP
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.times(middle)[0] <= time else (low, middle)
        return low

    def turns(self, done: int, count: int) -> NDArray[np.uint32]:
        return (self._script(done, count) // 2).astype(np.uint32)

    def _starting(self, done: int, seeds: NDArray[np.uint64]) -> Indices:
        return self._script(done, len(seeds))

    @abstractmethod
    def _script(self, done: int, count: int) -> Indices:
        """Which of the `starters` wakes at each of these steps."""
