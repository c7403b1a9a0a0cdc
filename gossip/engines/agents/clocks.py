"""Tells nodes when to wake: one by one, or all together in rounds."""

from collections.abc import Callable, Iterator

from gossip.engines.agents.agent import ROUND_END, TICK, Agent
from gossip.engines.agents.post import Post
from gossip.engines.agents.scheduling import Alarm, Steps
from gossip.engines.rounds import WAKE_RANK, cross_boundary, next_boundary
from gossip.protocols.machine import WakeUp


def start_own_clocks(agents: list[Agent], post: Post, wake_ups: Iterator[WakeUp]) -> None:
    """One alarm rings for all nodes' clocks, by the schedule that every engine follows."""
    env, state, due = post.env, post.state, next(wake_ups)

    def tick(alarm: Alarm) -> None:
        nonlocal due
        _, index, turn, seed = due
        due = next(wake_ups)
        env.set(alarm, due[0], WAKE_RANK, on_ring)
        agent, post.rings = agents[index], 0
        if agent.is_alive:
            agent.net.turn, agent.net.seed = turn, seed
            agent.inbox.put(TICK)
            if not state.counts_steps:
                state.steps += 1
                if post.log:
                    post.log.step(index)
            post.deliver()

    on_ring: list[Callable[[Alarm], None]] = [tick]
    env.set(Alarm(), due[0], WAKE_RANK, on_ring)


def rounds(agents: list[Agent], post: Post, connect: Callable[[int], None]) -> Steps:
    """A SimPy process. `connect` gives the agents the links of a round."""
    state = post.state
    while True:
        yield post.env.set(Alarm(), *next_boundary(state), [])
        cross_boundary(state)
        if state.is_mid_round:
            connect(state.round)
        for agent in agents:
            if agent.is_alive:
                agent.inbox.put(TICK if state.is_mid_round else ROUND_END)
        post.deliver()  # all have acted before any hears
        if post.log:
            post.log.step(agents[-1].index)
