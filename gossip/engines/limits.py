"""What stops a protocol that runs away, worded once for both engines that pass messages."""

import numpy as np

from gossip.core.errors import InputError
from gossip.protocols.adjacency import Adjacency
from gossip.protocols.machine import Layout
from gossip.protocols.memory import field_bytes, in_units

QUEUE_BYTES = 2_000_000_000
BAD_DELAY = "A timer's delay must be zero or more, and finite"
NO_SUCH_LINK = (
    "A handler sent on a link that is not among net.links. An arc takes no replies, so run a "
    "protocol that replies without --directed; and a link's slot is only to be read."
)


class Limits:
    def __init__(self, adjacency: Adjacency, message: Layout, lanes: int, bytes_each: int) -> None:
        self._fields = field_bytes(message.dtype, lanes)
        self.waiting = QUEUE_BYTES // bytes_each  # messages and timers
        self.calls_at_an_instant = 100_000 + 100 * len(adjacency.peers)
        self.sent_at_once = 256 + 8 * int(np.diff(adjacency.starts).max())

    def too_many_at_once(self) -> InputError:
        return InputError(
            f"A handler sent over {self.sent_at_once:,} messages in one call, which is the "
            "compiled engine's limit on this network. Put more in each message, or spread them out "
            "with a timer."
        )

    def time_stands_still(self) -> InputError:
        return InputError(
            f"The protocol handled over {self.calls_at_an_instant:,} messages and timers "
            "without time passing. See that replies come to an end, and that timers have a delay."
        )

    def queue_is_full(self) -> InputError:
        name, size = self._fields.most_common(1)[0]
        return InputError(
            f"The messages and timers that are waiting at once would take over "
            f"{in_units(QUEUE_BYTES)}, which holds about {self.waiting:,} of them. "
            + (
                f"Shorten their field {name}, of {in_units(size)}, or use fewer coordinates."
                if size > 1000
                else "Lower the latency, or send fewer messages."
            )
        )
