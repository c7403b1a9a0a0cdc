"""Seeded randomness. Each purpose has a stream of its own, so none disturbs another.

Row draws are counter-based: draw k is a function of the key and k alone, whatever the chunk
sizes. The same functions serve NumPy, on arrays of counters, and Numba, on one counter at a time.
"""

import itertools
import math
import zlib
from collections.abc import Iterator
from typing import NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from gossip.core.arrays import Floats, Indices

Words = NDArray[np.uint64]
Counter = TypeVar("Counter", np.uint64, Words)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)
_HALF = np.uint64(32)
_LOW_HALF = np.uint64(0xFFFFFFFF)
_PAGE = 1024


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A NumPy generator for one purpose."""
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()),))
    return np.random.default_rng(sequence)


def stream_key(seed: int, purpose: str) -> np.uint64:
    """The key of a counter-based stream for one purpose."""
    with np.errstate(over="ignore"):  # counters wrap around on purpose
        return random_bits(np.uint64(zlib.crc32(purpose.encode())), np.uint64(seed))


def stream_keys(seeds: NDArray[np.uint64], purpose: str) -> NDArray[np.uint64]:
    """`stream_key` for many seeds at once."""
    return np.asarray(random_bits(np.uint64(zlib.crc32(purpose.encode())), seeds))


@overload
def random_bits(key: np.uint64, counter: Counter) -> Counter: ...
@overload
def random_bits(key: Words, counter: np.uint64 | Words) -> Words: ...
def random_bits(key: np.uint64 | Words, counter: np.uint64 | Words) -> np.uint64 | Words:
    """Output number `counter` of SplitMix64 (Steele, Lea and Flood, 2014) seeded with `key`."""
    z = key + (counter + np.uint64(1)) * _GOLDEN
    z ^= z >> np.uint64(30)
    z *= _FIRST_MIX
    z ^= z >> np.uint64(27)
    z *= _SECOND_MIX
    z ^= z >> np.uint64(31)
    return z


@overload
def uniform(key: np.uint64, counter: float | np.uint64) -> float: ...
@overload
def uniform(key: Words, counter: int | Indices) -> Floats: ...
@overload
def uniform(key: np.uint64, counter: Indices) -> Floats: ...
def uniform(key: np.uint64 | Words, counter: float | np.uint64 | Indices) -> float | Floats:
    """Draw number `counter` of a stream, strictly between 0 and 1."""
    bits = random_bits(np.uint64(key), np.uint64(counter))
    return (np.float64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


def after_draws(key: np.uint64, count: int) -> np.uint64:
    """The key of the stream that begins so many draws into this one."""
    return key + np.uint64(count) * _GOLDEN


class Stream:
    key: np.uint64
    drawn: np.uint64


def next_uniform(stream: Stream) -> float:
    """For compiled code: the next draw of a record. `uniforms` gives the same."""
    stream.drawn += np.uint64(1)
    return float(uniform(stream.key, stream.drawn))


def uniforms(key: np.uint64) -> Iterator[float]:
    firsts = itertools.count(1, _PAGE)
    pages = (np.arange(first, first + _PAGE, dtype=np.uint64) for first in firsts)
    return itertools.chain.from_iterable(uniform(key, page).tolist() for page in pages)


def standard_normal(first: float, second: float) -> float:
    """From two uniform draws, by Box and Muller's transform."""
    return math.sqrt(-2 * math.log(first)) * math.cos(2 * math.pi * second)


class Sampler(NamedTuple):
    """Draws rows with given probabilities in constant time, by Walker's alias method."""

    key: np.uint64
    rows: np.uint64
    cutoffs: NDArray[np.uint32]  # empty when all rows are equally likely
    aliases: NDArray[np.uint32]

    @classmethod
    def of(cls, probabilities: Floats, key: np.uint64) -> "Sampler":
        rows = np.uint64(len(probabilities))
        if not rows or probabilities.min() == probabilities.max():
            return cls(key, rows, np.empty(0, np.uint32), np.empty(0, np.uint32))
        return cls(key, rows, *_alias_table(probabilities))

    def draw(self, start: int, count: int) -> NDArray[np.uint32]:
        """The rows of steps `start` onwards. `fill_rows` gives the same in compiled code."""
        counters = np.arange(start, start + count, dtype=np.uint64)
        slots, fractions = _slot(self.key, counters, self.rows)
        if len(self.cutoffs):
            slots = np.where(fractions < self.cutoffs[slots], slots, self.aliases[slots])
        return np.asarray(slots, dtype=np.uint32)


def fill_rows(sampler: Sampler, start: int, rows: NDArray[np.uint32], count: int) -> None:
    """For compiled loops: put the rows of steps `start` onwards into `rows[:count]`.

    `rows` has twice that room, for scratch.
    """
    key, size, cutoffs, aliases = sampler
    # The loops that draw have no look-ups, so that they vectorise.
    if len(cutoffs) == 0:
        for k in range(count):
            rows[k] = _slot(key, np.uint64(start + k), size)[0]
        return
    fractions = rows[count : 2 * count]
    for k in range(count):
        rows[k], fractions[k] = _slot(key, np.uint64(start + k), size)
    for k in range(count):
        slot = rows[k]
        alias = aliases[slot]
        rows[k] = slot if fractions[k] < cutoffs[slot] else alias


def _slot(key: np.uint64, counter: Counter, size: np.uint64) -> tuple[Counter, Counter]:
    """The whole part, and 32 bits of the fraction, of `size` times a uniform number."""
    bits = random_bits(key, counter)
    size = size & _LOW_HALF  # tells the compiler that 32-bit multiplications suffice
    scaled = (bits >> _HALF) * size + (((bits & _LOW_HALF) * size) >> _HALF)
    return scaled >> _HALF, scaled & _LOW_HALF


def _alias_table(probabilities: Floats) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """Light rows, in order, top up from heavy rows, in order; running sums say from which."""
    share = probabilities * (len(probabilities) / probabilities.sum())
    is_heavy = share >= min(1.0, share.max())
    light, heavy = np.flatnonzero(~is_heavy), np.flatnonzero(is_heavy)
    needed = np.concatenate([[0.0], np.cumsum(1 - share[light])])
    spare = np.cumsum(share[heavy] - 1)
    aliases = np.empty(len(share), np.uint32)
    spent = np.searchsorted(spare, needed[:-1], side="right")  # heavy rows, before each light one
    aliases[light] = heavy[np.minimum(spent, len(heavy) - 1)]
    # A heavy row that gave more than it could spare tops up from the next heavy row.
    aliases[heavy] = np.append(heavy[1:], heavy[-1])
    served = np.bincount(spent, minlength=len(heavy)).cumsum()[: len(heavy)]
    share[heavy] = 1 - (needed[served] - spare)
    return np.clip(np.rint(share * 2.0**32), 0, 2**32 - 1).astype(np.uint32), aliases
