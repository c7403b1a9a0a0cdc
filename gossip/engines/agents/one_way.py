"""Agents that send and never reply."""

from typing import Any

from gossip.core.streams import uniform
from gossip.engines.agents.agent import Agent
from gossip.engines.agents.ports import Port
from gossip.engines.agents.post import Message

NEWS = "news"


class OneWayAgent(Agent):
    def wake(self, seed: Any) -> None:
        self.speak(seed)
        self.post.flush()
        self.count_step()

    def speak(self, seed: Any) -> None:
        method, ports = self.method, [port for port in self.ports if port.working]
        method.wake(self.node, [port.state for port in ports], self.p)
        if ports and method.to == "one":
            ports = [ports[int(uniform(seed, 0) * len(ports))]]
        messages = [self._compose(port) for port in ports]
        if ports and method.to == "broadcast":
            self.post.broadcast(ports, messages)
        else:
            for port, message in zip(ports, messages, strict=True):
                self.post.send(port, message)

    def receive(self, port: Port, message: Message) -> None:
        _, number, _, (first, second) = message
        if port.working and (number > port.served or not self.method.newest_only):
            port.served = number
            self.method.receive(self.node, port.state, first, second, self.p)

    def notice_link(self, port: Port, working: bool) -> None:
        super().notice_link(port, working)
        if "degree" in self.method.fields:
            self.node.degree = float(sum(each.working for each in self.ports))

    def _compose(self, port: Port) -> Message:
        port.asked += 1
        return NEWS, port.asked, None, self.method.send(self.node, port.state, self.p)


class RoundAgent(OneWayAgent):
    """Settles once it has spoken and has heard from every neighbour."""

    _happened = 0

    def wake(self, ends_round: bool) -> None:
        self.speak(None)
        self._tick()
        self.post.flush()
        if ends_round:
            self.count_step()

    def receive(self, port: Port, message: Message) -> None:
        super().receive(port, message)
        self._tick()

    def _tick(self) -> None:
        self._happened += 1
        if self._happened > len(self.ports):
            self._happened = 0
            self.method.settle(self.node, self.p)
