"""In each unit of time every node wakes once, at even intervals and in the order of the nodes."""

import numpy as np
from numpy.typing import NDArray

from gossip.core.arrays import Indices
from gossip.world.clocks.in_turn import InTurn
from gossip.world.options import ORDER
from gossip.world.part import Choice


class RoundRobin(InTurn):
    choice = Choice(ORDER, "round-robin", "the nodes in their order, again and again")
    circumstance = "when nodes wake in a fixed order"

    def turns(self, key: NDArray[np.uint64], steps: NDArray[np.uint64]) -> Indices:
        return np.broadcast_to(np.arange(steps.shape[1]), steps.shape)
