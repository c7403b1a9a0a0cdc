"""Pairwise exchanges on ideal links, where a request and its reply need no protocol."""

from typing import Any

from gossip.engines.agents.agent import Agent
from gossip.engines.agents.ports import Port


def edge_step(agent: Agent, port: Port, own: Any, theirs: Any, their_weight: float) -> Any:
    """The mass that goes to the other end. The rule sees the edge in its own orientation."""
    norm = 1 / agent.weight + 1 / their_weight
    if port.sign > 0:
        return -agent.method.step(own - theirs, norm, agent.p)
    return agent.method.step(theirs - own, norm, agent.p)


class InstantPair(Agent):
    """The request is a call across the edge, and the reply is what that returns."""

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
