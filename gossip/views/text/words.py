"""Numbers and users' text, made fit to show."""

import re
from typing import Any

import numpy as np

_SHOWN_COORDINATES = 4
_IN_WORDS = {
    "error": "relative squared error",
    "duality_gap": "size of the gap, |primal − dual|",
    "residual": "relative size of Ax − b",
    "normal_residual": "relative size of A′(Ax − b)",
    "messages": "messages sent",
    "bits": "bits sent",
    "step": "steps",
    "time": "simulated time",
    "nodes": "number of nodes",
    "links.loss": "share of messages lost",
    "links.duplicate": "share of messages duplicated",
    "links.latency": "latency of the links",
    "stopping.tol": "tol",
}


def axis_words(quantity: str) -> str:
    """A measured or swept quantity, as the label of an axis."""
    return _IN_WORDS.get(quantity, printable(quantity))


def number(value: Any, digits: int = 3) -> str:
    """Whole numbers in full, others to `digits` digits, vectors in brackets."""
    if value is None:
        return "n/a"
    if np.ndim(value):
        shown = [number(each, digits) for each in value[:_SHOWN_COORDINATES]]
        return f"[{', '.join(shown)}{', ...' if len(value) > len(shown) else ''}]"
    if isinstance(value, int | np.integer) and abs(int(value)) < 10**15:
        return f"{value:,}"
    return f"{value:,.0f}" if 10**digits <= abs(float(value)) < 1e15 else f"{value:.{digits}g}"


def rho_in_words(decay: float) -> str:
    """Near 1, rho's digits are those of the decay."""
    return f"{1 - decay:.9g} = 1 - {decay:.6g}" if decay > 1e-7 else f"1 - {decay:.6g}"


def printable(text: object) -> str:
    """Control characters as escapes, so that a label cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(text))


def shortened(text: object, length: int = 80) -> str:
    shown = printable(text)
    return shown if len(shown) <= length else f"{shown[: length - 1]}…"


def without_folders(variant: str) -> str:
    """The name of a user's variant, with only the name of its file."""
    return re.sub(r"[^=,]*[/\\](?=[^/\\=,]+\.py:)", "", variant)
