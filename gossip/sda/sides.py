"""How the figures of several right-hand sides are laid out in a result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def side_by_side(sides: Sequence[Mapping[str, ArrayLike]]) -> dict[str, Any]:
    """One side's figures as they are. Those of several gain a last axis, with NaN for any gap."""
    if len(sides) == 1:
        return dict(sides[0])
    shapes = {name: np.shape(value) for side in sides for name, value in side.items()}
    return {
        name: np.stack(
            [side[name] if name in side else np.full(shape, np.nan) for side in sides], -1
        )
        for name, shape in shapes.items()
    }
