"""The last checks of a run on a tall dense A, each of which would read much of it, in one reading.

The steps depend on the seed alone, so a copy of x can run ahead and show where it will be.
"""

import math
from typing import NamedTuple

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.driver import next_check
from gossip.sda.kernels import Iterates, compiled, fill_residuals
from gossip.sda.linalg import EPSILON, length
from gossip.sda.matrix import Matrix
from gossip.sda.sketches.distributions import SingleRows

_CHECKS = 12  # enough for the squared residual to fall 100 times, at the usual tol
_ENTRIES_IN_CACHE = 500_000


class OpenCheck(NamedTuple):
    """The first that is not shown to fail, with the residuals there of sides that may pass it."""

    step: int
    residuals: dict[int, Floats]


def first_open_check(
    sketch: SingleRows, iterates: Iterates, step: int, limits: Floats
) -> OpenCheck:
    """From the check at `step` on. A side fails one if |A x - b| is over its limit."""
    ahead = iterates._replace(x=iterates.x.copy(), y=np.zeros(iterates.y.shape))
    checks, frames = [step], [iterates.x]
    for _ in range(_CHECKS):
        checks.append(next_check(checks[-1]))
        sketch.advance(ahead, checks[-2], checks[-1] - checks[-2])
        frames.append(ahead.x.copy())
    reading = _Reading(sketch.problem.A, iterates, np.array(frames), limits)
    reading.read(reading.blocks[0])
    likely = reading.failures
    # Of the check after those, whatever may pass is read in full, while the rows are at hand.
    residuals = {side: np.empty(iterates.b.shape[1]) for side in reading.may_pass if likely}
    for block in reading.blocks:
        for side, found in residuals.items():
            x, b = frames[likely][side], iterates.b[side]
            compiled(fill_residuals)(sketch.problem.A.rows, x, b, found, block.start, block.stop)
        if block.start:
            reading.read(block)
    return OpenCheck(checks[reading.failures], residuals if reading.failures == likely else {})


class _Reading:
    """Adds up the squared residuals of all frames of x but the last, block by block.

    `failures` counts the frames, from the first on, that are on course to be over all limits.
    """

    def __init__(self, A: Matrix, iterates: Iterates, frames: Floats, limits: Floats) -> None:
        self._A, self._b, self._frames = A, iterates.b, frames
        rows, width = A.shape
        height = _ENTRIES_IN_CACHE // width + 1
        self.blocks = [slice(low, min(low + height, rows)) for low in range(0, rows, height)]
        # BLAS adds a row's terms in its own order, which can change a residual by this much.
        doubt = width * EPSILON * math.sqrt(A.squares.sum()) * length(frames.ravel())
        self._limits = limits + doubt
        self._shares = np.full(frames.shape[:2], np.inf)  # of the squared limits
        self._shares[:, iterates.running] = 0
        self.failures, self.may_pass = len(frames) - 1, list[int]()

    def read(self, block: slice) -> None:
        shares = self._shares[: self.failures]
        for k, side in np.argwhere(shares <= 1):
            residual = self._A.entries[block] @ self._frames[k, side] - self._b[side, block]
            residual /= self._limits[side]
            shares[k, side] += np.einsum("i,i", residual, residual)
        for k, is_on_course in enumerate(shares > block.stop / self._A.shape[0]):
            if not is_on_course.all():
                self.failures, self.may_pass = k, np.flatnonzero(~is_on_course).tolist()
                break
