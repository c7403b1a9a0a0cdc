"""What the agents of every exchange share: accounts, being busy, time-outs and back-off."""

from collections.abc import Iterable
from typing import Any

from gossip.engines.agents.agent import Agent, Commons
from gossip.engines.agents.ports import Port
from gossip.engines.agents.post import Message, Timer
from gossip.variants.contract import Exchange, add_correction, offer_value

ASK, OFFER, SETTLE, DECLINE, WAIT = "ask", "offer", "settle", "decline", "wait"

# Time-outs in a row, without a sign of life, after which an exchange is given up.
_PATIENCE = 10
# The longest pause, in time-outs.
_MAX_CAUTION = 64


class Negotiator(Agent):
    """Offers travel up to the node that decides, and settlements travel back down."""

    def __init__(self, commons: Commons, index: int, node: Any, weight: float, ports: list[Port]):
        super().__init__(commons, index, node, weight, ports)
        is_exchange = isinstance(self.method, Exchange)
        self._offer = self.method.offer if is_exchange else offer_value
        self._apply = self.method.apply if is_exchange else add_correction
        self._catch_up = self.method.catch_up if is_exchange else None
        self.timeout = max(map(self.post.round_trip, ports), default=0.0)
        self.busy = False
        self.upstream: Port | None = None  # where this node's offer went
        self.silence = 0
        self.failures = 0
        self._caution = 1.0
        self.quiet_until = 0.0
        self._timer: Timer | None = None

    def receive(self, port: Port, message: Message) -> None:
        if not port.working:
            return
        kind, number, statement, body = message
        news = port.take(statement)
        if kind is SETTLE and port is self.upstream and number == self.request_number(port):
            self.settled(body, news)
        else:
            if news is not None:
                self.move(news)
            self.handle(port, kind, number, statement, body)

    def offer(self) -> Any:
        if self._catch_up:
            self._catch_up(self.node, self.commons.now, self.p)
        return self._offer(self.node, self.p)

    def move(self, mass: Any) -> None:
        if self._catch_up and self.method.clock == "time":  # time has passed since the offer
            self._catch_up(self.node, self.commons.now, self.p)
        self._apply(self.node, mass / self.weight, self.p)

    def tell(self, port: Port, kind: str, number: int, body: Any = None) -> None:
        self.post.send(port, (kind, number, port.statement(), body))

    def pay(self, amounts: Iterable[tuple[Port, Any]], received: Any = None) -> None:
        """Book what goes down each port, and move by what is left of `received`."""
        given: Any = 0.0
        for port, amount in amounts:
            given = given + port.give(amount)
        self.move(-given if received is None else received - given)

    def engage(self) -> None:
        self.busy, self.silence, self._timer = True, 0, None
        if self.post.can_lose:
            self.set_timer(self.timeout)

    def set_timer(self, delay: float) -> None:
        self._timer = Timer(self.commons.env, delay, self._ring, None)

    def release(self) -> None:
        self.busy, self.upstream, self._timer = False, None, None

    @property
    def is_pausing(self) -> bool:
        return self.commons.env.now < self.quiet_until

    def back_off(self) -> None:
        """Start nothing for a random while, whose length doubles with each failure."""
        self.failures += 1
        self._set_caution(min(2 * self._caution, _MAX_CAUTION))

    def succeed(self) -> None:
        """Caution halves rather than ends, or a crowded neighbourhood would jam again at once."""
        self.failures = 0
        if self._caution > 1:
            self._set_caution(self._caution / 2)
        else:
            self.quiet_until = 0.0

    def _set_caution(self, caution: float) -> None:
        self._caution = caution
        self.quiet_until = self.commons.env.now + self.timeout * caution * self.commons.random()

    def notice_link(self, port: Port, working: bool) -> None:
        """A link that is gone takes its dual weight along, and brings it back on its return."""
        if working == port.working:
            return
        port.working = working
        if (refund := port.refund()) is not None:
            self.move(-refund if working else refund)
        if self.busy and not working and self.depends_on(port):
            self.give_up()

    def halt(self) -> None:
        super().halt()
        self.release()

    def expect_loss(self) -> None:
        if self.busy and not self._timer:
            self.set_timer(self.timeout)

    def _ring(self, timer: Timer) -> None:
        if timer is not self._timer:
            return
        self._timer = None
        self.silence += 1
        if not self.busy:
            self.resume()
        elif self.silence > _PATIENCE:
            self.give_up()
        else:
            self.set_timer(self.timeout)
            self.repeat()
        self.post.flush()

    def request_number(self, upstream: Port) -> int:
        """The number under which this node's offer went up."""
        raise NotImplementedError

    def handle(self, port: Port, kind: str, number: int, statement: Any, body: Any) -> None:
        raise NotImplementedError

    def settled(self, verdict: Any, received: Any) -> None:
        raise NotImplementedError

    def depends_on(self, port: Port) -> bool:
        raise NotImplementedError

    def repeat(self) -> None:
        """Send again whatever has gone unanswered."""
        raise NotImplementedError

    def give_up(self) -> None:
        raise NotImplementedError

    def resume(self) -> None:
        """A pause has ended."""
