"""The pair's exchange when each node's weight is a matrix B, and its value a whole vector.

A node's `weight` then holds the inverse of its B. A link's `peer_weight` holds the inverse of the
edge's norm, which both ends can work out once they have swapped their matrices.
"""

from typing import Any

from gossip.jit.functions import Replacements
from gossip.protocols import pair, requests, rules


def step(residual: Any, inverse_norm: Any, p: Any) -> Any:
    return -p.omega * (inverse_norm @ residual)


def edge_norm(node: Any, link: Any) -> Any:
    return link.peer_weight


def per_weight(node: Any, mass: Any) -> Any:
    return node.weight @ mass


RULES: Replacements = {rules.step: step, pair.edge_norm: edge_norm, requests.per_weight: per_weight}
