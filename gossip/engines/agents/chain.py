"""Exchanges in two messages a hop: an offer travels along a route, and its far end decides."""

import math
from typing import Any

from gossip.engines.agents.agent import Commons
from gossip.engines.agents.negotiator import DECLINE, OFFER, SETTLE, WAIT, Negotiator
from gossip.engines.agents.ports import Port
from gossip.engines.agents.post import Message
from gossip.engines.pooling import inflow, merge

HEARD = "heard"


class ChainAgent(Negotiator):
    """An offer's body is (value, weight, route): the pooled mean and weight of the nodes so far."""

    def __init__(self, commons: Commons, index: int, node: Any, weight: float, ports: list[Port]):
        super().__init__(commons, index, node, weight, ports)
        self._downstream: Port | None = None  # where the offer that this node passed on came from
        self._below: tuple[Any, float] = (0.0, 0.0)
        self._route: Any = None

    def wake(self, draw: Any) -> None:
        if self.busy or self.is_pausing:
            return
        self._route = (self.index,), draw
        port = self.next_hop()
        if port and port.working:
            self._pass_on(port)
            self.post.flush()

    def next_hop(self, values: Any = None) -> Port | None:
        trail, seed = self._route
        link = self.method.hop(self.commons.chart, trail, len(trail), values, seed, self.p)
        return self.ports[link - self.ports[0].link] if link >= 0 else None

    def request_number(self, upstream: Port) -> int:
        return upstream.asked

    def handle(self, port: Port, kind: str, number: int, statement: Any, body: Any) -> None:
        if kind is OFFER:
            if number > port.served:
                self._consider(port, number, statement, body)
            elif number == port.served:  # each request is acted on once, and answered every time
                reply = (WAIT, None) if port is self._downstream else port.outcome
                self.tell(port, reply[0], number, reply[1])
        elif port is self.upstream and number == port.asked:
            self.silence = 0
            if kind is DECLINE:
                self.give_up()

    def _consider(self, port: Port, number: int, statement: Any, body: Any) -> None:
        if port is self._downstream:  # it has given the earlier request up
            self.release()
        port.served, port.outcome = number, (DECLINE, None)  # until there is a better one
        if self.busy:
            self.post.declined += 1
            self._answer(port, DECLINE)
            return
        value, weight, route = body
        is_pooled = len(route[0]) == 1 or not self.method.ends_only
        if is_pooled and (unseen := port.unseen(statement)) is not None:
            value = value + unseen / weight
        self._downstream, self._below = port, (value, weight)
        self._route = ((*route[0], self.index), route[1])
        if (onward := self.next_hop()) and onward.working:
            self._pass_on(onward)
        else:
            self.settled(merge(self.offer(), self.weight, value, weight)[0], None)
            self.count_step()

    def _pass_on(self, port: Port) -> None:
        self.upstream = port
        port.asked += 1
        self.engage()
        self.repeat()

    def repeat(self) -> None:
        assert self.upstream
        value, weight = self.offer(), self.weight
        if self._downstream:
            value, weight = merge(value, 0.0 if self.method.ends_only else weight, *self._below)
        self.tell(self.upstream, OFFER, self.upstream.asked, (value, weight, self._route))

    def settled(self, verdict: Any, received: Any) -> None:
        if port := self._downstream:
            self.pay([(port, inflow(verdict, *self._below, self.p.omega))], received)
            self._answer(port, SETTLE, verdict)
        else:
            if received is not None:
                self.move(received)
            self.succeed()
        self.release()

    def give_up(self) -> None:
        if self._downstream:
            self._answer(self._downstream, DECLINE)
        else:
            self.back_off()
        self.release()

    def depends_on(self, port: Port) -> bool:
        return port is self.upstream or port is self._downstream

    def release(self) -> None:
        self._downstream = None
        super().release()

    def _answer(self, port: Port, kind: str, verdict: Any = None) -> None:
        port.outcome = kind, verdict
        self.tell(port, kind, port.served, verdict)


class ListeningAgent(ChainAgent):
    """Keeps the last value that it overheard from each neighbour, and routes by those."""

    heard: dict[int, Any]

    def next_hop(self, values: Any = None) -> Port | None:
        return super().next_hop({**self.heard, self.index: self.node.x})

    def receive(self, port: Port, message: Message) -> None:
        if message[0] is not HEARD:
            super().receive(port, message)
        elif port.working:
            self.heard[port.peer] = message[3]

    def settled(self, verdict: Any, received: Any) -> None:
        replied = self._downstream is not None
        super().settled(verdict, received)
        ports = [port for port in self.ports if port.working]
        news: Message = (HEARD, 0, None, self.node.x)
        if replied:  # the reply itself was overheard
            for port in ports:
                self.post.send(port, news, 0)
        else:
            self.post.broadcast(ports, [news] * len(ports))

    def notice_link(self, port: Port, working: bool) -> None:
        if working != port.working:
            # No comparison picks NaN, and any picks a neighbour of whom nothing is known.
            self.heard[port.peer] = math.inf if working else math.nan
        super().notice_link(port, working)
