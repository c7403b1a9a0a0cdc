"""Schedules that follow a plan rather than Poisson clocks. Each serves a single trial."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gossip.core.arrays import Floats, Indices
from gossip.core.streams import random_bits, uniform
from gossip.network.graph import Contacts
from gossip.variants.method import Method
from gossip.world.clocks.schedule import Schedule
from gossip.world.clocks.wake_times import LAST_STEP

_STEPS_A_PAGE = 4096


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


class Cycles(Scripted):
    """In each unit of time every node wakes once, at even intervals and in a fresh random order."""

    def __init__(self, method: Method, seed: ArrayLike) -> None:
        super().__init__(method, seed)
        self._nodes = method.constraints.network.n
        self._page_length = self._nodes * math.ceil(_STEPS_A_PAGE / self._nodes)
        self._page: tuple[int, Indices] | None = None

    def times(self, steps: ArrayLike, trials: ArrayLike = 0) -> Floats:
        return np.ravel(np.divide(steps, self._nodes))

    def _script(self, done: int, count: int) -> Indices:
        first, offset = divmod(done, self._page_length)
        numbers = range(first, (done + count - 1) // self._page_length + 1)
        pages = [self._page_number(number) for number in numbers]
        return (pages[0] if len(pages) == 1 else np.concatenate(pages))[offset : offset + count]

    def _page_number(self, number: int) -> Indices:
        """Whole cycles. The last page is kept, since steps are asked for a few at a time."""
        if self._page is None or self._page[0] != number:
            steps = np.arange(self._page_length, dtype=np.uint64) + number * self._page_length
            lots = random_bits(self.turn_keys, steps).reshape(-1, self._nodes)
            nodes = np.argsort(lots, kind="stable").ravel()
            self._page = number, self._choices(nodes, steps) if self._draws_edges else 2 * nodes
        return self._page[1]

    def _choices(self, nodes: Indices, steps: NDArray[np.uint64]) -> Indices:
        """Each node picks one of its edges."""
        starts, draws = (
            self._method.adjacency.starts,
            uniform(random_bits(self.choice_keys, steps), 0),
        )
        links = starts[nodes] + (draws * (starts[nodes + 1] - starts[nodes])).astype(int)
        return np.asarray(self._starter_of_link[links])

    @cached_property
    def _starter_of_link(self) -> Indices:
        adjacency = self._method.adjacency
        return np.asarray(2 * adjacency.edges + ~adjacency.is_first_end)


class Meetings(Scripted):
    """The meetings of a trace: once, or again and again with its usual gap between the passes."""

    _draws_edges = True

    def __init__(self, method: Method, seed: ArrayLike, trace: Contacts, *, repeats: bool) -> None:
        super().__init__(method, seed)
        self._trace, self._repeats = trace, repeats
        gaps = np.diff(trace.times)
        self.begins, last = float(trace.times[0]), float(trace.times[-1])
        self._period = last - self.begins + (float(np.median(gaps[gaps > 0])) if gaps.any() else 1)
        self.ends = math.inf if repeats else last
        self.rate = len(trace.times) / self._period

    def times(self, steps: ArrayLike, trials: ArrayLike = 0) -> Floats:
        earlier = np.maximum(np.ravel(np.asarray(steps, np.int64)) - 1, 0)
        passes, places = np.divmod(earlier, len(self._trace.times))
        shifts = passes * self._period if self._repeats else np.where(passes, math.inf, 0)
        return np.asarray(self._trace.times[places] + shifts)

    def _script(self, done: int, count: int) -> Indices:
        return self._trace.starters[np.arange(done, done + count) % len(self._trace.starters)]
