"""Arithmetic with the nodes' weights, which are numbers, or matrices if the nodes hold data.

A mass is a weight times a value. Rules and protocols call the functions for numbers, and
`MATRICES` or `INVERSES` replaces those.
"""

from typing import Annotated, NamedTuple, TypeVar

import numpy as np

from gossip.core.arrays import Floats
from gossip.jit.functions import Replacements
from gossip.protocols import rules
from gossip.protocols.machine import Layout

# A field that holds a number or a matrix, as the nodes' weights do.
WEIGHT = np.dtype(float)
Weight = Annotated[float, WEIGHT]
Value = TypeVar("Value", float, Floats)


def times(weight: float, value: Value) -> Value:
    return weight * value


def times_difference(weight: float, first: Value, second: Value) -> Value:
    """As one formula, for which compiled code makes one array rather than two."""
    return weight * (first - second)


def per(mass: float, weight: float) -> float:
    return mass / weight


def merge(mean: float, weight: float, other: float, other_weight: float) -> tuple[float, float]:
    """Written as a move between the means, which keeps the digits of values like 1e9 ± 1."""
    if weight == 0:  # a relay
        return other, other_weight
    total = weight + other_weight
    return mean + (other - mean) * (other_weight / total), total


def can_divide(weight: float) -> bool:
    return weight > 0


def zero_like(like: float) -> float:
    return 0.0


def reciprocal(weight: float) -> float:
    return 1 / weight


def as_divisor(weight: float) -> float:
    """The form in which `per` and the paper's step take a weight or a norm."""
    return weight


def _product(matrix: Floats, vector: Floats) -> Floats:
    return matrix @ vector


def _product_with_difference(matrix: Floats, first: Floats, second: Floats) -> Floats:
    return matrix @ (first - second)


def _solve(mass: Floats, matrix: Floats) -> Floats:
    return np.asarray(np.linalg.solve(matrix, mass))


def _merge(mean: Floats, own: Floats, other: Floats, others: Floats) -> tuple[Floats, Floats]:
    total = own + others
    return mean + _solve(others @ (other - mean), total), total


def _is_regular(matrix: Floats) -> bool:
    return bool(np.linalg.slogdet(matrix)[0] > 0)


def _zeros(like: Floats) -> Floats:
    return np.zeros(like.shape)


MATRICES: Replacements = {
    times: _product,
    times_difference: _product_with_difference,
    per: _solve,
    merge: _merge,
    can_divide: _is_regular,
    zero_like: _zeros,
}


def _by_inverse(mass: Floats, inverse: Floats) -> Floats:
    return inverse @ mass


def _block_step(residual: Floats, inverse_norm: Floats, p: rules.Relaxation) -> Floats:
    return -p.omega * (inverse_norm @ residual)


def _inverted(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrix))


def _as_held(inverse: Floats) -> Floats:
    return inverse


# A step along a row only ever divides by its weights and norms, so they are held inverted.
INVERSES: Replacements = {
    **MATRICES,
    per: _by_inverse,
    rules.step: _block_step,
    as_divisor: _inverted,
    reciprocal: _as_held,
}


def per_either(mass: float | Floats, weight: float | Floats) -> Floats:
    """`per` for a number or a matrix alike, in code that is never compiled."""
    return np.asarray(np.linalg.solve(weight, mass) if np.ndim(weight) else mass / weight)


class FieldShapes(NamedTuple):
    length: int | None  # of an amount, if the rules see whole vectors
    weight: tuple[int, ...]

    def given_to(self, layout: Layout) -> Layout:
        weights = [name for name, kind in layout.kinds.items() if kind is WEIGHT and self.weight]
        return layout.widened(self.length) | Layout(dict.fromkeys(weights, (float, self.weight)))
