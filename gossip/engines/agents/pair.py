"""Exchanges along one edge: a request, and a reply that settles it."""

from typing import Any

from gossip.engines.agents.agent import Agent
from gossip.engines.agents.chain import ChainAgent
from gossip.engines.agents.negotiator import OFFER, SETTLE
from gossip.engines.agents.ports import Port
from gossip.engines.agents.post import Message


def edge_step(agent: Agent, port: Port, own: Any, theirs: Any, their_weight: float) -> Any:
    """The mass that goes to the other end. The rule sees the edge in its own orientation."""
    norm = 1 / agent.weight + 1 / their_weight
    if port.sign > 0:
        return -agent.method.step(own - theirs, norm, agent.p)
    return agent.method.step(theirs - own, norm, agent.p)


class InstantPair(Agent):
    """On ideal links the request is a call across the edge, and the reply what that returns."""

    def wake(self, port: Port) -> None:
        node, method, p, post = self.node, self.method, self.p, self.post
        if method.catch_up:
            method.catch_up(node, self.commons.now, p)
        far = post.far_ends[port.link]
        amount = far.agent.reply(far, method.offer(node, p), self.weight)
        method.apply(node, amount / self.weight, p)
        port.balance = port.balance + amount
        post.sent = post.delivered = post.sent + 2
        self.commons.steps += 1

    def reply(self, port: Port, value: Any, weight: float) -> Any:
        node, method, p = self.node, self.method, self.p
        if method.catch_up:
            method.catch_up(node, self.commons.now, p)
        amount = edge_step(self, port, method.offer(node, p), value, weight)
        method.apply(node, -amount / self.weight, p)
        port.balance = port.balance - amount
        return amount


_SETTLED = (SETTLE, None)


class PairAgent(ChainAgent):
    """A chain of one hop, with its usual course spelt out: each call costs 2% of a step."""

    def wake(self, port: Port) -> None:
        if self.busy or not port.working or (self.quiet_until and self.is_pausing):
            return
        self.upstream = port
        port.asked += 1
        self.engage()
        self.repeat()
        self.post.flush()

    def repeat(self) -> None:
        port = self.upstream
        assert port
        self.post.send(port, (OFFER, port.asked, port.statement(), (self.offer(), self.weight)))

    def receive(self, port: Port, message: Message) -> None:
        if not port.working:
            return
        kind, number, statement, body = message
        if (news := port.take(statement)) is not None:
            self.move(news)
        if kind is OFFER and number > port.served and not self.busy:
            value, weight = body
            if (unseen := port.unseen(statement)) is not None:
                value = value + unseen / weight
            self.move(-port.give(edge_step(self, port, self.offer(), value, weight)))
            port.served, port.outcome = number, _SETTLED
            self.post.send(port, (SETTLE, number, port.statement(), None))
            self.count_step()
        elif kind is SETTLE and port is self.upstream and number == port.asked:
            self.busy, self.upstream, self._timer = False, None, None
            if self.quiet_until:
                self.succeed()
        else:
            self.handle(port, kind, number, statement, body)
