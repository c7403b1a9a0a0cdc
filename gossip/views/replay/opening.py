"""The start of a run in full: every message, and a frame for each moment that changes anything."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from gossip.core.options import Document
from gossip.core.trace import Row
from gossip.runs.assembly import Assembly
from gossip.views.replay.camera import Budget, Camera
from gossip.world.part import notes_of

# About what each takes in a page.
_FRAME_BYTES, _NUMBER_BYTES, _MESSAGE_BYTES = 150, 25, 50
_MOVING = ("x", "flows", "private")
_MOST_EVENTS_TO_LAND = 5_000


@dataclass(slots=True)
class Flight:
    """A message from sending to its end, which is None if that is not known."""

    source: int
    sink: int
    kind: str
    frame: int  # the first frame after it was sent
    wave: int  # how many messages led to it within one instant
    start: float
    end: float | None = None
    is_lost: bool = False


class Traffic:
    """Reads the event log, and joins each message's sending to its fate."""

    def __init__(self, assembly: Assembly) -> None:
        self.flights: list[Flight] = []
        self.frame = 1
        self.heard: set[str] = set()
        self._index = assembly.method.constraints.network.index
        self._open: defaultdict[tuple[int, int, str, int], list[Flight]] = defaultdict(list)
        self._waves: dict[int, tuple[float, int]] = {}

    def __call__(self, record: Document) -> None:
        fate, time = record["event"], record["time"]
        self.heard.add(fate)
        if "from" not in record:
            return
        source, sink = self._index[record["from"]], self._index[record["to"]]
        alike = self._open[source, sink, record["kind"], record["number"]]
        if fate in ("sent", "duplicated"):
            when, wave = self._waves.get(source, (time, 0))
            alike.append(
                Flight(source, sink, record["kind"], self.frame, wave * (when == time), time)
            )
            self.flights.append(alike[-1])
            return
        is_dropped_at_once = fate == "lost" and alike[-1].start == time
        flight = alike.pop(-1 if is_dropped_at_once else 0)
        flight.end, flight.is_lost = time, fate == "lost"
        if fate == "delivered":
            self._waves[sink] = time, (flight.wave + 1) * (flight.start == time)


def links_down_at_the_start(assembly: Assembly) -> int:
    """The number of first events that the first frame shows as done."""
    is_early = (
        event.kind == "link-down" and not event.time for event in assembly.parts.changes.events
    )
    return len(list(takewhile(bool, is_early)))


def film_opening(
    assembly: Assembly, last_step: int, budget: Budget, *, is_open: bool
) -> tuple[list[Row], list[Flight]]:
    traffic = Traffic(assembly)
    camera = Camera(assembly, "agents", budget, traffic, is_open=is_open)
    env = camera.agents.env
    while len(camera.happened) < links_down_at_the_start(assembly):
        env.step()
    frames, size = [camera.measure()], 0
    # A page holds no message's content, but the log takes long to spell out a long vector.
    message_bytes = max(_MESSAGE_BYTES, assembly.c.shape[1])
    is_timed = assembly.method.in_rounds or notes_of(assembly.parts.members).is_trace
    while camera.steps < last_step and len(frames) <= budget.opening_frames:
        traffic.heard.clear()
        # The next round or meeting may begin at this very moment, and gets a frame of its own.
        pause = camera.steps + 1 if is_timed else last_step
        env.step()
        while env.peek() == env.now and camera.steps < pause:
            env.step()
        is_quiet = traffic.heard <= {"sent", "duplicated", "delivered"}
        if is_quiet and (not traffic.heard or np.array_equal(camera.x[0], frames[-1]["x"])):
            continue
        frame = camera.measure()
        changes = sum(np.count_nonzero(frame[k] != frames[-1][k]) for k in _MOVING)
        size += _FRAME_BYTES + _NUMBER_BYTES * int(changes)
        if size + message_bytes * len(traffic.flights) > budget.page_bytes / 2:
            break
        frames.append(frame)
        traffic.frame += 1
    flights = [flight for flight in traffic.flights if flight.frame < len(frames)]
    # A message can be drawn on its way only if it is known when it arrives.
    flying = [flight for flight in flights if flight.end is None]
    for _ in range(_MOST_EVENTS_TO_LAND):
        if all(flight.end is not None for flight in flying):
            break
        env.step()
    return frames, [flight for flight in flights if flight.end is not None]
