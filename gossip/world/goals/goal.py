"""The interface of a goal. With none, the nodes seek the weighted average of the values."""

from dataclasses import dataclass

from gossip.core.arrays import Flags, Floats
from gossip.world.part import Part


@dataclass(frozen=True, eq=False)
class Aim:
    """Unless there is a `target`, a node's is the average of the counted nodes in its component."""

    counted: Flags  # the other nodes are left out of every measure
    target: Floats | None = None  # as (coordinate, node), with one column if all share it


class Goal(Part):
    def aimed(self, aim: Aim) -> Aim:
        return aim
