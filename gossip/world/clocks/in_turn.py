"""Clocks by which each node wakes once per unit of time, and picks a random neighbour."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gossip.core.arrays import Floats, Indices
from gossip.core.options import Document, Options
from gossip.core.streams import random_bits, uniform
from gossip.variants.method import Method
from gossip.variants.needs import Need
from gossip.variants.variant import Variant
from gossip.world.clocks.clock import Clock
from gossip.world.clocks.schedule import Schedule
from gossip.world.clocks.scripted import Scripted
from gossip.world.influence import Caveat, Influence
from gossip.world.options import ORDER
from gossip.world.part import Terms

Turns = Callable[[NDArray[np.uint64], NDArray[np.uint64]], Indices]

_STEPS_A_PAGE = 4096


class InTurn(Clock):
    circumstance: ClassVar[str]  # in which theory guarantees nothing

    def turns(self, key: NDArray[np.uint64], steps: NDArray[np.uint64]) -> Indices:
        """The node that wakes at each of these steps, which have a row for each unit of time.

        `key` is that of the clock's own random stream.
        """
        raise NotImplementedError

    @classmethod
    def network_keywords(cls, options: Options, variants: Sequence[Variant]) -> Document:
        return {"uses_weights": None}

    def terms(self, options: Options) -> Terms:
        flag = f"{ORDER.flag} {options[ORDER]}"
        return Terms([flag], [Need.SET_ORDER], {Need.SET_ORDER: f"{flag} says who acts next"})

    def schedule(self, method: Method, seeds: ArrayLike) -> Schedule:
        return _Cycles(method, seeds, self.turns)

    def influence(self, method: Method) -> Influence:
        return Influence(caveats=(Caveat.no_rate(self.circumstance),))


class _Cycles(Scripted):
    def __init__(self, method: Method, seed: ArrayLike, turns: Turns) -> None:
        super().__init__(method, seed)
        self._nodes, self._turns = method.constraints.network.n, turns
        self._page_length = self._nodes * math.ceil(_STEPS_A_PAGE / self._nodes)
        self._page: tuple[int, Indices] | None = None

    def times(self, steps: ArrayLike, trials: ArrayLike = 0) -> Floats:
        return np.ravel(np.divide(steps, self._nodes))

    def _script(self, done: int, count: int) -> Indices:
        first, offset = divmod(done, self._page_length)
        numbers = range(first, (done + count - 1) // self._page_length + 1)
        pages = [self._page_number(number) for number in numbers]
        return (pages[0] if len(pages) == 1 else np.concatenate(pages))[offset : offset + count]

    def _page_number(self, number: int) -> Indices:
        """Whole cycles. The last page is kept, since steps are asked for a few at a time."""
        if self._page is None or self._page[0] != number:
            steps = np.arange(self._page_length, dtype=np.uint64) + number * self._page_length
            nodes = self._turns(self.turn_keys, steps.reshape(-1, self._nodes)).ravel()
            self._page = number, self._choices(nodes, steps) if self._draws_edges else 2 * nodes
        return self._page[1]

    def _choices(self, nodes: Indices, steps: NDArray[np.uint64]) -> Indices:
        """Each node picks one of its edges."""
        starts, draws = (
            self._method.adjacency.starts,
            uniform(random_bits(self.choice_keys, steps), 0),
        )
        links = starts[nodes] + (draws * (starts[nodes + 1] - starts[nodes])).astype(int)
        return np.asarray(self._starter_of_link[links])

    @cached_property
    def _starter_of_link(self) -> Indices:
        adjacency = self._method.adjacency
        return np.asarray(2 * adjacency.edges + ~adjacency.is_first_end)
