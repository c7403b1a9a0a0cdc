"""What every agent is: a SimPy process with a state of its own, an alarm and ports."""

import copy
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any

import simpy
from simpy.events import NORMAL

from gossip.engines.agents.ports import Port
from gossip.engines.agents.post import Message, Post
from gossip.variants.contract import Map

# (time, node, what it drew)
WakeUp = tuple[float, int, Any]


@dataclass(slots=True)
class Commons:
    """What agents share: the rules, the services, and a tally that they write and never act on."""

    env: simpy.Environment
    post: Post
    method: Any
    p: Any
    chart: Map
    random: Callable[[], float]
    wake_ups: Iterator[WakeUp]
    alarms: list["Alarm"]
    on_step: Callable[["Agent"], None] | None = None
    steps: int = 0

    def wind(self) -> None:
        """Set the next alarm of the merged Poisson clocks."""
        time, node, draw = next(self.wake_ups)
        alarm, delay = self.alarms[node], time - self.env.now
        alarm._value = draw
        self.env.schedule(alarm, NORMAL, delay if delay > 0 else 0.0)

    @property
    def now(self) -> float:
        """The reading of a lazy method's clock."""
        return self.env.now if self.method.clock == "time" else float(self.steps)


class Alarm(simpy.Event):
    """An event that can ring again and again."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env, self.callbacks, self._value, self._ok = env, [], None, True


class Agent:
    def __init__(self, commons: Commons, index: int, node: Any, weight: float, ports: list[Port]):
        self.commons, self.post, self.method, self.p = (
            commons,
            commons.post,
            commons.method,
            commons.p,
        )
        self.index, self.node, self.weight, self.ports = index, node, weight, ports
        self.alive = True
        for port in ports:
            port.agent = self

    def live(self) -> Generator[simpy.Event, Any, None]:
        commons, alarm = self.commons, self.commons.alarms[self.index]
        while True:
            alarm.callbacks = []
            draw = yield alarm
            if self.alive:
                self.wake(draw)
            commons.wind()

    def wake(self, draw: Any) -> None:
        raise NotImplementedError

    def receive(self, port: Port, message: Message) -> None:
        raise NotImplementedError

    def count_step(self) -> None:
        self.commons.steps += 1
        if self.commons.on_step:
            self.commons.on_step(self)

    def notice_link(self, port: Port, working: bool) -> None:
        """The failure detector reports that a link has gone, or has come."""
        port.working = working

    def notice_value(self, old: Any, new: Any) -> None:
        """The private value has changed: each field moves by what that would change at a start."""
        before, after = self._started_from(old), self._started_from(new)
        for name in {"x", *self.method.fields}:
            change = getattr(after, name) - getattr(before, name)
            setattr(self.node, name, getattr(self.node, name) + change)

    def _started_from(self, value: Any) -> Any:
        node = copy.copy(self.node)
        node.x = value
        if hasattr(node, "c"):
            node.c = value
        self.method.start(node, self.p)
        return node

    def halt(self) -> None:
        """Crash or leave: the state stays, and whatever was under way is forgotten."""
        self.alive = False

    def expect_loss(self) -> None:
        """From now on messages may vanish."""
