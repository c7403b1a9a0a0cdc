"""What stops a protocol that runs away, worded once for both engines that pass messages."""

from gossip.core.errors import InputError
from gossip.protocols.adjacency import Adjacency

QUEUE_BYTES = 2_000_000_000
BAD_DELAY = "A timer's delay must be zero or more, and finite"


def most_sent_at_once(adjacency: Adjacency) -> int:
    """By one call of a handler."""
    return 256 + 8 * int((adjacency.starts[1:] - adjacency.starts[:-1]).max())


def most_calls_at_an_instant(adjacency: Adjacency) -> int:
    return 100_000 + 100 * len(adjacency.peers)


def too_many_at_once(adjacency: Adjacency) -> InputError:
    return InputError(
        f"A handler sent over {most_sent_at_once(adjacency):,} messages in one call, which is the "
        "compiled engine's limit on this network. Put more in each message, or spread them out "
        "with a timer."
    )


def no_such_link() -> InputError:
    return InputError(
        "A handler sent on a link that is not among net.links. An arc takes no replies, so run a "
        "protocol that replies without --directed; and a link's slot is only to be read."
    )


def time_stands_still(adjacency: Adjacency) -> InputError:
    return InputError(
        f"The protocol handled over {most_calls_at_an_instant(adjacency):,} messages and timers "
        "without time passing. See that replies come to an end, and that timers have a delay."
    )


def queue_is_full(waiting: int) -> InputError:
    return InputError(
        f"{waiting:,} messages and timers are waiting at once, and more would take over "
        f"{QUEUE_BYTES / 1e9:g} GB. Lower the latency, or send fewer messages."
    )
