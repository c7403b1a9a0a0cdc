"""Confidence intervals for medians, which assume nothing of a sample's distribution."""

from bisect import bisect_right
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

_TAIL = 0.025  # on each side
FEWEST = 6  # of fewer numbers, even the least and the greatest miss the median too often


def median_interval(sample: ArrayLike) -> tuple[float, float] | tuple[None, None]:
    """From the k-th least to the k-th greatest, at 95% or more.

    The true median lies below the k-th least only if fewer than k of n fair coins come up heads.
    """
    from scipy.special import bdtr

    ordered = np.sort(np.asarray(sample, float))
    count = len(ordered)
    k = bisect_right(range(count // 2), _TAIL, key=lambda heads: bdtr(heads, count, 0.5))
    return (float(ordered[k - 1]), float(ordered[-k])) if k else (None, None)


def interval_columns(samples: Mapping[str, ArrayLike]) -> dict[str, float | None]:
    return {
        f"ci_{end}_{name}": bound
        for name, sample in samples.items()
        for end, bound in zip(("low", "high"), median_interval(sample), strict=True)
    }
