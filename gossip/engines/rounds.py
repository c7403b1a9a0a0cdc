"""The order of time, and when rounds begin and end, for both engines that pass messages.

What happens is ordered by time, then by the rank of its kind, then by when it was scheduled.
"""

from gossip.world.channels.wire import Traffic

# At one time: messages and timers, wake-ups and ends of rounds, events, a limit, the next round.
ARRIVAL_RANK, WAKE_RANK, EVENT_RANK, HALT_RANK, SLOT_RANK = range(1, 6)


class RunState(Traffic):
    in_rounds: bool
    has_slots: bool  # with latency a round takes a unit of time; without, it is an instant
    counts_steps: bool
    is_radio: bool
    can_lose: bool
    is_mid_round: bool
    round: int
    rounds_ended: int
    steps: int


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
        state.round, state.deadline = state.rounds_ended, state.rounds_ended + 1.0
    state.is_mid_round = not state.is_mid_round
