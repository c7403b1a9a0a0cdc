"""The names of axes, rates and users' variants."""

import re

from gossip.core.words import printable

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


def rho_in_words(decay: float) -> str:
    """Near 1, rho's digits are those of the decay."""
    return f"{1 - decay:.9g} = 1 - {decay:.6g}" if decay > 1e-7 else f"1 - {decay:.6g}"


def without_folders(variant: str) -> str:
    """The name of a user's variant, with only the name of its file."""
    return re.sub(r"[^=,]*[/\\](?=[^/\\=,]+\.py:)", "", variant)
