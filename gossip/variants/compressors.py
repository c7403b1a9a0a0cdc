"""Ways to shorten a vector. Each takes it and a protocol's `net`, and returns what is sent."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gossip.core.arrays import Floats
from gossip.protocols import net as base
from gossip.variants import bits

Net = base.Net[object, object, object]

_LONG, _ATTEMPTS = 256, 24


class Compressor(NamedTuple):
    function: Callable[[Floats, Net], Floats]
    bits: int
    share: float  # of the squared length that it is sure to get across, on average


def compressor(name: str, length: int, k: int, levels: int) -> Compressor:
    """`k` and `levels` must also be the protocol's parameters."""
    if name == "none":
        return Compressor(unchanged, length * bits.REAL, 1.0)
    if name == "qsgd":
        # The norm, and a sign and a level for each entry.
        size = bits.REAL + length * (1 + bits.index(levels + 1))
        return Compressor(quantised, size, 1 / _inflation(length, levels))
    function = top_k if name == "top" else random_k
    return Compressor(function, k * (bits.REAL + bits.index(length)), k / length)


def unchanged(vector: Floats, net: Net) -> Floats:
    return vector


def top_k(vector: Floats, net: Net) -> Floats:
    """The k entries of largest size. In a long vector, it seeks a bar that just k of them pass."""
    if len(vector) >= _LONG:
        sizes, is_over, k = np.abs(vector), np.empty(len(vector), np.bool_), net.p.k
        low, high, over_low, over_high = 0.0, 2 * sizes[::16].max(), len(sizes), 0
        for attempt in range(_ATTEMPTS):  # which halve the range and interpolate in it by turns
            share = (k - over_high) / (over_low - over_high) if attempt % 2 else 0.5
            bar = high - share * (high - low)
            over = int(np.sum(np.greater(sizes, bar, is_over)))
            if over == k:
                return np.multiply(vector, is_over, sizes)
            if over > k:
                low, over_low = bar, over
            else:
                high, over_high = bar, over
    return _top_k_by_heap(vector, net)


def _top_k_by_heap(vector: Floats, net: Net) -> Floats:
    """The smallest of those collected is on top. This also settles ties."""
    sizes, places = np.full(net.p.k, -1.0), np.zeros(net.p.k, np.int64)
    for place in range(len(vector)):
        size = abs(vector[place])
        if size > sizes[0]:
            at, child = 0, 1
            while child < len(sizes):
                if child + 1 < len(sizes) and sizes[child + 1] < sizes[child]:
                    child += 1
                if sizes[child] >= size:
                    break
                sizes[at], places[at] = sizes[child], places[child]
                at, child = child, 2 * child + 1
            sizes[at], places[at] = size, place
    sent = np.zeros(len(vector))
    for place in places:
        sent[place] = vector[place]
    return sent


def random_k(vector: Floats, net: Net) -> Floats:
    """Floyd's method: every set of k entries is equally likely."""
    sent, is_chosen = np.zeros(len(vector)), np.zeros(len(vector), np.bool_)
    for newest in range(len(vector) - net.p.k, len(vector)):
        place = int(net.random() * (newest + 1))
        place = newest if is_chosen[place] else place
        sent[place], is_chosen[place] = vector[place], True
    return sent


def quantised(vector: Floats, net: Net) -> Floats:
    """QSGD (Alistarh et al., 2017): each entry goes at random to a level beside it.

    That is right on average but too long, so it is then shrunk, as CHOCO needs.
    """
    sent, largest, squares = np.zeros(len(vector)), 0.0, 0.0
    for entry in vector:
        largest = max(largest, abs(entry))
    if largest > 0:
        for entry in vector:
            squares += (entry / largest) * (entry / largest)
        gap = largest * math.sqrt(squares) / net.p.levels
        scale = gap / _inflation(len(vector), net.p.levels)
        for place in range(len(vector)):
            level = np.floor(abs(vector[place]) / gap + net.random())
            sent[place] = math.copysign(level * scale, vector[place])
    return sent


def _inflation(length: int, levels: int) -> float:
    return 1 + min(length / levels**2, math.sqrt(length) / levels)
