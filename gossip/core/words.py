"""Numbers and users' text, made fit to show."""

import numpy as np
from numpy.typing import ArrayLike

_SHOWN_COORDINATES = 4


def number(value: ArrayLike | None, digits: int = 3) -> str:
    """Whole numbers in full, others to `digits` digits, vectors in brackets."""
    if value is None:
        return "n/a"
    if (array := np.asarray(value)).ndim:
        shown = [number(each, digits) for each in array[:_SHOWN_COORDINATES]]
        return f"[{', '.join(shown)}{', ...' if len(array) > len(shown) else ''}]"
    size = abs(float(array))
    if isinstance(value, int | np.integer) and size < 1e15:
        return f"{value:,}"
    return f"{float(array):,.0f}" if 10**digits <= size < 1e15 else f"{float(array):.{digits}g}"


def printable(text: object) -> str:
    """Control characters as escapes, so that a label cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(text))


def shortened(text: object, length: int = 80) -> str:
    shown = printable(text)
    return shown if len(shown) <= length else f"{shown[: length - 1]}…"
