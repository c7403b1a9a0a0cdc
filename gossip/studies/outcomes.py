"""What is kept of each trial of an assembly: how it ended, and its error on the way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from gossip.core.arrays import Array, Floats
from gossip.core.options import Document
from gossip.core.status import Status
from gossip.core.trace import Trace


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One entry per trial. Curves have a row per trial, padded with NaN after its end."""

    seed: NDArray[np.uint64]
    status: NDArray[np.str_]
    steps: Floats
    messages: Floats
    time: Floats
    error: Floats
    bias: Floats
    curve_steps: Floats
    curve_messages: Floats
    curve_time: Floats  # no columns if the times follow from the seeds and steps
    curve_error: Floats

    @classmethod
    def unfinished(cls, seeds: NDArray[np.uint64]) -> "Outcomes":
        ends, curves = np.full((5, len(seeds)), np.nan), np.empty((4, len(seeds), 0))
        return cls(seeds, np.full(len(seeds), str(Status.INTERRUPTED)), *ends, *curves)

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        return cls(*(_stack([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    @classmethod
    def from_arrays(cls, arrays: Document, prefix: str = "") -> "Outcomes":
        return cls(*(arrays[prefix + each.name] for each in fields(cls)))

    def arrays(self, prefix: str = "") -> Document:
        return {prefix + name: array for name, array in vars(self).items()}

    def finished(self) -> "Outcomes":
        """Without the trials that Ctrl-C cut off."""
        kept = self.status != str(Status.INTERRUPTED)
        if kept.all():
            return self
        return Outcomes.from_arrays({name: array[kept] for name, array in self.arrays().items()})

    def traces(self) -> Iterator[Trace]:
        """The time and the error of each finished trial."""
        finished = self.finished()
        for times, errors in zip(finished.curve_time, finished.curve_error, strict=True):
            yield {"time": times, "error": errors}

    @property
    def converged(self) -> NDArray[np.bool_]:
        return np.asarray(self.status == str(Status.CONVERGED))


def _stack(parts: list[Array]) -> Array:
    if parts[0].ndim == 2:
        width = max(part.shape[1] for part in parts)
        parts = [
            np.pad(p, ((0, 0), (0, width - p.shape[1])), constant_values=np.nan) for p in parts
        ]
    return np.concatenate(parts)
