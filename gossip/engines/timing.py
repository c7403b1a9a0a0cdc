"""When rounds begin and messages arrive: plain functions that both engines call.

Both order what happens by time, then by the rank of its kind, then by when it was scheduled.
"""

from gossip.core.streams import Stream
from gossip.world.channels.wire import Faults, Wire, copies, delay

# At one time: messages and timers, wake-ups and ends of rounds, events, a limit, the next round.
ARRIVAL_RANK, WAKE_RANK, EVENT_RANK, HALT_RANK, SLOT_RANK = range(1, 6)
LOST, NO_COPY = -1.0, -2.0  # in place of a delay


class RunState:
    faults: Faults
    in_rounds: bool
    has_slots: bool  # with latency a round takes a unit of time; without, it is an instant
    counts_steps: bool
    is_radio: bool
    can_lose: bool
    is_mid_round: bool
    round: int
    rounds_ended: int
    steps: int
    sent: int
    delivered: int
    lost: int
    duplicated: int
    longest_wait: float


def next_boundary(state: RunState) -> tuple[float, int]:
    """The time and rank at which the present round ends, or else the next begins."""
    if state.has_slots and not state.is_mid_round:
        return float(state.rounds_ended), SLOT_RANK
    return state.rounds_ended + 1.0, WAKE_RANK


def cross_boundary(state: RunState) -> None:
    if state.is_mid_round:
        state.rounds_ended += 1
        state.steps += not state.counts_steps
    else:
        state.round = state.rounds_ended
    state.is_mid_round = not state.is_mid_round


def transit_times(state: RunState, wire: Wire, stream: Stream, now: float) -> tuple[float, float]:
    """The delay of a message that is sent now, and that of its copy."""
    count = copies(wire, state.faults, stream)
    if count == 0:
        state.lost += 1
        return LOST, NO_COPY
    first = _transit_time(state, wire, stream, now)
    if count == 1:
        return first, NO_COPY
    state.duplicated += 1
    return first, _transit_time(state, wire, stream, now)


def _transit_time(state: RunState, wire: Wire, stream: Stream, now: float) -> float:
    wait = delay(wire, state.faults, stream)
    if state.in_rounds and wait and now + wait > state.round + 1.0:  # too late for its round
        state.lost += 1
        return LOST
    if wait > state.longest_wait:
        state.longest_wait = wait
    return wait


def arrives(state: RunState, wire: Wire) -> bool:
    """At the end of its way, a message may find the link down, or meet a `drop` event."""
    if wire.carries and not wire.doomed:
        state.delivered += 1
        return True
    wire.doomed -= wire.carries
    state.lost += 1
    return False
