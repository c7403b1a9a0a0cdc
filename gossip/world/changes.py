"""All that is to change during a run, as the engines are handed it."""

from collections.abc import Sequence
from typing import NamedTuple

from gossip.inputs.signals.signal import Signal
from gossip.world.events import Event

# The numbers that may be read to measure a run on either side of its changes.
_WORK_FOR_EVENTS, _WORK_FOR_BATCHES = 2_000_000, 20_000_000


class Changes(NamedTuple):
    """A change is an event, or the number of a batch of the signal."""

    events: Sequence[Event]
    signal: Signal | None

    def rank(self, change: Event | int, events_so_far: int) -> tuple[int, int, int]:
        """Its number among those of its sort, how many were stated, and the work for them all."""
        if isinstance(change, Event):
            return events_so_far + 1, len(self.events), _WORK_FOR_EVENTS
        assert self.signal
        return change + 1, len(self.signal.times), _WORK_FOR_BATCHES
