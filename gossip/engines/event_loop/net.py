"""The services of `protocols.net.Net`, for compiled handlers."""

import math
from typing import Any, NamedTuple

from gossip.core.streams import next_uniform, standard_normal
from gossip.engines.limits import BAD_DELAY
from gossip.jit.compiling import compile_methods

# What a handler may ask of its timer, beside a delay.
CANCEL, AWAIT_REPLY, UNCHANGED = -1.0, -2.0, -3.0


class Asked:
    """What the running handler has asked for."""

    letters: int
    timer: float = UNCHANGED
    steps: int


class Net(NamedTuple):
    """Made anew for each call, which costs nothing once the handler is inlined."""

    time: float
    round: int
    steps: int
    turn: int
    seed: Any
    links: Any
    incoming: Any
    p: Any
    setup: Any
    counts_steps: bool
    asked: Any
    outbox: Any  # letters of a slot and a message; then one to overflow into, and a blank one
    stream: Any

    def send(self, link: Any) -> Any:
        blank = len(self.outbox) - 1
        at = min(self.asked.letters, blank - 1)
        self.asked.letters += 1
        self.outbox[at] = self.outbox[blank]
        self.outbox[at].slot = link.slot
        return self.outbox[at].message

    def set_timer(self, delay: float) -> None:
        if not 0 <= delay < math.inf:
            raise ValueError(BAD_DELAY)
        self.asked.timer = delay

    def await_reply(self) -> None:
        self.asked.timer = AWAIT_REPLY

    def cancel_timer(self) -> None:
        self.asked.timer = CANCEL

    def random(self) -> Any:
        return next_uniform(self.stream)

    def normal(self) -> float:
        return standard_normal(next_uniform(self.stream), next_uniform(self.stream))

    def count_step(self) -> None:
        self.asked.steps += self.counts_steps


compile_methods(Net)
