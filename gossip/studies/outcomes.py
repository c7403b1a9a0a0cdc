"""What is kept of each trial of an assembly: how it ended, and its error on the way."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gossip.core.arrays import Array, Flags, Floats, Indices
from gossip.core.options import Document
from gossip.core.status import Status
from gossip.core.trace import Trace

NETWORK = ("nodes", "edges", "disconnected")
_MEASURE = "measure."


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
    measures: Mapping[str, Floats] = field(default_factory=dict)  # a further curve for each
    # If each trial draws its network: the `NETWORK` columns, and then those of its `Tariff`.
    networks: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def of(cls, arrays: Sequence[Array], measures: Mapping[str, Floats]) -> "Outcomes":
        """From the fields that all have, in their order."""
        return cls(**dict(zip(_ALWAYS, arrays, strict=True)), measures=measures)

    @classmethod
    def unfinished(cls, seeds: NDArray[np.uint64]) -> "Outcomes":
        ends, curves = np.full((5, len(seeds)), np.nan), np.empty((4, len(seeds), 0))
        return cls(seeds, np.full(len(seeds), str(Status.INTERRUPTED)), *ends, *curves)

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        each = [(part.arrays(), np.empty((len(part.seed), 0))) for part in parts]
        names = dict.fromkeys(name for arrays, _ in each for name in arrays)
        whole = {k: _stack([own.get(k, blank) for own, blank in each]) for k in names}
        if any(part.curve_time.shape != part.curve_steps.shape for part in parts):
            whole["curve_time"] = whole["curve_time"][:, :0]
        return cls.from_arrays(whole)

    @staticmethod
    def lack(parts: Sequence["Outcomes"], seeds: NDArray[np.uint64]) -> Flags:
        """Which of the trials with these seeds none of them has."""
        return ~np.isin(seeds, np.concatenate([seeds[:0], *(part.seed for part in parts)]))

    @classmethod
    def gathered(cls, parts: Sequence["Outcomes"], seeds: NDArray[np.uint64]) -> "Outcomes":
        """The trials with these seeds, in their order. Those that no part has are unfinished."""
        if len(parts) == 1 and np.array_equal(parts[0].seed, seeds):
            return parts[0]
        missing = seeds[cls.lack(parts, seeds)]
        whole = cls.joined([*parts, cls.unfinished(missing)] if len(missing) else parts)
        order = np.argsort(whole.seed, kind="stable")
        return whole.chosen(order[np.searchsorted(whole.seed, seeds, sorter=order)])

    @classmethod
    def from_arrays(cls, arrays: Document, prefix: str = "") -> "Outcomes":
        mark = prefix + _MEASURE
        measures = {
            key.removeprefix(mark): each for key, each in arrays.items() if key.startswith(mark)
        }
        outcomes = cls.of([arrays[prefix + name] for name in _ALWAYS], measures)
        return replace(outcomes, networks=arrays.get(f"{prefix}networks", outcomes.networks))

    def arrays(self, prefix: str = "") -> Document:
        own = {name: getattr(self, name) for name in _ALWAYS}
        own |= {_MEASURE + name: curves for name, curves in self.measures.items()}
        own |= {"networks": self.networks} if self.networks.size else {}
        return {prefix + name: array for name, array in own.items()}

    def chosen(self, trials: Flags | Indices) -> "Outcomes":
        return Outcomes.from_arrays({name: each[trials] for name, each in self.arrays().items()})

    @property
    def of_networks(self) -> dict[str, Floats]:
        return dict(zip(NETWORK, self.networks.T, strict=False))

    @property
    def median_size(self) -> tuple[int, int] | None:
        """The nodes and the edges, if each trial has drawn its network."""
        if not (sizes := self.finished().networks[:, :2]).size:
            return None
        nodes, edges = np.quantile(sizes, 0.5, axis=0, method="lower")
        return int(nodes), int(edges)

    @property
    def lengths(self) -> Indices:
        """Of the curves."""
        return np.asarray(np.sum(~np.isnan(self.curve_steps), axis=1))

    def final(self, name: str) -> Floats:
        """Each trial's last value of a measure, or of a column such as its error."""
        if name not in self.measures:
            return np.asarray(getattr(self, name))
        return self.measures[name][np.arange(len(self.seed)), self.lengths - 1]

    def finished(self) -> "Outcomes":
        """Without the trials that Ctrl-C cut off."""
        kept = self.status != str(Status.INTERRUPTED)
        return self if kept.all() else self.chosen(kept)

    @cached_property
    def ends(self) -> "Outcomes":
        """The finished trials, with nothing of their curves but the last value of each measure."""
        lasts = {name: self.final(name)[:, None] for name in self.measures}
        steps, none = self.steps[:, None], np.empty((len(self.seed), 0))
        cut = replace(self, curve_messages=none, curve_time=none, curve_error=none)
        return replace(cut, curve_steps=steps, measures=lasts).finished()

    def traces(self) -> Iterator[Trace]:
        """The time and the error of each finished trial."""
        finished = self.finished()
        for times, errors in zip(finished.curve_time, finished.curve_error, strict=True):
            yield {"time": times, "error": errors}

    @cached_property
    def converged(self) -> NDArray[np.bool_]:
        """Whether what tol applies to came within it."""
        return np.isin(self.status, [str(Status.CONVERGED), str(Status.REACHED)])


_ALWAYS = [each.name for each in fields(Outcomes)[:-2]]


def _stack(parts: list[Array]) -> Array:
    if parts[0].ndim == 1:
        return np.concatenate(parts)
    whole = np.full((sum(map(len, parts)), max(part.shape[1] for part in parts)), np.nan)
    first = 0
    for part in parts:
        whole[first : (first := first + len(part)), : part.shape[1]] = part
    return whole
