"""The loop itself: take what comes next, call its handler, and carry out what that asks for.

It can stop between any two calls, since all its state is in arrays. It does so to let Python
grow the queue, draw more wake-ups, apply an event or look at the run.
"""

from typing import Any, NamedTuple

from gossip.engines.event_loop.calendar import (
    CANCELLED,
    Calendar,
    append_instant,
    drop_earliest,
    new_entry,
    release,
    schedule,
    turn_pages,
)
from gossip.engines.event_loop.net import AWAIT_REPLY, CANCEL, UNCHANGED, Net
from gossip.jit.prefetch import prefetch
from gossip.protocols.machine import (
    on_link_change,
    on_message,
    on_round_end,
    on_start,
    on_timeout,
    on_value_change,
    on_wake,
)
from gossip.protocols.net import NONE, Index
from gossip.world.channels.wire import Wire, copies, delay, noise

# What a node is called for. RING only sets its timer going.
MESSAGE, TIMEOUT, LINK_CHANGE, VALUE_CHANGE, RING, START, WAKE, ROUND_END = range(1, 9)
# Why the loop has stopped.
PAUSED, AT_HORIZON, NEEDS_ROOM, NEEDS_WAKE_UPS = range(4)
TOO_MANY_AT_ONCE, TIME_STANDS_STILL, NO_SUCH_LINK = range(4, 7)

PARKED = -2  # in place of a timer's entry
_LOOKAHEAD = 8


class Span:
    """A node's links, as in a `Adjacency`."""

    start: Index
    outs: Index
    ins: Index
    end: Index


class Station:
    """What the engine keeps beside a node's record."""

    span: Any
    timer: Index = NONE
    is_alive: bool
    round_trip: float
    node: Any


class Port(Wire):
    """What the engine keeps beside a link's record."""

    far_node: Index
    far_link: Index
    doomed: Index  # how many of the next messages to arrive here are lost
    link: Any


class Letter:
    slot: int
    message: Any


class Noisy(NamedTuple):
    """The outbox as rows of numbers, and the columns that noise disturbs; none without noise."""

    numbers: Any
    columns: Any


class Clock:
    now: float
    next_wake_up: int  # in the page
    round: int
    rounds_ended: int
    is_mid_round: bool
    deadline: float  # the end of the round: a message that is later is lost
    # All nodes are called for `sweep_kind` in turn, before any hears.
    sweep_kind: int = START
    swept: int
    caller: int  # the node whose handler ran last
    calls_at_this_time: int
    can_lose: bool
    sent: int
    disturbed: int  # the count of this lane's next real number, among those of all lanes
    delivered: int
    lost: int
    duplicated: int
    longest_wait: float


class Rules:
    """What no step changes."""

    in_rounds: bool
    has_slots: bool
    counts_steps: bool
    is_radio: bool
    most_calls: int  # at one instant
    lanes: int


class Control:
    """All the single records, in one."""

    clock: Any
    rules: Any
    books: Any
    asked: Any
    faults: Any
    link_stream: Any
    protocol_stream: Any


def run(
    controls: Any,
    stations: Any,
    ports: Any,
    links: Any,
    outbox: Any,
    entries: Any,
    days: Any,
    heap: Any,
    changes: Any,
    spans: Any,
    noisy: Noisy,
    wake_ups: Any,
    parameters: Any,
    setup: Any,
    until: int,
    horizon: float,
    work: int,
) -> int:
    """Go on to step `until` or time `horizon`, or for about `work` calls and messages.

    `changes` has each node's last change of value, and `spans` its links in each round of a period.
    """
    control = controls[0]
    clock, rules, asked, books = control.clock, control.rules, control.asked, control.books
    calendar = Calendar(books, entries, days, heap)
    while True:
        if books.free <= 2 * asked.letters:
            return NEEDS_ROOM
        if len(noisy.columns):
            disturb(control, noisy)
        if not carry_out(control, calendar, stations[clock.caller], ports, outbox):
            return NO_SUCH_LINK
        at, node, kind, page = NONE, NONE, CANCELLED, clock.next_wake_up
        if clock.swept < len(stations):
            node, kind = clock.swept, clock.sweep_kind
            clock.swept += 1
        elif books.first_instant >= 0:
            at = books.first_instant
            books.first_instant = entries[at].following
        elif asked.steps >= until or work < 0:
            return PAUSED
        elif page + 2 * _LOOKAHEAD >= len(wake_ups.times):
            return NEEDS_WAKE_UPS
        else:
            opens_slot = rules.has_slots and not clock.is_mid_round
            if rules.in_rounds:
                time = clock.rounds_ended + (0.0 if opens_slot else 1.0)
            else:
                time = max(clock.now, wake_ups.times[page])
            turn_pages(calendar, min(time, horizon), stations, ports)
            if books.heaped and entries[heap[0]].time <= time:
                at, time, opens_slot = heap[0], entries[heap[0]].time, False
            if time > horizon or (time == horizon and opens_slot):
                return AT_HORIZON
            if time > clock.now:
                clock.now, clock.calls_at_this_time = time, 0
            if at >= 0:
                drop_earliest(calendar)
            elif rules.in_rounds:
                turn_round(control, stations, spans)
                continue
            else:
                node, kind, clock.calls_at_this_time = wake_ups.nodes[page], WAKE, 0
                clock.next_wake_up += 1
                if books.outgrows_cache:
                    look_ahead(wake_ups, page, stations, ports)
        link = NONE
        if at >= 0:
            node, link, kind = entries[at].node, entries[at].link, entries[at].kind
        station, clock.caller = stations[node], node
        span = station.span
        net = Net(
            clock.now,
            clock.round if rules.in_rounds else int(clock.now),
            asked.steps,
            wake_ups.turns[page] if at < 0 else link - span.start,
            wake_ups.seeds[page],
            links[span.start : span.outs],
            links[span.ins : span.end],
            parameters[0],
            setup,
            rules.counts_steps,
            asked,
            outbox,
            control.protocol_stream,
        )
        if kind == MESSAGE:
            if not ports[link].carries or ports[link].doomed:
                ports[link].doomed -= ports[link].carries
                clock.lost += 1
            else:
                clock.delivered += 1
                if links[link].working:
                    on_message(station.node, links[link], entries[at].message, net)
        elif kind == WAKE:
            if station.is_alive:
                on_wake(station.node, net)
                asked.steps += not (rules.counts_steps or rules.in_rounds)
        elif kind == TIMEOUT:
            station.timer = NONE if station.is_alive else PARKED
            if station.is_alive:
                on_timeout(station.node, net)
        elif kind == ROUND_END:
            if station.is_alive:
                on_round_end(station.node, net)
        elif kind == START:
            on_start(station.node, net)
        elif kind == LINK_CHANGE:
            if links[link].working != ports[link].carries:
                links[link].working = ports[link].carries
                on_link_change(station.node, links[link], net)
        elif kind == VALUE_CHANGE:
            on_value_change(station.node, changes[node], net)
        elif kind == RING:
            asked.timer = 0.0
        if at >= 0:
            release(calendar, at)
        work -= 1 + asked.letters
        clock.calls_at_this_time += 1
        if clock.calls_at_this_time > rules.most_calls:
            return TIME_STANDS_STILL
        if asked.letters > len(outbox) - 2:
            return TOO_MANY_AT_ONCE


def carry_out(
    control: Control, calendar: Calendar, station: Station, ports: Any, outbox: Any
) -> bool:
    """Do what the last handler has asked for. False if it has named a link that it lacks."""
    clock, asked = control.clock, control.asked
    if asked.timer != UNCHANGED:
        reset_timer(control, calendar, station, clock.caller)
    if asked.letters:
        clock.sent += 1 if control.rules.is_radio else asked.letters
        for k in range(asked.letters):
            link = station.span.start + outbox[k].slot
            if not station.span.start <= link < station.span.outs:
                return False
            post(control, calendar, ports[link], outbox[k])
        asked.letters = 0
    return True


def disturb(control: Control, noisy: Noisy) -> None:
    for letter in range(control.asked.letters):
        for column in noisy.columns:
            noisy.numbers[letter, column] += noise(control.faults, control.clock.disturbed)
            control.clock.disturbed += control.rules.lanes


def turn_round(control: Control, stations: Any, spans: Any) -> None:
    clock = control.clock
    if clock.is_mid_round:
        clock.sweep_kind = ROUND_END
        clock.rounds_ended += 1
        control.asked.steps += not control.rules.counts_steps
    else:
        clock.sweep_kind, clock.round = WAKE, clock.rounds_ended
        clock.deadline = clock.round + 1.0
        if len(spans) > 1:
            for i in range(len(stations)):
                stations[i].span = spans[clock.round % len(spans), i]
    clock.swept, clock.is_mid_round = 0, not clock.is_mid_round


def look_ahead(wake_ups: Any, page: int, stations: Any, ports: Any) -> None:
    """Fetch the records of nodes that will soon wake."""
    prefetch(stations, wake_ups.nodes[page + 2 * _LOOKAHEAD])
    soon = page + _LOOKAHEAD
    prefetch(ports, stations[wake_ups.nodes[soon]].span.start + wake_ups.turns[soon])


def post(control: Control, calendar: Calendar, port: Port, letter: Letter) -> None:
    clock, count = control.clock, copies(port, control.faults, control.link_stream)
    clock.lost += count == 0
    clock.duplicated += count == 2
    for _ in range(count):
        wait = delay(port, control.faults, control.link_stream)
        if wait and clock.now + wait > clock.deadline:
            clock.lost += 1
            continue
        at = new_entry(calendar)
        entry = calendar.entries[at]
        entry.kind, entry.node, entry.link = MESSAGE, port.far_node, port.far_link
        entry.message = letter.message
        if wait:
            clock.longest_wait = max(clock.longest_wait, wait)
            schedule(calendar, at, clock.now + wait)
        else:
            append_instant(calendar, at)


def reset_timer(control: Control, calendar: Calendar, station: Station, node: int) -> None:
    wait, control.asked.timer = control.asked.timer, UNCHANGED
    if station.timer >= 0:
        calendar.entries[station.timer].kind = CANCELLED
    if wait == CANCEL:
        station.timer = NONE
    elif wait == AWAIT_REPLY and not control.clock.can_lose:
        station.timer = PARKED
    else:
        station.timer = at = new_entry(calendar)
        entry = calendar.entries[at]
        entry.kind, entry.node, entry.link = TIMEOUT, node, station.span.start
        wait = station.round_trip if wait == AWAIT_REPLY else wait
        control.clock.longest_wait = max(control.clock.longest_wait, wait)
        schedule(calendar, at, control.clock.now + wait)
