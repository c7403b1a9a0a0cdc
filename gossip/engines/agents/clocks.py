"""The SimPy processes that tell nodes when to wake: one by one, or all together in rounds."""

from collections.abc import Callable, Iterator

from gossip.engines.agents.agent import ROUND_END, TICK, Agent
from gossip.engines.agents.post import Post
from gossip.engines.agents.scheduling import Alarm
from gossip.engines.rounds import WAKE_RANK, cross_boundary, next_boundary
from gossip.protocols.machine import WakeUp


def own_clocks(agents: list[Agent], post: Post, wake_ups: Iterator[WakeUp]) -> Iterator[Alarm]:
    """The ticks of all nodes' clocks come merged, from the schedule that every engine follows."""
    alarm, state = Alarm(post.env), post.state
    for time, index, turn, seed in wake_ups:
        yield alarm.set(time, WAKE_RANK)
        agent, post.rings = agents[index], 0
        if agent.is_alive:
            agent.net.turn, agent.net.seed = turn, seed
            agent.inbox.put(TICK)
            if not state.counts_steps:
                state.steps += 1
                if post.log:
                    post.log.step(index)
            post.deliver()


def rounds(agents: list[Agent], post: Post, connect: Callable[[int], None]) -> Iterator[Alarm]:
    """`connect` gives the agents the links of a round."""
    alarm, state = Alarm(post.env), post.state
    while True:
        yield alarm.set(*next_boundary(state))
        cross_boundary(state)
        if state.is_mid_round:
            connect(state.round)
        for agent in agents:
            if agent.is_alive:
                agent.inbox.put(TICK if state.is_mid_round else ROUND_END)
        post.deliver()  # all have acted before any hears
        if post.log:
            post.log.step(agents[-1].index)
