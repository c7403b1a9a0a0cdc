"""A sweep as lines: how a result moves with the first swept quantity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.medians import median_interval
from gossip.core.options import Given
from gossip.studies.trial_set import HIGH, LOW, Cost, TrialSet

# Points lie on a line if none is off by more than this share of the line's rise, plus its noise.
_BEND = 0.05
# The standard error of a normal sample's median, as a share of its 5%-95% range over sqrt(size).
_MEDIAN_NOISE = 0.38


@dataclass(frozen=True)
class Series:
    """`values` has the rows median, low and high, and the two ends of the median's interval.

    A cost is NaN where too few trials converged. A converged trial's error and bias count as 0,
    since what is left of them tells only where it happened to stop.
    """

    place: int  # in the list of variants
    variant: str
    setting: str  # of the other swept quantities
    against: str
    x: list[Given]  # as the scenario has them
    values: Floats
    trials: list[int]

    @property
    def label(self) -> str:
        return f"{self.variant}, {self.setting}" if self.setting else self.variant

    @property
    def is_numeric(self) -> bool:
        return all(isinstance(x, int | float) for x in self.x)

    @property
    def has_logarithms(self) -> bool:
        """Whether the medians make a curve on logarithmic axes."""
        if not self.is_numeric or len(set(self.x)) < 2:
            return False
        return min(self.x) > 0 and bool((self.values[0] > 0).all())

    @property
    def exponent(self) -> float | None:
        """The slope of the medians on logarithmic axes, if they lie on a line there."""
        if not self.has_logarithms:
            return None
        across = np.log(self.x)
        median, low, high = np.log(np.where(self.values > 0, self.values, np.nan))[:3]
        slope, intercept = np.polyfit(across, median, 1)
        noise = _MEDIAN_NOISE * np.nan_to_num(high - low) / np.sqrt(self.trials)
        allowed = _BEND * np.ptp(median) + noise + 1e-9
        is_line = (np.abs(median - intercept - slope * across) <= allowed).all()
        return float(slope) if is_line else None


def series_of(trial_sets: Sequence[TrialSet], measure: str, cost: Cost) -> list[Series]:
    """One line for each variant and each setting of the other swept quantities."""
    if not trial_sets[0].point:
        return []
    axis, *others = trial_sets[0].point
    lines: dict[tuple[int, *tuple[object, ...]], list[TrialSet]] = {}
    # A variant's own name may change along the axis, so lines follow its place in the list.
    place, previous = 0, None
    for trial_set in trial_sets:
        place, previous = place + 1 if trial_set.point == previous else 0, trial_set.point
        lines.setdefault((place, *(trial_set.point[name] for name in others)), []).append(trial_set)
    by_nodes = all(len({e.nodes for e in line}) == len(line) > 1 for line in lines.values())
    return [
        Series(
            place,
            _shared_name(line),
            ", ".join(f"{name} {line[0].point[name]}" for name in others),
            "nodes" if by_nodes else axis,
            [trial_set.nodes if by_nodes else trial_set.point[axis] for trial_set in line],
            np.array([_spread(trial_set, measure, cost) for trial_set in line], float).T,
            [len(trial_set.ends.seed) for trial_set in line],
        )
        for (place, *_), line in lines.items()
    ]


def _shared_name(line: Sequence[TrialSet]) -> str:
    if len({trial_set.variant for trial_set in line}) == 1:
        return line[0].variant
    return " / ".join(dict.fromkeys(trial_set.variant.partition(":")[0] for trial_set in line))


def _spread(trial_set: TrialSet, measure: str, cost: Cost) -> list[float | None]:
    if measure == "cost":
        names = ("median", "low", "high", "ci_low", "ci_high")
        return [trial_set.result[f"{name}_{cost}"] for name in names]
    outcomes = trial_set.ends
    sizes = outcomes.final(measure)
    if measure not in outcomes.measures:
        is_within_tol = outcomes.converged & (outcomes.error <= trial_set.tol)
        sizes = np.where(is_within_tol & (not trial_set.has_own_stop), 0, np.abs(sizes))
    if not len(sizes):
        return [None] * 5
    sizes = np.where(np.isfinite(sizes), sizes, np.nan)
    return [*np.quantile(sizes, [0.5, LOW, HIGH]), *median_interval(sizes)]
