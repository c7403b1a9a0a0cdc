"""Two kinds of SimPy event, and all that touches SimPy's private fields."""

from collections.abc import Callable, Iterator
from heapq import heappush

import simpy
from simpy.events import NORMAL, EventPriority


class _EndlessProcess(simpy.Process):
    """It can end only by an exception."""


class Environment(simpy.Environment):
    failure: BaseException | None = None

    def start(self, process: Iterator[simpy.Event]) -> None:
        """Before time has passed: run an endless process up to its first wait."""
        _EndlessProcess(self, process)  # type: ignore[arg-type]
        self.step()

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0
    ) -> None:
        """A handler's exception comes out at once. SimPy would raise a copy of it, later."""
        if isinstance(event, _EndlessProcess):
            self.failure = event._value
            raise event._value
        super().schedule(event, priority, delay)


class Alarm(simpy.Event):
    """A `Timeout` with a rank among equal times, which can be set again once it has rung."""

    __slots__ = ("_ok", "_value", "callbacks", "env")

    def __init__(self, env: Environment) -> None:
        self.env, self._ok, self._value = env, True, None

    def set(self, time: float, rank: int, call: Callable[["Alarm"], None] | None = None) -> "Alarm":
        """SimPy takes a delay, and adding that to the present could round away from `time`."""
        env, self.callbacks = self.env, [call] if call else []
        heappush(env._queue, (time if time > env._now else env._now, rank, next(env._eid), self))  # type: ignore[misc]
        return self


class Inbox(simpy.Event):
    """What one process waits for, again and again.

    Unlike a `Store`, it hands an item over without a turn in SimPy's queue. So an exchange that
    takes no time is one event, which nothing else can see half done.
    """

    __slots__ = ("_ok", "_value", "callbacks", "env")

    def __init__(self, env: Environment) -> None:
        super().__init__(env)
        self._ok = True

    def put(self, item: object) -> None:
        self._value = item
        self.callbacks.pop()(self)
