"""Lays a protocol's records out as arrays, and drives the compiled loop between events.

Unless the rules see whole vectors, each coordinate has a lane of its own, and all take one course.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gossip.core.arrays import Floats, Indices
from gossip.core.errors import InputError
from gossip.core.streams import STREAM, stream_key
from gossip.engines import limits
from gossip.engines.engine import Counts
from gossip.engines.event_loop import loop
from gossip.engines.event_loop.calendar import Books, Entry
from gossip.engines.event_loop.lane import Lane
from gossip.engines.event_loop.net import Asked
from gossip.engines.lazy import caught_up
from gossip.engines.messaging import MessageEngine
from gossip.engines.objects import FieldStorage, as_objects, write_back
from gossip.jit.compiling import jit, jit_for
from gossip.jit.functions import substituted
from gossip.protocols.machine import Handlers, Layout, record_tables
from gossip.variants.method import Method
from gossip.world.channels.links import Links
from gossip.world.clocks.schedule import Schedule, WakeUps, fill_wake_ups
from gossip.world.state import World

_WORK_AT_ONCE = 300_000  # calls and messages: a tenth of a second at most
_CACHE_BYTES = 4_000_000
_FIRST_PAGE, _LONGEST_PAGE = 1 << 10, 1 << 16


class EventLoopEngine(MessageEngine):
    name = "compiled"

    def __init__(
        self,
        method: Method,
        world: World,
        schedule: Schedule,
        links: Links | None,
        *,
        allocates: bool = False,
    ) -> None:
        super().__init__(method, world, schedule, links)
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._numbers = itertools.count()
        self._halt = math.inf
        self._woken = 0
        self._work_at_once = max(1, _WORK_AT_ONCE // world.values.shape[1])
        self._wake_ups = self._page_of_wake_ups(_FIRST_PAGE)
        self._lay_out()
        self._clock = self._lanes[0].clock
        run = substituted(loop.run, dict(zip(Handlers(), self.machine.handlers, strict=True)))
        example = self._arguments(self._lanes[0], 0, 0.0)
        self._run = jit_for(run, example, allocates=allocates)
        self.values(0, 0)  # so that a rule which cannot be compiled is found before the run

    def _lay_out(self) -> None:
        adjacency, machine, channel = self._adjacency, self.machine, self._channel
        span = Layout.of(
            loop.Span,
            start=adjacency.starts[:-1],
            outs=adjacency.outs,
            ins=adjacency.ins,
            end=adjacency.starts[1:],
        )
        self._spans = span.records(len(adjacency.outs)).reshape(adjacency.period, -1)
        self._stations = Layout.of(
            loop.Station,
            span=Layout(span.kinds, {name: self._spans[0][name] for name in span.kinds}),
            is_alive=self.world.live,
            round_trip=channel.round_trips,
            node=self._node_layout,
        ).records((self._width, self.world.network.n))
        port = Layout.of(
            loop.Port, far_node=adjacency.peers, far_link=adjacency.reverse, link=self._link_layout
        )
        self._ports = (port | channel.wires).records((self._width, len(adjacency.peers)))
        nodes = self._stations["node"]
        self._owns = nodes["own"] if machine.has_own_record else nodes
        letter = Layout.of(loop.Letter, message=machine.message)
        outbox = letter.records(limits.most_sent_at_once(adjacency) + 2)  # empty between lanes
        entry, control = Layout.of(Entry, message=machine.message).dtype, self._control_layout()
        self._noisy = loop.Noisy(
            outbox.view(float).reshape(len(outbox), -1), self._noisy_columns(letter)
        )
        tables = record_tables(machine.setup)
        self._lanes = [
            Lane(
                controls=control.records(1),
                stations=self._stations[k],
                ports=self._ports[k],
                outbox=outbox,
                changes=np.zeros(self._owns[k]["x"].shape),
                entry=entry,
                parameters=self._parameters.copy(),
                setup=machine.setup._replace(**{name: t.copy() for name, t in tables.items()}),
                most_entries=limits.QUEUE_BYTES // ((entry.itemsize + 12) * self._width),
            )
            for k in range(self._width)
        ]
        for k, lane in enumerate(self._lanes):
            lane.clock["disturbed"] = k

    def _noisy_columns(self, letter: Layout) -> Indices:
        marked = letter.records(1)
        for name in self.machine.noisy if self._links.noise else ():
            marked["message"][name] = 1.0
        return np.flatnonzero(marked.view(float))

    def _control_layout(self) -> Layout:
        def stream(purpose: str) -> Layout:
            kinds = {name: STREAM[name] for name in STREAM.names or ()}
            return Layout(kinds, {"key": stream_key(self._seed, purpose)})

        in_rounds = self._method.in_rounds and self.world.network.m > 0
        rules = Layout.of(
            loop.Rules,
            in_rounds=in_rounds,
            has_slots=self._has_slots,
            counts_steps=self.machine.counts_steps,
            is_radio=self.machine.is_radio,
            most_calls=limits.most_calls_at_an_instant(self._adjacency),
            lanes=self._width,
        )
        # A day of the calendar should hold about one entry, and a wake-up makes about three.
        bustle = (
            len(self._adjacency.peers) / (3 * self._adjacency.period)
            if in_rounds
            else self._schedule.rate
        )
        deadline = 1.0 if in_rounds else math.inf
        return Layout.of(
            loop.Control,
            clock=Layout.of(loop.Clock, deadline=deadline, can_lose=self._can_lose),
            rules=rules,
            books=Layout.of(
                Books,
                days_per_time=3.0 * bustle,
                outgrows_cache=self._ports.nbytes > _CACHE_BYTES,
            ),
            asked=Layout.of(Asked),
            faults=self._channel.faults,
            link_stream=stream("links"),
            protocol_stream=stream("protocol"),
        )

    @property
    def steps(self) -> int:
        return int(self._lanes[0].asked["steps"])

    @property
    def time(self) -> float:
        return float(self._clock["now"])

    @property
    def longest_wait(self) -> float:
        return float(self._clock["longest_wait"])

    @property
    def sent(self) -> int:
        return int(self._clock["sent"])

    @property
    def counts(self) -> Counts:
        carried = {k: int(self._clock[k]) for k in ("sent", "delivered", "lost", "duplicated")}
        return Counts(**carried, declined=self._tally("declined"))

    def advance(self, until: int) -> None:
        """Go on to step `until`, to the time set by `halt_at`, to an event, or for a while."""
        self.is_idle = False
        if self.halted:
            return
        next_event = self._agenda[0][0] if self._agenda else math.inf
        horizon = min(next_event, self._halt)
        if self._go(until, horizon) != loop.AT_HORIZON:
            return
        for lane in self._lanes:
            if horizon > lane.clock["now"]:
                lane.clock["now"], lane.clock["calls_at_this_time"] = horizon, 0
        if next_event <= self._halt:
            heapq.heappop(self._agenda)[2]()
        else:
            self.halted = True

    def halt_at(self, time: float | None) -> None:
        self.halted, self._halt = False, math.inf if time is None else time

    def values(self, low: int = 0, high: int | None = None) -> Floats:
        owns = self._owns[None, :, low:high]
        if self._method.is_lazy:
            owns = caught_up(self._method, owns, self._parameters, self.steps, self.time)
        return _by_coordinate(owns["x"][0])[None]

    def links(self, name: str) -> Floats:
        return _by_coordinate(self._ports["link"][name])

    def table(self, table: str, name: str) -> Floats:
        return _by_coordinate(np.array([getattr(lane.setup, table)[name] for lane in self._lanes]))

    def _arguments(self, lane: Lane, until: int, horizon: float) -> tuple[Any, ...]:
        fixed = self._spans, self._noisy, self._wake_ups, lane.parameters, lane.setup
        return *lane.arrays, *fixed, until, horizon, self._work_at_once

    def _go(self, until: int, horizon: float) -> int:
        """Run every lane until it stops for a reason of its own, or has a new page of wake-ups."""
        courses = {self._run_lane(lane, until, horizon) for lane in self._lanes}
        if len(courses) > 1:
            raise InputError(
                "This variant takes another course for each coordinate of a vector. Declare it "
                "with vectors=False, and run each coordinate in turn."
            )
        reason = courses.pop()[0]
        if reason == loop.NEEDS_WAKE_UPS:
            self._woken += int(self._clock["next_wake_up"])
            size = min(4 * len(self._wake_ups.times), _LONGEST_PAGE)
            self._wake_ups = self._page_of_wake_ups(size)
            for lane in self._lanes:
                lane.clock["next_wake_up"] = 0
        return reason

    def _page_of_wake_ups(self, size: int) -> WakeUps:
        schedule, done = self._schedule, self._woken
        nodes, turns = np.zeros((2, size), np.int64)
        page = WakeUps(schedule.next_times(done, size), nodes, turns, np.zeros(size, np.uint64))
        if self.world.network.m and schedule.is_scripted:
            page.nodes[:], page.turns[:], page.seeds[:] = schedule.wake_ups(done, size)[1:]
        elif self.world.network.m:
            key, scratch = schedule.choice_keys[0], np.empty(2 * size, np.uint32)
            fill = jit(fill_wake_ups, allocates=False)
            fill(page, schedule.sampler, key, schedule.starters, done, scratch)
        else:
            page.times[:] = math.inf  # a lone node has nothing to wake for
        return page

    def _run_lane(self, lane: Lane, until: int, horizon: float) -> tuple[int, int, int, float]:
        while (reason := self._run(*self._arguments(lane, until, horizon))) == loop.NEEDS_ROOM:
            lane.grow()
        if reason == loop.TOO_MANY_AT_ONCE:
            raise limits.too_many_at_once(self._adjacency)
        if reason == loop.NO_SUCH_LINK:
            raise limits.no_such_link()
        if reason == loop.TIME_STANDS_STILL:
            raise limits.time_stands_still(self._adjacency)
        return reason, lane.asked["steps"], lane.clock["sent"], lane.clock["now"]

    def _prompt(self, kind: int, nodes: Indices, links: Indices) -> None:
        if len(nodes):
            for lane in self._lanes:
                lane.prompt(kind, nodes, links)
            self._go(0, self.time)

    def _start_nodes(self) -> None:
        self._go(0, 0.0)

    def _at(self, time: float, act: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (time, next(self._numbers), act))

    def _sum_over_nodes(self, name: str) -> int:
        return int(self._stations[0]["node"][name].sum())

    def _set_alive(self, node: int, is_alive: bool) -> None:
        self._stations["is_alive"][:, node] = is_alive

    def _set_carrying(self, links: Indices, carry: Any) -> None:
        self._ports["carries"][:, links] = carry

    def _ring_parked_timers(self, nodes: slice) -> None:
        for lane in self._lanes:
            lane.clock["can_lose"] = self._can_lose
        parked = np.flatnonzero(self._stations[0]["timer"][nodes] == loop.PARKED)
        self._prompt(loop.RING, parked + (nodes.start or 0), np.zeros_like(parked))

    def _report_links(self, links: Indices) -> None:
        self._prompt(loop.LINK_CHANGE, self._owners[links], links)

    def _rebase(self, nodes: Indices, old: Floats, new: Floats) -> None:
        method = self._method
        for lane, olds, news in zip(self._owns, *map(method.in_lanes, (old, new)), strict=True):
            records = lane[nodes]
            owns = as_objects(records, FieldStorage(converts=method.sees_vectors))
            for own, before, after in zip(owns, olds, news, strict=True):
                method.rebase(own, before, after, self._p)
            write_back(owns, records)
            lane[nodes] = records

    def _report_values(self, nodes: Indices, changes: Floats) -> None:
        for lane, own in zip(self._lanes, self._method.in_lanes(changes), strict=True):
            lane.changes[nodes] = own
        self._prompt(loop.VALUE_CHANGE, nodes, np.zeros_like(nodes))

    def _wake_on(self, link: int) -> None:
        self._prompt(loop.WAKE, self._owners[[link]], np.array([link]))

    def _doom_next(self, link: int) -> None:
        self._ports["doomed"][:, self._adjacency.reverse[link]] += 1


def _by_coordinate(field: Floats) -> Floats:
    """From (lane, record), or from the whole vectors in one lane's records."""
    return field if field.ndim == 2 else field[0].T
