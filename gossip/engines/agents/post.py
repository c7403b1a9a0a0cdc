"""Carries agents' messages along their links, and rings their timers."""

import copy
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from gossip.core.streams import next_uniform
from gossip.engines.agents.scheduling import Alarm, Environment, Inbox
from gossip.engines.limits import Limits
from gossip.engines.rounds import ARRIVAL_RANK, RunState
from gossip.jit.functions import substituted
from gossip.protocols.net import Link, Record
from gossip.world.channels.wire import TOO_LATE, Wire, arrives, copies, delay

# Python draws faster from an iterator, which gives the same numbers a page at a time.
_copies: Callable[..., int] = substituted(copies, {next_uniform: next})
_delay: Callable[..., float] = substituted(delay, {next_uniform: next})


@dataclass(slots=True)
class Port:
    """Where a link leads."""

    wire: Wire
    sender: int
    receiver: int
    far_link: Link
    inbox: Inbox  # the receiver's


class Packet:
    """It has no constructor, which would cost a tenth of a step."""

    __slots__ = ("message", "port", "serial")
    port: Port
    message: Record
    serial: int  # given by the log


class Log(Protocol):
    def message(self, fate: str, packet: Packet) -> None: ...

    def step(self, node: int) -> None: ...


class Post:
    def __init__(
        self, env: Environment, state: RunState, limits: Limits, draws: Iterator[float]
    ) -> None:
        self.env, self.state, self.limits, self._draws = env, state, limits, draws
        self.log: Log | None = None
        self.disturb: Callable[[Record], None] | None = None
        self.room = limits.waiting  # for further messages and timers
        self.rings, self._last_ring = 0, 0.0  # of timers, since time last passed
        self.outbox: deque[Packet] = deque()  # what the running handler has written
        self._arrived: deque[Packet] = deque()
        self.is_direct = False

    def set_direct(self, is_direct: bool) -> None:
        """Where nothing can befall a message, and nobody watches, to write it is to arrive."""
        self.is_direct, self.outbox = is_direct, self._arrived if is_direct else deque()

    def dispatch(self, sender: int) -> None:
        """Send off all that one call of a handler has written."""
        if outbox := self.outbox:
            self.state.sent += 1 if self.state.is_radio else len(outbox)
            while outbox:
                self._transmit(outbox.popleft())
        if self.log and self.state.counts_steps:
            self.log.step(sender)

    def deliver(self, packet: Packet | None = None, _: Alarm | None = None) -> None:
        """Hand over what has arrived, and then the replies that take no time."""
        arrived, state, calls = self._arrived, self.state, 0
        if packet:
            arrived.append(packet)
        while arrived:
            packet = arrived.popleft()
            if self.is_direct:
                state.sent = state.delivered = state.sent + 1
            elif not arrives(packet.port.wire, state):
                self._lose(packet)
                continue
            elif self.log:
                self.log.message("delivered", packet)
            packet.port.inbox.put(packet)
            del packet.message  # or the receiver would hold on to it until its next event
            self.room += 1
            if (calls := calls + 1) > self.limits.calls_at_an_instant:
                raise self.limits.time_stands_still()

    def start_timer(self, inbox: Inbox, wait: float) -> Alarm:
        self._take_room()
        if wait > self.state.longest_wait:
            self.state.longest_wait = wait
        return Alarm(self.env).set(self.env.now + wait, ARRIVAL_RANK, partial(self._ring, inbox))

    def _transmit(self, packet: Packet) -> None:
        wire, state, now = packet.port.wire, self.state, self.env.now
        if self.log:
            self.log.message("sent", packet)
        if self.disturb:
            self.disturb(packet.message)
        if not (left := _copies(wire, state, self._draws)):
            self._lose(packet)
        while left:
            wait = _delay(wire, state, self._draws, now)
            if wait == TOO_LATE:
                self._lose(packet)
            elif wait:
                Alarm(self.env).set(now + wait, ARRIVAL_RANK, partial(self.deliver, packet))
            else:
                self._arrived.append(packet)
            if left := left - 1:
                self._take_room()
                packet = copy.copy(packet)
                packet.message = copy.deepcopy(packet.message)
                if self.log:
                    self.log.message("duplicated", packet)

    def _lose(self, packet: Packet) -> None:
        self.room += 1
        if self.log:
            self.log.message("lost", packet)

    def _take_room(self) -> None:
        self.room -= 1
        if self.room < 0:
            raise self.limits.queue_is_full()

    def _ring(self, inbox: Inbox, timer: Alarm) -> None:
        self.room += 1
        self.rings = self.rings + 1 if self.env.now == self._last_ring else 1
        self._last_ring = self.env.now
        if self.rings > self.limits.calls_at_an_instant:
            raise self.limits.time_stands_still()
        inbox.put(timer)
        self.deliver()
