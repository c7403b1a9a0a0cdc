"""Brings the records of a lazy method's nodes up to date, in compiled code, to measure them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gossip.core.arrays import Floats
from gossip.jit.compiling import jit
from gossip.jit.functions import substituted
from gossip.protocols.rules import bring_up_to_date
from gossip.variants.method import Method


def caught_up(
    method: Method,
    nodes: NDArray[np.void],
    parameters: NDArray[np.void],
    steps: int,
    times: ArrayLike,
) -> NDArray[np.void]:
    """A copy, since measuring must not disturb the run. There is one time for each trial."""
    fields = [(name, nodes.dtype[name]) for name in nodes.dtype.names or ()]
    nodes = nodes.astype(np.dtype(fields, align=True), "C")  # records side by side would overlap
    moments = np.full(nodes.shape, np.reshape(times, (-1, 1, 1)), float)
    visit = jit(substituted(_visit, method.own_rules))
    visit(nodes.ravel(), steps, moments.ravel(), parameters)
    return nodes


def _visit(
    nodes: NDArray[np.void], steps: int, times: Floats, parameters: NDArray[np.void]
) -> None:
    for i in range(len(nodes)):
        bring_up_to_date(nodes[i], steps, times[i], parameters[0])
