"""Extended Kaczmarz (Zouzias and Freris, 2013), which is SDA twice.

Steps on the columns of A solve A't = A'b from a t in the range of A, so t tends to the part of b
in that range. Between them, the sketch's own steps solve A x = t. Their limit is the least-squares
solution nearest to the start.
"""

import numpy as np

from gossip.core.streams import Sampler, stream_key
from gossip.sda.kernels import Iterates, System, compiled, room_for_draws, row_steps
from gossip.sda.linalg import dense
from gossip.sda.sketches.distributions import Distribution

_TURN_WORK = 2e7  # multiplications at most, so that Ctrl-C is not kept waiting


class ExtendedKaczmarz:
    """A step is one on a column, then one of `sketch`. The iterates' b is t, and must start as A x.

    Columns are equally likely, so their sizes do not matter to t. The two kinds of step take turns
    of 1% of the run so far, which lets any sketch serve, and each kind run in its own tight loop.
    """

    def __init__(self, sketch: Distribution) -> None:
        problem = sketch.problem
        lengths = problem.A.column_lengths
        self._sketch, self._is_live = sketch, lengths > 0
        self._columns = columns = problem.A.transposed()
        divisors = np.where(self._is_live, lengths, 1.0)
        if columns.is_dense:
            columns.entries /= divisors[:, None]
        else:
            columns.entries.data /= np.repeat(divisors, columns.counts)
        self._system = System(columns.rows, columns.rows, np.ones(len(lengths)), 1.0)
        self._sampler = Sampler.of(self._is_live.astype(float), stream_key(sketch.seed, "columns"))
        self._wanted = np.array([columns.times(side.b) for side in problem.sides])
        self._duals = np.zeros_like(self._wanted)
        self._turn_end = 0
        self.work = sketch.work + 2 * problem.A.nnz / int(self._is_live.sum()) + 10

    def advance(self, iterates: Iterates, start: int, count: int) -> int:
        if start == self._turn_end:
            turn = max(1, min(start // 100, int(_TURN_WORK / self.work)))
            on_columns = Iterates(
                x=iterates.b, y=self._duals, b=self._wanted, running=iterates.running
            )
            compiled(row_steps)(
                self._system, on_columns, self._sampler, start, turn, room_for_draws()
            )
            self._sketch.b_changed()
            self._turn_end += turn
        return self._sketch.advance(iterates, start, min(count, self._turn_end - start))

    def column_decay(self, rank: int) -> float:
        """1 - rho for the steps on columns."""
        values = np.linalg.svd(dense(self._columns.entries), compute_uv=False)
        return float(values[rank - 1] ** 2 / self._is_live.sum())
