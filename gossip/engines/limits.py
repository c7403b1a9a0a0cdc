"""What stops a protocol that runs away, worded once for both engines that pass messages."""

from typing import NamedTuple

import numpy as np

from gossip.core.errors import InputError
from gossip.protocols.adjacency import Adjacency
from gossip.protocols.memory import field_bytes, in_units

QUEUE_BYTES = 2_000_000_000
BAD_DELAY = "A timer's delay must be zero or more, and finite"


class Limits(NamedTuple):
    waiting: int  # messages and timers
    calls_at_an_instant: int
    message: np.dtype[np.void]

    @classmethod
    def of(cls, adjacency: Adjacency, message: np.dtype[np.void], bytes_each: int) -> "Limits":
        return cls(QUEUE_BYTES // bytes_each, 100_000 + 100 * len(adjacency.peers), message)

    def time_stands_still(self) -> InputError:
        return InputError(
            f"The protocol handled over {self.calls_at_an_instant:,} messages and timers "
            "without time passing. See that replies come to an end, and that timers have a delay."
        )

    def queue_is_full(self) -> InputError:
        name, size = field_bytes(self.message).most_common(1)[0]
        remedy = "Lower the latency, or send fewer messages."
        if size > 1000:
            remedy = f"Shorten the messages' field {name}, of {in_units(size)}, or send fewer."
        return InputError(
            f"Too many messages and timers are waiting at once: {in_units(QUEUE_BYTES)} holds "
            f"about {self.waiting:,} of them. {remedy}"
        )


def most_sent_at_once(adjacency: Adjacency) -> int:
    """By one call of a compiled handler."""
    return 256 + 8 * int((adjacency.starts[1:] - adjacency.starts[:-1]).max())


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
