"""What a part of a run may lay over the nodes of any method."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from gossip.core.arrays import Flags
from gossip.protocols.machine import Layout

Rule: TypeAlias = Callable[..., object]


class Overlay(NamedTuple):
    """With an overlay, a node also has its private value as `c`."""

    fields: Layout
    wrap: Callable[[Rule], Rule]  # is given each rule that may change a node
    pinned: Flags  # the nodes whose x it keeps from moving
