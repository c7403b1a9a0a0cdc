"""Makes an agent of each node's records, steps their SimPy environment, and reads their state."""

import itertools
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np
import simpy

from gossip.core.arrays import Floats, Indices
from gossip.engines import limits
from gossip.engines.agents.crowd import Crowd
from gossip.engines.agents.net import PARKED
from gossip.engines.agents.noise import Noise
from gossip.engines.agents.post import Agent, Environment, Port, Timer
from gossip.engines.engine import Counts
from gossip.engines.messaging import (
    EVENT_RANK,
    HALT_RANK,
    MessageEngine,
)
from gossip.engines.objects import FieldStorage, as_objects, as_value, blank_maker
from gossip.jit.functions import substituted
from gossip.protocols import rules
from gossip.protocols.machine import WakeUp, record_tables
from gossip.variants.method import Method
from gossip.world.channels.links import Links
from gossip.world.clocks.schedule import Schedule
from gossip.world.state import World

# `advance` returns after about this many handler calls even if no step was completed.
_CALLS_AT_ONCE = 20_000
_WAKE_UPS_AT_ONCE = 4096
_FLIGHT_BYTES = 600


class AgentEngine(MessageEngine):
    name = "agents"

    def __init__(
        self, method: Method, world: World, schedule: Schedule, links: Links | None
    ) -> None:
        super().__init__(method, world, schedule, links)
        self.env = Environment()
        self._halt: Timer | None = None
        self._message_bytes = self.machine.message.dtype.itemsize * self._width
        converts = method.sees_vectors or not self.machine.has_own_record
        faults = as_objects(self._channel.faults.records(1))[0]
        storage = FieldStorage(holds_vectors=self._width > 1, converts=converts)
        self._populate(storage)
        self.crowd = Crowd(
            self.env,
            self.machine,
            self._adjacency,
            self.agents,
            self._seed,
            p=self._p,
            setup=_with_objects(self.machine.setup, storage),
            blank=blank_maker(self.machine.message.dtype, storage),
            faults=faults,
            can_fail=self.can_fail,
        )
        self.net, self._post = self.crowd.net, self.crowd.post
        self.net.can_lose = self._can_lose
        if self._links.noise:
            self._post.disturb = Noise(self.machine, faults, self._width)
        if method.in_rounds:
            self.net.present_round, self._post.deadline = 0, 1.0

    def _populate(self, storage: FieldStorage) -> None:
        adjacency, world = self._adjacency, self.world
        records = self._node_layout.records((self._width, world.network.n))[0]
        nodes = as_objects(records, storage)
        self._owns = [node.own for node in nodes] if self.machine.has_own_record else nodes
        if storage.holds_vectors:
            for own, value in zip(self._owns, world.values, strict=True):
                own.x = as_value(value)
                if hasattr(own, "c"):
                    own.c = own.x
        records = self._link_layout.records(len(adjacency.peers))
        self._all_links = links = as_objects(records, storage)
        round_trips, live = self._channel.round_trips.tolist(), world.live.tolist()
        self.agents = agents = [
            Agent(i, node, [], [], [], round_trips[i], live[i]) for i, node in enumerate(nodes)
        ]
        wires = as_objects(self._channel.wires.records(len(links)))
        ends = zip(
            wires, self._owners.tolist(), adjacency.peers.tolist(), adjacency.reverse, strict=True
        )
        self._ports = [Port(wire, agents[i], agents[j], links[far]) for wire, i, j, far in ends]
        self._connect(0)

    def _connect(self, phase: int) -> None:
        """Give each agent its links in this round of the period."""
        adjacency, links = self._adjacency, self._all_links
        part = slice(phase * adjacency.nodes, (phase + 1) * adjacency.nodes)
        bounds = (
            each[part].tolist()
            for each in (adjacency.starts, adjacency.outs, adjacency.ins, adjacency.starts[1:])
        )
        for agent, start, outs, ins, end in zip(self.agents, *bounds, strict=True):
            agent.links, agent.ports = links[start:outs], self._ports[start:outs]
            agent.incoming = agent.links if (ins, end) == (start, outs) else links[ins:end]

    @property
    def steps(self) -> int:
        return self.net.steps

    @property
    def time(self) -> float:
        return float(self.env.now)

    @property
    def longest_wait(self) -> float:
        return self._post.longest_wait

    @property
    def sent(self) -> int:
        return self.crowd.sent

    @property
    def counts(self) -> Counts:
        post = self._post
        return Counts(
            self.sent, post.delivered, post.lost, self._tally("declined"), post.duplicated
        )

    def advance(self, until: int) -> None:
        """Go on to step `until`, to the time set by `halt_at`, or for a short while."""
        net, post, step = self.net, self._post, self.env.step
        self.is_idle = False
        if post.waiting * (_FLIGHT_BYTES + self._message_bytes) > limits.QUEUE_BYTES:
            raise limits.queue_is_full(post.waiting)
        enough = post.delivered + post.lost + _CALLS_AT_ONCE
        # Counters wrap around on purpose, and a diverging run is the observer's to report.
        with np.errstate(all="ignore"):
            for _ in range(_CALLS_AT_ONCE):
                if net.steps >= until or self.halted or post.delivered + post.lost > enough:
                    return
                step()
                if self.is_idle or (self.has_had_events and self.is_cut_off):
                    return

    def halt_at(self, time: float | None) -> None:
        def ring(timer: Timer) -> None:
            self.halted = self.halted or timer is self._halt  # or that limit has been lifted

        self.halted, self._halt = False, None
        if time is not None:
            self._halt = Timer(self.env, max(self.time, time), HALT_RANK, ring, None)

    def wait_for(self, process: simpy.Process) -> None:
        """Count a process as pending until it ends."""
        self.pending += 1
        process.callbacks.append(lambda _: setattr(self, "pending", self.pending - 1))

    def own_records(self, low: int = 0, high: int | None = None) -> list[Any]:
        """The variant's fields of these nodes, as they stand now."""
        owns = self._owns[low:high]
        if self._method.is_lazy:
            owns = list(map(self._method.copy_of, owns))  # measuring must not disturb the run
            update = substituted(rules.bring_up_to_date, self._method.own_rules)
            for own in owns:
                update(own, self.steps, self.time, self._p)
        return owns

    def values(self, low: int = 0, high: int | None = None) -> Floats:
        return self._read("x", self.own_records(low, high))[None]

    def links(self, name: str) -> Floats:
        return self._read(name, self._all_links)

    def table(self, table: str, name: str) -> Floats:
        return self._read(name, getattr(self.net.setup, table))

    def _read(self, name: str, holders: list[Any]) -> Floats:
        numbers = list(map(attrgetter(name), holders))
        if self._width > 1:
            numbers = [np.broadcast_to(each, self._width) for each in numbers]
        return (
            np.atleast_2d(np.array(numbers, float).T)
            if holders
            else np.empty((self.world.values.shape[1], 0))
        )

    def _start_nodes(self) -> None:
        self.crowd.call_all(self.machine.handlers.start, self.agents)
        if not self.world.network.m:
            return
        if self._method.in_rounds:
            self.env.process(self.crowd.keep_rounds(self._connect, has_slots=self._has_slots))
        else:
            pages = map(self._page_of_wake_ups, itertools.count(0, _WAKE_UPS_AT_ONCE))
            self.crowd.follow_clocks(self.machine.coordinate(itertools.chain.from_iterable(pages)))

    def _page_of_wake_ups(self, done: int) -> Iterator[WakeUp]:
        times, nodes, turns, seeds = self._schedule.wake_ups(done, _WAKE_UPS_AT_ONCE)
        return zip(times.tolist(), nodes.tolist(), turns.tolist(), seeds, strict=True)

    def _at(self, time: float, act: Callable[[], None]) -> None:
        Timer(self.env, time, EVENT_RANK, lambda _: act(), None)

    def _sum_over_nodes(self, name: str) -> int:
        return sum(getattr(agent.node, name) for agent in self.agents)

    def _set_alive(self, node: int, is_alive: bool) -> None:
        self.agents[node].is_alive = is_alive

    def _set_carrying(self, links: Indices, carry: Any) -> None:
        for link, carries in zip(links.tolist(), carry.tolist(), strict=True):
            self._ports[link].wire.carries = carries

    def _ring_parked_timers(self, nodes: slice) -> None:
        self.net.can_lose = self._can_lose
        for agent in self.agents[nodes]:
            if agent.timer is PARKED:
                self.crowd.start_timer(agent, 0.0)

    def _report_links(self, links: Indices) -> None:
        for at in links.tolist():
            link, port = self._all_links[at], self._ports[at]
            if link.working != port.wire.carries:
                link.working = port.wire.carries
                self.crowd.call(port.sender, self.machine.handlers.link_changed, link)
        self.crowd.deliver_instant()

    def _rebase(self, nodes: Indices, old: Floats, new: Floats) -> None:
        for node, before, after in zip(nodes.tolist(), old, new, strict=True):
            self._method.rebase(
                self._owns[node], self._as_held(before), self._as_held(after), self._p
            )

    def _report_values(self, nodes: Indices, changes: Floats) -> None:
        handler = self.machine.handlers.value_changed
        for node, change in zip(nodes.tolist(), changes, strict=True):
            self.crowd.call(self.agents[node], handler, self._as_held(change))
        self.crowd.deliver_instant()

    def _as_held(self, coordinates: Floats) -> Any:
        return coordinates if self._method.sees_vectors else as_value(coordinates)

    def _wake_on(self, link: int) -> None:
        self.crowd.wake_now(self._ports[link].sender, self._all_links[link].slot)

    def _doom_next(self, link: int) -> None:
        self._ports[link].doomed += 1


def _with_objects(setup: Any, storage: FieldStorage) -> Any:
    """The setup, with each array of records as a list of objects."""
    tables = {name: as_objects(table, storage) for name, table in record_tables(setup).items()}
    return setup._replace(**tables)
