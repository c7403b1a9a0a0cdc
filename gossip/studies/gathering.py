"""The outcomes of one line's trials. After Ctrl-C, the table does not wait for their curves."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gossip.core.status import Status
from gossip.core.streams import Words
from gossip.studies.outcomes import Outcomes

_SAMPLE = 2_000  # trials


@dataclass(frozen=True, eq=False)
class Gathering:
    """The `pieces` in which trials ran, and the `seeds` of all that were wanted, both in order."""

    pieces: Sequence[Outcomes]
    seeds: Words

    @classmethod
    def of(cls, pieces: Sequence[Outcomes], seeds: Words) -> "Gathering":
        """Joins them if they are all there, so that no curve is held twice."""
        is_complete = sum(len(piece.seed) for piece in pieces) >= len(seeds)
        return cls([Outcomes.gathered(pieces, seeds)] if is_complete else pieces, seeds)

    @cached_property
    def whole(self) -> Outcomes:
        return Outcomes.gathered(self.pieces, self.seeds)

    @cached_property
    def ends(self) -> Outcomes:
        """The finished trials, without their curves."""
        pieces = [piece.ends for piece in self.pieces]
        return Outcomes.joined(pieces or [Outcomes.unfinished(self.seeds[:0])])

    @cached_property
    def statuses(self) -> dict[str, int]:
        unfinished = {str(Status.INTERRUPTED): len(self.seeds) - len(self.ends.seed)}
        return dict(Counter(self.ends.status.tolist()) + Counter(unfinished))

    @property
    def sample(self) -> "Gathering":
        """All of it, or after Ctrl-C only so many finished trials as are quickly summed up."""
        if Status.INTERRUPTED not in self.statuses:
            return self
        seeds = self.ends.seed[:_SAMPLE]
        counts = np.cumsum([len(piece.ends.seed) for piece in self.pieces])
        return Gathering(self.pieces[: int(np.searchsorted(counts, _SAMPLE)) + 1], seeds)
