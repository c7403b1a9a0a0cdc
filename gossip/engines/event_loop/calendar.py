"""The queue of messages and timers: a calendar (Brown, 1988), with a heap for the present day.

Entries live in one pool, and are linked into lists: the free ones, those that take no time, and
one list for each day of the year. A day is short enough to hold a few entries. When it comes, they
move to the heap, which orders them exactly; those of later years stay. So adding and taking an
entry cost about the same however many wait.
"""

from typing import Any, NamedTuple

from gossip.jit.prefetch import prefetch
from gossip.protocols.net import NONE, Code, Index

CANCELLED = 0  # a kind of entry
LAST_DAY = 2.0**62
_STAGES, _DAYS_A_STAGE = 4, 6


class Entry:
    time: float
    order: int  # among equal times
    following: Index
    node: Index
    link: Index
    kind: Code
    message: Any


class Books:
    days_per_time: float
    outgrows_cache: bool
    today: int
    filed: int  # entries in the lists of days
    heaped: int
    scheduled: int  # ever
    free: int
    first_free: int = NONE
    first_instant: int = NONE
    last_instant: int


class Calendar(NamedTuple):
    books: Any
    entries: Any
    days: Any  # the first entry of each; a power of two of them
    heap: Any


def new_entry(calendar: Calendar) -> Any:
    books = calendar.books
    at = books.first_free
    books.first_free = calendar.entries[at].following
    books.free -= 1
    return at


def release(calendar: Calendar, at: int) -> None:
    books = calendar.books
    calendar.entries[at].following = books.first_free
    books.first_free = at
    books.free += 1


def append_instant(calendar: Calendar, at: int) -> None:
    books = calendar.books
    calendar.entries[at].following = NONE
    if books.first_instant == NONE:
        books.first_instant = at
    else:
        calendar.entries[books.last_instant].following = at
    books.last_instant = at


def day_of(books: Books, time: float) -> int:
    return int(min(time * books.days_per_time, LAST_DAY))


def schedule(calendar: Calendar, at: int, time: float) -> None:
    books, entry = calendar.books, calendar.entries[at]
    entry.time, entry.order = time, books.scheduled
    books.scheduled += 1
    day = day_of(books, time)
    if day <= books.today:
        push(calendar, at)
    else:
        day &= len(calendar.days) - 1
        entry.following, calendar.days[day] = calendar.days[day], at
        books.filed += 1


def turn_pages(calendar: Calendar, limit: float, stations: Any, ports: Any) -> None:
    """Go on, up to the day of `limit`, until the heap holds the earliest entry."""
    books, entries, days = calendar.books, calendar.entries, calendar.days
    last_day = day_of(books, limit)
    while not books.heaped and books.today < last_day:
        books.today = books.today + 1 if books.filed else last_day
        day = books.today & (len(days) - 1)
        if books.outgrows_cache:
            read_ahead(calendar, stations, ports)
        at, later = days[day], NONE
        while at >= 0:
            entry = entries[at]
            following = entry.following
            if entry.kind == CANCELLED:
                books.filed -= 1
                release(calendar, at)
            elif day_of(books, entry.time) > books.today:
                entry.following, later = later, at
            else:
                books.filed -= 1
                push(calendar, at)
            at = following
        days[day] = later


def read_ahead(calendar: Calendar, stations: Any, ports: Any) -> None:
    """Fetch the entries of coming days, one more of each list as it nears, and whom they call."""
    for known in range(_STAGES):
        day = calendar.books.today + _DAYS_A_STAGE * (_STAGES - known)
        at = calendar.days[day & (len(calendar.days) - 1)]
        for place in range(known):
            if at == NONE:
                break
            entry = calendar.entries[at]
            if place == known - 1 and entry.kind != CANCELLED:
                prefetch(stations, entry.node)
                prefetch(ports, entry.link)
            at = entry.following
        if at != NONE:
            prefetch(calendar.entries, at)


def precedes(entry: Entry, other: Entry) -> bool:
    return (entry.time < other.time) | ((entry.time == other.time) & (entry.order < other.order))


def push(calendar: Calendar, at: int) -> None:
    entries, heap, place = calendar.entries, calendar.heap, calendar.books.heaped
    calendar.books.heaped += 1
    while place and precedes(entries[at], entries[heap[(place - 1) >> 1]]):
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = at


def drop_earliest(calendar: Calendar) -> None:
    entries, heap = calendar.entries, calendar.heap
    calendar.books.heaped = size = calendar.books.heaped - 1
    last, place, child = heap[size], 0, 1
    while child < size:
        child += precedes(entries[heap[child + 1]], entries[heap[child]])
        if not precedes(entries[heap[child]], entries[last]):
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = last
