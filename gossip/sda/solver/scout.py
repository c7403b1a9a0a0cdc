"""Steps on single rows that pass, unasked, the checks that they are sure to fail.

There are some hundreds in any run, and most need only a few rows, in compiled code.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gossip.core.arrays import Floats, Indices
from gossip.core.driver import NEVER, next_check
from gossip.core.streams import Sampler
from gossip.core.trace import Recorder, Trace
from gossip.sda.kernels import Iterates, Rows, System, compiled, dot_row, room_for_draws, row_steps
from gossip.sda.sketches.distributions import SingleRows
from gossip.sda.solver.gauges import MARGIN
from gossip.sda.solver.lookahead import OpenCheck, first_open_check

_LEAST_ROWS, _SHARE_OF_ROWS = 64, 1 / 100  # in a glance
_TINY = 1e-300


class _Glance(NamedTuple):
    """At a few `rows`, to see that a side's residual is over its `limits`."""

    rows: int
    limits: Floats
    suspects: Indices  # for each side, the row at which its last check failed


class Scout:
    """The driver's `Scouting`, with the sketch's own `advance`. It keeps no rows of the trace."""

    def __init__(self, sketch: SingleRows, tol: float) -> None:
        self._sketch, sides, rows = sketch, sketch.problem.sides, sketch.problem.A.shape[0]
        self._glance = _Glance(
            rows=min(rows, _LEAST_ROWS + int(_SHARE_OF_ROWS * rows)),
            limits=np.array([max(tol * MARGIN * side.scale, _TINY) for side in sides]),
            suspects=np.zeros(len(sides), np.int64),
        )
        self.slice, self._check, self._row = 1, NEVER, NEVER
        self._open = OpenCheck(0, {})

    def send(self, check: int, recorder: Recorder) -> None:
        self._check, self._row = check, recorder.due

    def report(self) -> tuple[int, int]:
        return self._check, self._row

    def completed(self, trace: Trace) -> Trace:
        return trace

    def residuals_at(self, step: int) -> dict[int, Floats]:
        """Those of the sides for which it has already read them."""
        return self._open.residuals if step == self._open.step else {}

    def advance(self, iterates: Iterates, start: int, count: int) -> int:
        sketch, until = self._sketch, min(start + count, self._row)
        span = start, self._check, until
        step, self._check = compiled(_steps_past_checks)(
            sketch.system, iterates, sketch.sampler, self._glance, span, room_for_draws()
        )
        A = sketch.problem.A
        if self._open.step < step < min(until, A.shape[0]) and A.is_dense:
            self._open = first_open_check(sketch, iterates, step, self._glance.limits)
            self._check = self._open.step
        return step - start


def _steps_past_checks(
    system: System,
    iterates: Iterates,
    sampler: Sampler,
    glance: _Glance,
    span: tuple[int, int, int],
    drawn: NDArray[np.uint32],
) -> tuple[int, int]:
    """The step reached, and that of the first check that has not been made."""
    step, check, until = span
    while True:
        count = min(check, until) - step
        row_steps(system, iterates, sampler, step, count, drawn)
        step += count
        if step == until:
            return step, check
        for side in iterates.running:
            if not _is_over(system.A, iterates.x[side], iterates.b[side], glance, side):
                return step, check
        check = next_check(step)


def _is_over(A: Rows, x: Floats, b: Floats, glance: _Glance, side: int) -> bool:
    share, i = 0.0, glance.suspects[side]
    for _ in range(glance.rows):
        share += ((dot_row(A, i, x) - b[i]) / glance.limits[side]) ** 2
        if share > 1:
            return True
        i = glance.suspects[side] = i + 1 if i + 1 < len(b) else 0
    return False
