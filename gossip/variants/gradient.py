"""The gradient of a node's own loss, (x - c)'B(x - c) / 2, worked out before each of its rules."""

from collections.abc import Callable
from functools import lru_cache

from gossip.protocols import rules
from gossip.protocols.net import Amount
from gossip.protocols.weighing import Weight
from gossip.variants.overlay import Rule


class Node(rules.Node):
    c: Amount
    weight: Weight
    gradient: Amount


@lru_cache(maxsize=256)
def refreshing(rule: Rule, times: Callable[[float, float], float]) -> Rule:
    def refreshed(node: Node, *others: object) -> object:
        node.gradient = times(node.weight, node.x - node.c)
        return rule(node, *others)

    return refreshed
