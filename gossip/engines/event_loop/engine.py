"""Lays a protocol's records out as arrays, and drives the compiled loop between events.

Unless the rules see whole vectors, each coordinate has a lane of its own, and all take one course.
"""

import copy
import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gossip.core.arrays import Array, Flags, Floats, Indices
from gossip.core.errors import InputError
from gossip.core.streams import Stream, stream_key
from gossip.engines import limits, lookout
from gossip.engines.event_loop import calendar, loop
from gossip.engines.event_loop.calendar import CalendarState, Entry
from gossip.engines.event_loop.lane import Call, Host, Lane, LoopState, Port, Span
from gossip.engines.event_loop.net import OutgoingMessage
from gossip.engines.event_loop.pages import Pages
from gossip.engines.lazy import caught_up
from gossip.engines.messaging import MessageEngine, Surroundings
from gossip.engines.objects import FieldStorage, as_objects, write_back
from gossip.jit import tuples
from gossip.jit.compiling import jit_for
from gossip.jit.functions import Rule, substituted
from gossip.protocols import presence
from gossip.protocols.machine import Handlers, Layout, Setup, with_tables
from gossip.protocols.net import NONE
from gossip.variants.method import Method
from gossip.world.channels.handler import on_send
from gossip.world.channels.wire import WITH_A_CHANNEL

_WORK_AT_ONCE = 300_000  # calls and messages: a tenth of a second at most
_COORDINATES_PER_CALL = 10  # of a whole vector, that cost as much
_CACHE_BYTES = 4_000_000
_FIRST_QUEUE_BYTES = 16_000


class EventLoopEngine(MessageEngine):
    name = "compiled"
    _state: LoopState

    def __init__(
        self, method: Method, surroundings: Surroundings, *, allocates: bool = False
    ) -> None:
        super().__init__(method, surroundings)
        cost = max(self._width, self.world.values.shape[1] // _COORDINATES_PER_CALL)
        self._work_at_once = max(1, _WORK_AT_ONCE // cost)
        self._lay_out()
        self._set_out()
        handlers = self.machine.handlers.with_rules({presence.with_links: tuples.with_links})
        rules: dict[Rule, Rule] = dict(zip(Handlers(), handlers, strict=True))
        if surroundings.channel:
            self._controls["channel"]["noise_counter"] = np.arange(self._width)
            own = substituted(loop.through_channel, {on_send: surroundings.channel})
            rules |= {loop.no_channel: own, **WITH_A_CHANNEL}
        run = substituted(loop.run_past_marks, {**rules, **lookout.rules_for(method)})
        example = self._lanes[0], self._pages.page, 0, 0.0, 0, self.lookout
        self._run = jit_for(run, example, allocates=allocates)
        self.values(0, 0)  # so that a rule which cannot be compiled is found before the run

    def _set_out(self) -> None:
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._numbers = itertools.count()
        self._halt = math.inf
        self._pages = Pages(self._schedule, has_links=self.world.network.m > 0)
        self.lookout = lookout.Lookout.idle(self._owns, self._width)

    def twin(self, surroundings: Surroundings) -> "EventLoopEngine":
        """Of an engine that has not begun, for another seed. It is far quicker than a new one."""
        twin = copy.copy(self)
        twin.world, twin._schedule, _, twin.course = surroundings[:4]
        twin._seed = int(twin._schedule.seeds[0])
        hosts, ports, controls = map(_copied, (self._hosts, self._ports, self._controls))
        wires, traffic = self._wiring.by_chance(twin._seed)
        twin._take(hosts, wires.fill(ports), (traffic | twin._streams).fill(controls))
        self._method.seed_field(twin._schedule.seeds).fill(twin._owns)
        twin._set_out()
        return twin

    @property
    def woken(self) -> int:
        return self._pages.done + int(self._state.next_wake_up)

    def post_lookout(self, **members: Any) -> None:
        self.lookout = self.lookout.over(self._owns, self._method)._replace(**members)

    def _lay_out(self) -> None:
        adjacency, machine, starts = self._adjacency, self.machine, self._adjacency.starts
        self._entry = Layout.of(Entry, message=machine.message).dtype
        size = self._width * (self._entry.itemsize + calendar.BYTES_BESIDE_AN_ENTRY)
        self._limits = limits.Limits(adjacency, machine.message, self._width, size)
        # The outbox is part of the queue's memory, and each of its letters may need two entries.
        self._letters = 2 + min(self._limits.sent_at_once, self._limits.waiting // 4)
        span = Layout.of(
            Span, start=starts[:-1], outs=adjacency.outs, ins=adjacency.ins, end=starts[1:]
        )
        n, self._spans = adjacency.nodes, span.records(len(adjacency.outs))
        hosts = Layout.of(
            Host,
            span=Layout.of(Span),
            is_alive=self.world.live,
            round_trip=self._wiring.round_trips,
            node=self._node_layout,
        ).records((self._width, n))
        hosts["span"] = self._spans[:n]
        port = Layout.of(
            Port, far_node=adjacency.peers, far_link=adjacency.reverse, link=self._link_layout
        )
        ports = (port | self._wiring.wires).records((self._width, len(adjacency.peers)))
        controls = self._control_layout(ports.nbytes > _CACHE_BYTES).records(self._width)
        self._calls = np.zeros(n + max(n, len(adjacency.peers)), Layout.of(Call).dtype)
        self._calls[:n] = Layout.of(Call, node=np.arange(n)).records(n)
        letter = Layout.of(OutgoingMessage, message=machine.message)
        self._outbox, self._noisy = letter.records(self._letters), self._noisy_columns(letter)
        self._take(hosts, ports, controls.view((np.record, controls.dtype)))  # with attributes

    def _take(self, hosts: Array, ports: Array, controls: Array) -> None:
        """Make lanes of these records, with empty queues."""
        self._hosts, self._ports, self._controls = hosts, ports, controls
        self._owns = hosts["node"]["own"] if self.machine.has_own_record else hosts["node"]
        self._state = controls[0]
        self._lanes = [
            Lane(
                controls=self._controls[k : k + 1],
                hosts=self._hosts[k],
                ports=self._ports[k],
                links=self._ports[k]["link"],
                entries=np.zeros(0, self._entry),
                days=np.full(1, NONE, np.int32),
                heap=np.zeros(0, np.int32),
                changes=np.zeros(self._owns[k]["x"].shape),
                parameters=self._parameters.copy(),
                setup=with_tables(self.machine.setup, np.copy),
                spans=self._spans,
                calls=self._calls,
                outbox=self._outbox,
                outbox_numbers=self._outbox.view(float).reshape(self._letters, -1),
                noisy_columns=self._noisy,
            )
            for k in range(self._width)
        ]

    def _move_links(self, places: Indices) -> None:
        hosts, ports, controls, table = (
            self._hosts,
            self._ports,
            self._controls,
            self.machine.link_table,
        )
        lanes = self._lanes
        self._lay_out()
        hosts["span"], controls["most_calls"] = self._hosts["span"], self._controls["most_calls"]
        ports["far_link"] = places[ports["far_link"]]
        self._hosts[:], self._controls[:], self._ports[:, places] = hosts, controls, ports
        self._controls["calendar"]["outgrows_cache"] = self._ports.nbytes > _CACHE_BYTES
        self._placement.fill(self._ports["link"])
        for k, (old, new) in enumerate(zip(lanes, self._lanes, strict=True)):
            old.entries["link"][:] = places.take(old.entries["link"], mode="clip")
            if table:
                getattr(new.setup, table)[places] = getattr(old.setup, table)[: len(places)]
            kept = ("entries", "days", "heap", "parameters")
            self._lanes[k] = new._replace(**{name: getattr(old, name) for name in kept})
        self.post_lookout()

    def _replace_setup(self, setup: Setup) -> None:
        self._lanes = [lane._replace(setup=setup) for lane in self._lanes]

    def _write_links(self, name: str, links: Indices | slice, values: Floats | bool) -> None:
        table = self._table_with(name)
        for lane in self._lanes:
            (getattr(lane.setup, table) if table else lane.links)[name][links] = values

    def _noisy_columns(self, letter: Layout) -> Indices:
        marked = letter.records(1)
        for name in self.machine.noisy if self._links.noise or self._links.channel else ():
            marked["message"][name] = 1.0
        return np.flatnonzero(marked.view(float))

    def _control_layout(self, is_large: bool) -> Layout:
        # A day of the calendar should hold about one entry, and a wake-up makes about three.
        in_a_round = len(self._adjacency.peers) / self._adjacency.period
        days = in_a_round if self._method.in_rounds else 3.0 * self._schedule.rate
        own = Layout.of(
            LoopState,
            calendar=Layout.of(CalendarState, days_per_time=days, outgrows_cache=is_large),
            link_stream=Layout.of(Stream),
            protocol_stream=Layout.of(Stream),
            most_calls=self._limits.calls_at_an_instant,
            noise_counter=np.arange(self._width),
            lane=np.arange(self._width),
            lanes=self._width,
        )
        return own | self._streams | self._state_layout

    @property
    def _streams(self) -> Layout:
        keys = {"link_stream": "links", "protocol_stream": "protocol"}
        values = {name: Layout(values={"key": stream_key(self._seed, keys[name])}) for name in keys}
        return Layout(values=values)

    @property
    def time(self) -> float:
        return float(self._controls["now"][0])

    @property
    def steps(self) -> int:
        return int(self._controls["steps"][0])  # a record's attributes are far slower

    def advance(self, until: int) -> None:
        """Go on to step `until`, to the time set by `halt_at`, to an event, or for a while."""
        self.is_idle = False
        if self.halted:
            return
        next_event = self._agenda[0][0] if self._agenda else math.inf
        horizon = min(next_event, self._halt)
        if self._go(until, horizon) != loop.AT_HORIZON:
            return
        if horizon > self.time:
            self._controls["now"], self._controls["calls_at_this_time"] = horizon, 0
        if next_event <= self._halt:
            heapq.heappop(self._agenda)[2]()
        else:
            self.halted = True

    def halt_at(self, time: float | None) -> None:
        self.halted, self._halt = False, math.inf if time is None else time

    def values(self, low: int = 0, high: int | None = None) -> Floats:
        return _by_coordinate(self._own_records(low, high)["x"])[None]

    def node_field(self, name: str) -> Array:
        return np.asarray(self._own_records(0, None)[name])

    def counts_by_node(self) -> tuple[Indices, Indices]:
        return self._hosts[0]["sent"], self._hosts[0]["received"]

    def _own_records(self, low: int, high: int | None) -> Array:
        owns = self._owns[None, :, low:high]
        if self._method.is_lazy:
            owns = caught_up(self._method, owns, self._parameters, self.steps, self.time)
        return np.asarray(owns[0])

    def links(self, name: str) -> Floats:
        return _by_coordinate(self._ports["link"][name])

    def table(self, table: str, name: str) -> Floats:
        return _by_coordinate(np.array([getattr(lane.setup, table)[name] for lane in self._lanes]))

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
            self._pages.turn(int(self._state.next_wake_up))
            self._controls["next_wake_up"] = 0
        return reason

    def _run_lane(self, lane: Lane, until: int, horizon: float) -> tuple[int, *tuple[float, ...]]:
        arguments = lane, self._pages.page, until, horizon, self._work_at_once, self.lookout
        while (reason := self._run(*arguments)) == loop.NEEDS_ROOM:
            self._enlarge_queue(lane)
        if reason == loop.TOO_MANY_AT_ONCE:
            if self._letters - 2 < self._limits.sent_at_once:
                raise self._limits.queue_is_full()
            raise self._limits.too_many_at_once()
        if reason == loop.NO_SUCH_LINK:
            raise InputError(limits.NO_SUCH_LINK)
        if reason == loop.TIME_STANDS_STILL:
            raise self._limits.time_stands_still()
        return reason, *(lane.controls[name].item() for name in ("steps", "sent", "now"))

    def _enlarge_queue(self, lane: Lane) -> None:
        least = max(4, _FIRST_QUEUE_BYTES // self._entry.itemsize // self._width)
        size = min(max(2 * len(lane.entries), least), self._limits.waiting - self._letters)
        if size <= len(lane.entries):
            raise self._limits.queue_is_full()
        calendar.enlarge(lane.calendar, size)

    def _call(self, kind: int, nodes: Indices, links: Indices | int = NONE) -> None:
        """Have these nodes called at once, in order."""
        first, end = self._adjacency.nodes, self._adjacency.nodes + len(nodes)
        self._calls["node"][first:end], self._calls["link"][first:end] = nodes, links
        if len(nodes):
            controls = self._controls
            controls["sweep_kind"], controls["swept"], controls["sweep_end"] = kind, first, end
            self._go(0, self.time)

    def _start_nodes(self) -> None:
        self._call(loop.START, np.arange(self._adjacency.nodes))

    def _at(self, time: float, act: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (time, next(self._numbers), act))

    def _sum_over_nodes(self, name: str) -> int:
        return int(self._hosts[0]["node"][name].sum())

    def _set_alive(self, node: int, is_alive: bool) -> None:
        self._hosts["is_alive"][:, node] = is_alive

    def _set_carrying(self, links: Indices, carry: Flags) -> None:
        self._ports["carries"][:, links] = carry

    def _ring_parked_timers(self, nodes: slice) -> None:
        self._controls["can_lose"] = self._state.can_lose
        parked = np.flatnonzero(self._hosts[0]["timer"][nodes] == loop.PARKED)
        self._call(loop.RING, parked + (nodes.start or 0))

    def _report_links(self, links: Indices) -> None:
        self._call(loop.LINK_CHANGE, self._owners[links], links)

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
        self._call(loop.VALUE_CHANGE, nodes)

    def _wake_on(self, link: int) -> None:
        self._call(loop.WAKE, self._owners[[link]], link)

    def _drop_next(self, link: int) -> None:
        self._ports["drops_due"][:, self._adjacency.reverse[link]] += 1


def _copied(records: Array) -> Array:
    """As bytes, since NumPy would copy them a field at a time."""
    return records.view(np.uint8).copy().view(records.dtype)


def _by_coordinate(field: Floats) -> Floats:
    """From (lane, record), or from the whole vectors in one lane's records."""
    return field if field.ndim == 2 else field[0].T
