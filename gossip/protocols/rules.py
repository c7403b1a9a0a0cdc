"""The rules that a variant supplies, with their defaults.

Protocols and loops are written against these names, and `substituted` puts a variant's own rules in
their place. Here `node` and `link` hold the variant's fields, and `p` its parameters.
"""

from typing import Any

from gossip.protocols.adjacency import Adjacency
from gossip.sda.step import row_step


def start(node: Any, p: Any) -> None:
    """Set the fields that do not start at zero."""


def offer(node: Any, p: Any) -> Any:
    return node.x


def step(residual: Any, norm: float, p: Any) -> Any:
    return row_step(residual, norm, p.omega)


def apply(node: Any, correction: Any, p: Any) -> None:
    node.x += correction


def catch_up(node: Any, now: float, p: Any) -> None:
    """Bring a lazy node up to date."""


def alone(node: Any, p: Any) -> None:
    """What a node does on losing its last link, after which it takes no steps."""


def by_steps(steps: int, time: float) -> float:
    """The reading of a lazy method's clock."""
    return float(steps)


def by_time(steps: int, time: float) -> float:
    return time


def bring_up_to_date(node: Any, steps: int, time: float, p: Any) -> None:
    catch_up(node, by_steps(steps, time), p)


def hop(adjacency: Adjacency, here: int, trail: Any, length: int, seed: Any, p: Any) -> int:
    """The link by which a route of `length` nodes leaves `here`, or -1 to end there."""
    return -1


def appeal(own: float, heard: float) -> float:
    """How much a node wants to meet a neighbour whose value it has overheard."""
    return 0.0


def choose(adjacency: Adjacency, node: int, seed: Any, chosen: Any, p: Any) -> int:
    """Write some edges into `chosen`, and return how many."""
    return 0


def note_degree(node: Any, degree: int) -> None:
    """Tell a node on how many links it can now send."""


def prepare(node: Any, links: Any, p: Any) -> None:
    """What a node does before it sends."""


def compose(node: Any, link: Any, p: Any) -> tuple[Any, Any]:
    return node.x, 0.0


def absorb(node: Any, link: Any, first: Any, second: Any, p: Any) -> None:
    """Take in the two numbers of a message."""


def settle(node: Any, p: Any) -> None:
    """What a node does at the end of a round."""
