"""Each node wakes at random moments: once per unit of time on average, or at a rate of its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from gossip.core.arrays import Floats
from gossip.core.options import Document, Options
from gossip.inputs.values.node_values import positive_node_values
from gossip.variants.method import Method
from gossip.variants.needs import Need
from gossip.world.channels.links import LINKS
from gossip.world.clocks.clock import Clock, Pace
from gossip.world.clocks.schedule import Schedule
from gossip.world.influence import NOT_IDEAL, Influence
from gossip.world.notes import Notes
from gossip.world.options import ORDER, SEED
from gossip.world.part import Choice, Request, Terms


@dataclass(frozen=True, eq=False)
class Poisson(Clock):
    choice = Choice(ORDER, "poisson", "each node at random moments")

    def schedule(self, method: Method, seeds: ArrayLike) -> Schedule:
        return Schedule(method, seeds)


@dataclass(frozen=True, eq=False)
class UnevenPoisson(Clock):
    rates: Floats  # of the nodes that are there at the start; one that joins has the rate 1

    options = (LINKS,)

    @classmethod
    def read(cls, request: Request) -> Self | None:
        options, setting = request.options, request.setting
        if (given := options[LINKS].clock_rates) is None:
            return None
        return cls(
            positive_node_values(
                setting.network, given, "clock rates", seed=options[SEED], **setting.reading
            )
        )

    def terms(self, options: Options) -> Terms:
        denies = {Need.SET_ORDER: "the clock rates say who acts next"}
        return Terms(["the clock rates"], [Need.CLOCK_RATES], denies)

    def schedule(self, method: Method, seeds: ArrayLike) -> Schedule:
        return Schedule(method, seeds, self._of_all(method))

    def pace(self, method: Method) -> Pace:
        rates = self._of_all(method)
        return Pace(rates.sum(), slowest=rates.min() / rates.max(), lag=rates.min() / rates.mean())

    def influence(self, method: Method) -> Influence:
        return Influence(caveats=(NOT_IDEAL,), needs_messages=True)

    def saved(self, method: Method) -> Document:
        return {LINKS.name: {"clock_rates": self.rates}}

    def notes(self) -> Notes:
        return Notes(links=("uneven clocks",))

    def _of_all(self, method: Method) -> Floats:
        return np.concatenate([self.rates, np.ones(method.constraints.network.n - len(self.rates))])
