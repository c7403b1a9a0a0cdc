"""Nodes that take part in any method, and go back to their private value after each rule."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from gossip.core.arrays import Flags
from gossip.protocols.machine import Layout
from gossip.variants.overlay import Overlay


def holding(nodes: Flags) -> Overlay:
    return Overlay(Layout({"is_stubborn": bool}, {"is_stubborn": nodes}), _held, nodes)


@lru_cache(maxsize=256)
def _held(rule: Callable[..., Any]) -> Callable[..., Any]:
    def held(node: Any, *others: Any) -> Any:
        result = rule(node, *others)
        if node.is_stubborn:
            node.x = node.c
        return result

    return held
