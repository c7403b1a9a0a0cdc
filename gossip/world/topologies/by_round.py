"""A list of networks, which the rounds use in turn, again and again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gossip.core.arrays import Flags, Floats, Indices
from gossip.core.errors import counted
from gossip.core.options import Options
from gossip.variants.method import Method
from gossip.variants.needs import Need
from gossip.world.influence import Influence
from gossip.world.notes import Notes
from gossip.world.part import Request, Terms
from gossip.world.topologies.topology import Topology

_DENIED = dict.fromkeys(
    (Need.OUTAGES, Need.NEWCOMERS, Need.DROPS, Need.MEETINGS),
    "the network for each round sets its own links",
)


@dataclass(frozen=True, eq=False)
class ByRound(Topology):
    rounds: Sequence[Indices]  # the edges of each

    @classmethod
    def read(cls, request: Request) -> Self | None:
        rounds = request.setting.network.rounds
        return cls(rounds) if rounds else None

    def terms(self, options: Options) -> Terms:
        return Terms(needs=[Need.ROUND_NETWORKS], denies=_DENIED)

    def fitted(self, method: Method, options: Options) -> Self:
        """With only the edges that the method uses."""
        return type(self)(method.constraints.network.rounds or self.rounds)

    def influence(self, method: Method) -> Influence:
        return Influence(period=len(self.rounds))

    def present(self, times: Floats) -> Flags:
        every_edge = np.unique(np.concatenate(self.rounds))
        by_round = np.array([np.isin(every_edge, edges) for edges in self.rounds])
        numbers = np.maximum(np.ceil(times) - 1, 0).astype(int)
        return np.asarray(by_round[numbers % len(self.rounds)])

    def notes(self) -> Notes:
        return Notes(extent=f" over {counted(len(self.rounds), 'round')}")
