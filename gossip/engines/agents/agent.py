"""A node as a SimPy process: it waits for its clock, a message or its timer, and then reacts.

How it reacts is up to the protocol, whose handlers see only the node's own record and its `net`.
For `pairwise` they are in `protocols/pair.py`. Its inbox gets ticks from `clocks.py`, messages and
timers from `post.py`, and news of the world from `engine.py`.
"""

from dataclasses import dataclass

from gossip.core.arrays import Floats
from gossip.engines.agents.net import PARKED, Net
from gossip.engines.agents.post import Packet, Post
from gossip.engines.agents.scheduling import Inbox, Steps
from gossip.protocols.machine import Handlers
from gossip.protocols.net import Link, Record

TICK = "the clock ticks, or a round begins"
ROUND_END = "a round ends"


@dataclass
class LinkChange:
    link: Link


@dataclass
class ValueChange:
    change: float | Floats


@dataclass(slots=True)
class Agent:
    index: int
    node: Record  # all that the node remembers, such as its estimate x
    net: Net  # its links and its timer
    inbox: Inbox
    is_alive: bool

    def run(self, protocol: Handlers, post: Post) -> Steps:
        node, net, inbox = self.node, self.net, self.inbox
        wake, receive = protocol.wake, protocol.receive
        protocol.start(node, net)
        while True:
            if not post.is_direct:  # on ideal links, to write a message is to have sent it
                post.dispatch(self.index)  # its messages leave, to be delayed, copied or lost
            event = yield inbox

            if event is TICK:
                wake(node, net)
            elif isinstance(event, Packet):
                link = event.port.far_link
                if link.working:
                    receive(node, link, event.message, net)
            elif event is net.timer:  # and not one that it has since cancelled or replaced
                if self.is_alive:
                    net.timer = None
                    protocol.timeout(node, net)
                else:
                    net.timer = PARKED  # until the node recovers
            elif event is ROUND_END:
                protocol.settle(node, net)
            elif isinstance(event, LinkChange):
                protocol.link_changed(node, event.link, net)
            elif isinstance(event, ValueChange):
                protocol.value_changed(node, event.change, net)
