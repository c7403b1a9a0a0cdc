"""The interface of a measure. The columns that every trace has are those of `runs.observer`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.trace import Trace
from gossip.world.part import Part


class Moment(NamedTuple):
    """A run as it stands. Arrays are indexed by coordinate first."""

    x: Floats
    y: Floats | None
    target: Floats | None  # None if the network is split, or each node has its own


class Measure(Part):
    def columns(self, moment: Moment) -> dict[str, float]:
        """What it adds to a row of the trace."""
        return {}

    def figures(self, trace: Trace) -> dict[str, float | None]:
        """What it adds to a comparison for one trial, whose `time` and `error` it is given."""
        return {}


def median_figures(measures: Sequence[Measure], trials: Iterable[Trace]) -> dict[str, float]:
    """Over the trials that have each."""
    known = defaultdict[str, list[float]](list)
    for trace in trials if measures else ():
        for measure in measures:
            for name, figure in measure.figures(trace).items():
                known[name] += [] if figure is None else [figure]
    return {name: float(np.median(figures)) for name, figures in known.items() if figures}
