"""Carries agents' messages along their links, and counts them."""

import copy
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from heapq import heappush
from typing import Any

import simpy

from gossip.core.streams import next_uniform
from gossip.engines.messaging import ARRIVAL_RANK
from gossip.jit.functions import substituted
from gossip.world.channels import wire as channel

_copies = substituted(channel.copies, {next_uniform: next})
_delay = substituted(channel.delay, {next_uniform: next})


@dataclass(slots=True, eq=False)
class Agent:
    """A node's record and links, which its handlers see, and what only the engine does."""

    index: int
    node: Any
    links: list[Any]
    incoming: list[Any]
    ports: list["Port"]  # of its `links`
    round_trip: float
    is_alive: bool
    timer: object = None  # the one that counts; any other has been replaced


@dataclass(slots=True, eq=False)
class Port:
    """Where a link leads."""

    wire: Any
    sender: Agent
    receiver: Agent
    far_link: Any
    doomed: int = 0  # how many of the next messages to arrive are lost


# A message on its way. Once it is posted, it has a serial number for the log.
Flight = tuple[Port, Any, int]
# Told what has become of a flight.
Witness = Callable[[str, Flight], None]


class Environment(simpy.Environment):
    def schedule_at(self, event: simpy.Event, rank: Any, time: float) -> None:
        """SimPy takes a delay, and adding that to the present could round away from `time`."""
        heappush(self._queue, (time, rank, next(self._eid), event))


class Timer(simpy.Event):
    """Calls back at a time. It is SimPy's `Timeout` with a rank, and without its checks."""

    _ok = True

    def __init__(self, env: Environment, time: float, rank: int, call: Any, value: Any) -> None:
        self.env = env
        self.callbacks = [call]
        self._value = value
        env.schedule_at(self, rank, time)


class Post:
    """What takes no time waits in `instant`, to be delivered within the same event."""

    def __init__(
        self,
        env: Environment,
        faults: Any,
        draws: Iterator[float],
        on_arrival: Callable[[Timer], None],
        *,
        is_radio: bool,
    ) -> None:
        self._env, self._faults, self._draws, self._on_arrival = env, faults, draws, on_arrival
        self._is_radio = is_radio
        self.instant: deque[Flight] = deque()
        self.witness: Witness | None = None
        self.disturb: Callable[[Any], None] | None = None
        self.deadline = math.inf  # the end of the round: a message that is later is lost
        self.longest_wait = 0.0
        self.sent = self.delivered = self.lost = self.duplicated = 0
        self.waiting = 0  # messages and timers
        self._serial = 0

    def carry(self, outbox: deque[Flight], now: float) -> None:
        """Send off all that one handler call has written."""
        self.sent += 1 if self._is_radio else len(outbox)
        while outbox:
            port, message, _ = outbox.popleft()
            self._serial += 1
            flight = port, message, self._serial
            if self.witness:
                self.witness("sent", flight)
            if self.disturb:
                self.disturb(message)
            copies = _copies(port.wire, self._faults, self._draws)
            if not copies:
                self.lose(flight)
            while copies:
                delay = _delay(port.wire, self._faults, self._draws)
                if not delay:
                    self.instant.append(flight)
                elif now + delay > self.deadline:
                    self.lose(flight)
                else:
                    if delay > self.longest_wait:
                        self.longest_wait = delay
                    self.waiting += 1
                    Timer(self._env, now + delay, ARRIVAL_RANK, self._on_arrival, flight)
                if copies := copies - 1:
                    flight = self._duplicate(flight)

    def lose(self, flight: Flight) -> None:
        self.lost += 1
        if self.witness:
            self.witness("lost", flight)

    def _duplicate(self, flight: Flight) -> Flight:
        self.duplicated += 1
        if self.witness:
            self.witness("duplicated", flight)
        return flight[0], copy.deepcopy(flight[1]), flight[2]
