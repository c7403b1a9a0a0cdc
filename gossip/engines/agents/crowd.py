"""The agents' lives: the SimPy events at which their handlers are called."""

import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterator
from typing import Any

import simpy

from gossip.core.streams import stream_key, uniforms
from gossip.engines import limits
from gossip.engines.agents.net import PARKED, Net
from gossip.engines.agents.post import Agent, Environment, Post, Timer, Witness
from gossip.engines.messaging import ARRIVAL_RANK, SLOT_RANK, WAKE_RANK
from gossip.protocols.adjacency import Adjacency
from gossip.protocols.machine import Handler, StateMachine, WakeUp


class Crowd:
    def __init__(
        self,
        env: Environment,
        machine: StateMachine,
        adjacency: Adjacency,
        agents: list[Agent],
        seed: int,
        *,
        p: Any,
        setup: Any,
        blank: Callable[[], Any],
        faults: Any,
        can_fail: bool,
    ) -> None:
        self._env, self._machine, self._adjacency, self._agents = env, machine, adjacency, agents
        self._receive = machine.handlers.receive
        self.net = Net(p, setup, blank, uniforms(stream_key(seed, "protocol")), self.start_timer)
        self.net.counts_steps = machine.counts_steps
        draws = uniforms(stream_key(seed, "links"))
        self.post = Post(env, faults, draws, self._arrive, is_radio=machine.is_radio)
        self._on_step: Callable[[Agent], None] | None = None
        self._most_calls = limits.most_calls_at_an_instant(adjacency)
        self._last_ring, self._rings_then, self._announced_steps = 0.0, 0, 0
        # Where the post would have nothing to do, messages go straight to be delivered.
        self._needs_post = can_fail or machine.is_radio
        if not self._needs_post:
            self.net.outbox = self.post.instant

    @property
    def sent(self) -> int:
        return self.post.sent if self._needs_post else self.post.delivered

    def watch(self, witness: Witness, on_step: Callable[[Agent], None]) -> None:
        self.post.witness, self._on_step = witness, on_step
        self._needs_post, self.net.outbox = True, deque()

    def follow_clocks(self, wake_ups: Iterator[WakeUp]) -> None:
        """The agents' Poisson clocks are merged into one alarm, which is set again as it rings."""
        env, net, agents, instant = self._env, self.net, self._agents, self.post.instant
        wake, is_a_step = self._machine.handlers.wake, not self._machine.counts_steps

        def ring(alarm: Timer) -> None:
            _, node, net.turn, net.seed = alarm._value
            net.time, self._rings_then = env.now, 0
            if (agent := agents[node]).is_alive:
                net.agent, net.links = agent, agent.links
                wake(agent.node, net)
                net.steps += is_a_step
                if self._needs_post:
                    self._send_off(agent)
                if instant:
                    self.deliver_instant()
            alarm.callbacks, alarm._value = callbacks, next(wake_ups)
            time = alarm._value[0]
            env.schedule_at(alarm, WAKE_RANK, time if time > net.time else net.time)

        callbacks: Any = [ring]
        first = next(wake_ups)
        Timer(env, first[0], WAKE_RANK, ring, first)

    def wake_now(self, agent: Agent, turn: int) -> None:
        if agent.is_alive:
            self.net.turn = turn
            self.call_all(self._machine.handlers.wake, [agent])
            self.net.steps += not self._machine.counts_steps

    def keep_rounds(
        self, connect: Callable[[int], None], *, has_slots: bool
    ) -> Generator[simpy.Event, Any, None]:
        """`connect` gives the agents the links of a round."""

        def at(time: int, rank: int) -> Timer:
            return Timer(self._env, float(time), rank, lambda _: None, None)

        handlers, agents = self._machine.handlers, self._agents
        for number in itertools.count():
            yield at(number, SLOT_RANK) if has_slots else at(number + 1, WAKE_RANK)
            self.net.present_round, self.post.deadline = number, number + 1.0
            if self._adjacency.period > 1:
                connect(number % self._adjacency.period)
            self.call_all(handlers.wake, [agent for agent in agents if agent.is_alive])
            yield at(number + 1, WAKE_RANK)
            self.call_all(handlers.settle, [agent for agent in agents if agent.is_alive])
            self.net.steps += not self._machine.counts_steps
            if self._needs_post:
                self._send_off(agents[-1])

    def call_all(self, handler: Handler, agents: list[Agent]) -> None:
        """All act before any hears."""
        for agent in agents:
            self.call(agent, handler)
        self.deliver_instant()

    def call(self, agent: Agent, handler: Handler, *arguments: Any) -> None:
        net = self.net
        net.time, net.agent, net.links = self._env.now, agent, agent.links
        handler(agent.node, *arguments, net)
        if self._needs_post:
            self._send_off(agent)

    def deliver_instant(self) -> None:
        post, net, receive, delivered = self.post, self.net, self._receive, 0
        instant, witness = post.instant, post.witness
        while instant:
            port, message, _ = flight = instant.popleft()
            if port.doomed:
                port.doomed -= 1
                post.lose(flight)
                continue
            if witness:
                witness("delivered", flight)
            if port.far_link.working:
                net.agent = agent = port.receiver
                net.links = agent.links
                receive(agent.node, port.far_link, message, net)
                if self._needs_post:
                    self._send_off(agent)
            delivered += 1
            if delivered > self._most_calls:
                raise limits.time_stands_still(self._adjacency)
        post.delivered += delivered

    def start_timer(self, agent: Agent, delay: float) -> None:
        self.post.waiting += 1
        self.post.longest_wait = max(self.post.longest_wait, delay)
        agent.timer = Timer(self._env, self._env.now + delay, ARRIVAL_RANK, self._ring, agent)

    def _send_off(self, agent: Agent) -> None:
        net = self.net
        if net.outbox:
            self.post.carry(net.outbox, net.time)
        if self._on_step and net.steps > self._announced_steps:
            self._announced_steps = net.steps
            self._on_step(agent)

    def _arrive(self, timer: Timer) -> None:
        flight, post = timer._value, self.post
        post.waiting -= 1
        if flight[0].wire.carries:
            self.net.time = self._env.now
            post.instant.append(flight)
            self.deliver_instant()
        else:
            post.lose(flight)

    def _ring(self, timer: Timer) -> None:
        agent = timer._value
        self.post.waiting -= 1
        if timer is not agent.timer:
            return
        if self._env.now > self._last_ring:
            self._last_ring, self._rings_then = self._env.now, 0
        self._rings_then += 1
        if self._rings_then > self._most_calls:
            raise limits.time_stands_still(self._adjacency)
        agent.timer = None if agent.is_alive else PARKED
        if agent.is_alive:
            self.call_all(self._machine.handlers.timeout, [agent])
