"""Messages that nobody answers, on each node's own clock or in rounds.

A node has no states. When it wakes it prepares, and sends to one neighbour or to all. When it hears
it absorbs. In rounds, the engine wakes all nodes before any hears, and all settle when the round
ends.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.streams import uniform
from gossip.jit.functions import Replacements
from gossip.protocols import net as base
from gossip.protocols.adjacency import Adjacency
from gossip.protocols.machine import FieldReader, Handlers, Layout, StateMachine
from gossip.protocols.net import Amount, Index, Records
from gossip.protocols.rules import absorb, compose, note_degree, prepare, settle, start


class Node:
    own: base.Record
    gone: Index  # how many of the links on which it sends


class Link(base.Link):
    # In `setup.link_records`, those of one node lie together, the working ones first.
    first_place: Index
    place: Index
    sent: int
    heard: int  # the number of the latest message


class Message:
    number: int
    first: Amount
    second: Amount


class Setup(NamedTuple):
    link_records: Records[object]  # the variant's, with a spare one at the end, for swaps
    to_one: bool
    is_told_whom: bool  # by the wake-up, as at a meeting
    newest_only: bool


Net = base.Net[Link, Message, Setup]


def begin(node: Node, net: Net) -> None:
    start(node.own, net.p)


def wake(node: Node, net: Net) -> None:
    first, last = 0, len(net.links)
    first_place, working = net.links[0].first_place if last else 0, last - node.gone
    note_degree(node.own, working)
    prepare(node.own, net.setup.link_records[first_place : first_place + working], net.p)
    if net.setup.to_one and working:
        first = net.turn if net.setup.is_told_whom else random_working_slot(node, working, net)
        last = first + 1
    for slot in range(first, last):
        link = net.links[slot]
        if link.working:
            link.sent += 1
            message = net.send(link)
            message.number = link.sent
            record = net.setup.link_records[link.place]
            message.first, message.second = compose(node.own, record, net.p)


def random_working_slot(node: Node, working: int, net: Net) -> int:
    rank = int(uniform(net.seed, 0) * working)
    if node.gone:
        for slot in range(len(net.links)):
            if slot <= rank and not net.links[slot].working:
                rank += 1
    return rank


def receive(node: Node, link: Link, message: Message, net: Net) -> None:
    if message.number > link.heard or not net.setup.newest_only:
        link.heard = message.number
        absorb(node.own, net.setup.link_records[link.place], message.first, message.second, net.p)


def end_round(node: Node, net: Net) -> None:
    settle(node.own, net.p)


def link_changed(node: Node, link: Link, net: Net) -> None:
    """Swap places with the link at the border between the working ones and the rest."""
    if link.slot >= len(net.links):  # an arc that ends here
        return
    border = link.first_place + len(net.links) - node.gone - (not link.working)
    node.gone += -1 if link.working else 1
    records, place = net.setup.link_records, link.place
    records[-1] = records[place]
    records[place] = records[border]
    records[border] = records[-1]
    for other in net.links:
        if other.place == border:
            other.place = place
    link.place = border
    note_degree(node.own, len(net.links) - node.gone)


class OneWayInputs(NamedTuple):
    adjacency: Adjacency
    own: Layout
    own_link: Layout
    totals: Sequence[str]  # the fields of `own_link` that may grow large
    message: Layout
    rules: Replacements
    to: str
    newest_only: bool
    is_told_whom: bool


def machine(inputs: OneWayInputs) -> StateMachine:
    handlers = Handlers(begin, wake, receive, settle=end_round, link_changed=link_changed)
    places = np.arange(len(inputs.adjacency.peers))
    records = Layout(inputs.own_link.kinds).records(len(places) + 1)
    inputs.own_link.fill(records[:-1])

    def largest(reader: FieldReader) -> Floats | None:
        fields = [
            reader.table("link_records", name).reshape(-1, len(records)) for name in inputs.totals
        ]
        return np.abs(np.vstack(fields)[:, :-1]) if fields else None

    def own_links(node: Node, links: Sequence[Link], setup: Setup) -> list[object]:
        return [setup.link_records[link.place] for link in links]

    return StateMachine(
        handlers=handlers.with_rules(inputs.rules),
        node=Layout.of(Node, own=inputs.own),
        link=Layout.of(Link, first_place=places - inputs.adjacency.slots, place=places),
        message=inputs.message,
        noisy=Layout.of(Message).amounts,
        setup=Setup(records, inputs.to == "one", inputs.is_told_whom, inputs.newest_only),
        has_own_record=True,
        is_radio=inputs.to == "broadcast",
        describe=lambda message: {"kind": "news", "number": message.number},
        largest=largest,
        own_links=own_links,
    )
