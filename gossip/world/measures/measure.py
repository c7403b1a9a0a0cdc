"""The interface of a measure. The columns that every trace has are those of `runs.observer`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.medians import interval_columns
from gossip.core.trace import Trace
from gossip.world.measures.built_in import OfValues
from gossip.world.measures.state import State
from gossip.world.part import Part


class Measure(Part):
    def columns(self, target: Floats | None) -> dict[str, float]:
        """What it adds to a row of the trace, given the target that all nodes share, if any."""
        return {}

    def of_state(self) -> Mapping[str, Callable[[State], float]]:
        """The same for columns that read the nodes, which comparisons then keep too."""
        return {}

    def of_values(self) -> Mapping[str, OfValues]:
        """Those of them that can be taken of many trials or steps at once.

        Where all nodes share a target, none is less than half the range of a coordinate.
        """
        return {}

    def figures(self, trace: Trace) -> dict[str, float | None]:
        """What it adds to a comparison for one trial, whose `time` and `error` it is given."""
        return {}


def median_figures(measures: Sequence[Measure], trials: Iterable[Trace]) -> dict[str, float | None]:
    """Over the trials that have each, and with the confidence intervals."""
    known = defaultdict[str, list[float]](list)
    measures = [each for each in measures if type(each).figures is not Measure.figures]
    for trace in trials if measures else ():
        for measure in measures:
            for name, figure in measure.figures(trace).items():
                known[name] += [] if figure is None else [figure]
    samples = {name: figures for name, figures in known.items() if figures}
    return {name: float(np.median(e)) for name, e in samples.items()} | interval_columns(samples)
