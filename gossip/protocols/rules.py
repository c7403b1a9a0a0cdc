"""The rules that a variant supplies, with their defaults.

Protocols and loops are written against these names, and `substituted` puts a variant's own rules in
their place. Here `node` and `link` hold the variant's fields, and `p` its parameters.
"""

from typing import NamedTuple

import numpy as np

from gossip.core.arrays import Indices
from gossip.protocols.adjacency import Adjacency
from gossip.protocols.net import Amount, Record
from gossip.sda.step import row_step


class Node:
    """What every node has. A variant adds its own fields."""

    x: Amount


class Relaxation(NamedTuple):
    """The parameter of the paper's step."""

    omega: float


def start(node: Record, p: object) -> None:
    """Set the fields that do not start at zero."""


def offer(node: Record, p: object) -> float:
    value: float = node.x
    return value


def step(residual: float, norm: float, p: Record) -> float:
    """The change in a row's dual weight: -omega * residual / norm."""
    return row_step(residual, norm, p.omega)


def apply(node: Record, correction: float, p: object) -> None:
    node.x += correction


def catch_up(node: Record, now: float, p: object) -> None:
    """Bring a lazy node up to date."""


def alone(node: Record, p: object) -> None:
    """What a node does on losing its last link, after which it takes no steps."""


def by_steps(steps: int, time: float) -> float:
    """The reading of a lazy method's clock."""
    return float(steps)


def by_time(steps: int, time: float) -> float:
    return time


def bring_up_to_date(node: Record, steps: int, time: float, p: object) -> None:
    catch_up(node, by_steps(steps, time), p)


def hop(
    adjacency: Adjacency, here: int, trail: Indices, length: int, seed: np.uint64, p: object
) -> int:
    """The link by which a route of `length` nodes leaves `here`, or -1 to end there."""
    return -1


def appeal(own: float, heard: float) -> float:
    """How much a node wants to meet a neighbour whose value it has overheard."""
    return 0.0


def choose(adjacency: Adjacency, node: int, seed: np.uint64, chosen: Indices, p: object) -> int:
    """Write some edges into `chosen`, and return how many."""
    return 0


def note_degree(node: Record, degree: int) -> None:
    """Tell a node on how many links it can now send."""


def prepare(node: Record, links: object, p: object) -> None:
    """What a node does before it sends."""


def compose(node: Record, link: object, p: object) -> tuple[float, float]:
    return node.x, 0.0


def absorb(node: Record, link: object, first: float, second: float, p: object) -> None:
    """Take in the two numbers of a message."""


def settle(node: Record, p: object) -> None:
    """What a node does at the end of a round."""
