"""Carries agents' messages along their links, and rings their timers."""

import copy
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from gossip.core.streams import next_uniform
from gossip.engines import timing
from gossip.engines.agents.scheduling import Alarm, Environment, Inbox
from gossip.engines.limits import Limits
from gossip.engines.timing import ARRIVAL_RANK, LOST, NO_COPY, RunState, arrives
from gossip.jit.functions import substituted
from gossip.protocols.net import Link, Record
from gossip.world.channels.wire import Wire

# Python draws faster from an iterator, which gives the same numbers a page at a time.
_transit_times: Callable[..., tuple[float, float]] = substituted(
    timing.transit_times, {next_uniform: next}
)


@dataclass(slots=True)
class Port:
    """Where a link leads."""

    wire: Wire
    sender: int
    receiver: int
    far_link: Link
    inbox: Inbox  # the receiver's


@dataclass(slots=True)
class Packet:
    port: Port
    message: Record
    serial: int = 0  # given by the log


class Log(Protocol):
    def message(self, fate: str, packet: Packet) -> None: ...

    def step(self, node: int) -> None: ...


@dataclass(slots=True)
class Post:
    env: Environment
    state: RunState
    limits: Limits
    draws: Iterator[float]
    is_ideal: bool
    disturb: Callable[[Record], None] | None
    log: Log | None = None
    outbox: list[Packet] = field(default_factory=list)  # what the running handler has written
    waiting: int = 0  # messages and timers
    rings: int = 0  # of timers, since time last passed
    _last_ring: float = 0.0
    _arrived: deque[Packet] = field(default_factory=deque)

    def dispatch(self, sender: int) -> None:
        """Send off all that one call of a handler has written."""
        if outbox := self.outbox:
            self.state.sent += 1 if self.state.is_radio else len(outbox)
            if self.is_ideal and not self.log:
                self._arrived.extend(outbox)
            else:
                for packet in outbox:
                    self._transmit(packet)
            outbox.clear()
        if self.log and self.state.counts_steps:
            self.log.step(sender)

    def deliver(self) -> None:
        """Hand over what has arrived, and then the replies that take no time."""
        arrived, state, calls_left = self._arrived, self.state, self.limits.calls_at_an_instant
        while arrived:
            packet = arrived.popleft()
            has_come = arrives(state, packet.port.wire)
            if self.log:
                self.log.message("delivered" if has_come else "lost", packet)
            if has_come:
                packet.port.inbox.put(packet)
            del packet.message  # or the receiver would hold on to it until its next event
            self.waiting -= 1
            calls_left -= 1
            if calls_left < 0:
                raise self.limits.time_stands_still()

    def start_timer(self, inbox: Inbox, delay: float) -> Alarm:
        self.make_room()
        self.state.longest_wait = max(self.state.longest_wait, delay)
        return Alarm(self.env, self.env.now + delay, ARRIVAL_RANK, partial(self._ring, inbox))

    def make_room(self) -> None:
        self.waiting += 1
        if self.waiting > self.limits.waiting:
            raise self.limits.queue_is_full()

    def report_step(self, node: int) -> None:
        if self.log:
            self.log.step(node)

    def _transmit(self, packet: Packet) -> None:
        if self.log:
            self.log.message("sent", packet)
        if self.disturb:
            self.disturb(packet.message)
        now = self.env.now
        delay, second_delay = _transit_times(self.state, packet.port.wire, self.draws, now)
        self._carry(packet, now, delay)
        if second_delay != NO_COPY:
            self.make_room()
            if self.log:
                self.log.message("duplicated", packet)
            twin = Packet(packet.port, copy.deepcopy(packet.message), packet.serial)
            self._carry(twin, now, second_delay)

    def _carry(self, packet: Packet, now: float, delay: float) -> None:
        if delay == LOST:
            self.waiting -= 1
            if self.log:
                self.log.message("lost", packet)
        elif delay:
            Alarm(self.env, now + delay, ARRIVAL_RANK, partial(self._arrive, packet))
        else:
            self._arrived.append(packet)

    def _arrive(self, packet: Packet, _: Alarm) -> None:
        self._arrived.append(packet)
        self.deliver()

    def _ring(self, inbox: Inbox, timer: Alarm) -> None:
        self.waiting -= 1
        self.rings = self.rings + 1 if self.env.now == self._last_ring else 1
        self._last_ring = self.env.now
        if self.rings > self.limits.calls_at_an_instant:
            raise self.limits.time_stands_still()
        inbox.put(timer)
        self.deliver()
