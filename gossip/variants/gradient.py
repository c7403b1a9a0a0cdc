"""The gradient of a node's own loss, (x - c)'B(x - c) / 2, worked out before each of its rules."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from gossip.jit.functions import Replacements


def refreshing(rules: Replacements, *, has_matrices: bool) -> Replacements:
    slope = _by_matrix if has_matrices else _by_number
    return {default: _refreshed(rule, slope) for default, rule in rules.items()}


def _by_number(node: Any) -> Any:
    return node.weight * (node.x - node.c)


def _by_matrix(node: Any) -> Any:
    return node.weight @ (node.x - node.c)


@lru_cache(maxsize=256)
def _refreshed(rule: Callable[..., Any], slope: Callable[[Any], Any]) -> Callable[..., Any]:
    def refreshed(node: Any, *others: Any) -> Any:
        node.gradient = slope(node)
        return rule(node, *others)

    return refreshed
