"""What the paper says of one system and one sketch, before any step is taken."""

from dataclasses import dataclass, field, replace

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.errors import InputError, notice
from gossip.core.trace import Trace
from gossip.sda import exact
from gossip.sda.bounds import theorem_bounds
from gossip.sda.distributions import Distribution, SingleRows
from gossip.sda.geometry import Geometry
from gossip.sda.problem import Problem, length
from gossip.sda.rate import mean_inverse, rate_of

MAX_ENTRIES = 20_000_000
MAX_H_ROWS = 2_000
_MAX_SIDE = 3_000
_QUICK_WORK = 2e9  # m n min(m, n): a second or two


@dataclass(frozen=True, eq=False)
class SystemTheory:
    """`x_star`, `y_star` (of least norm), `optimum` and `shift` are the paper's x*, y*, OPT and t.

    They are None if the system is inconsistent. `uncertainty` is None if `decay` is exact. The
    last three fields are computed only with `exact=True`.
    """

    rank: int
    decay: float
    uncertainty: float | None
    rho_lower_bound: float
    least_residual: float
    optimum: float | None = None
    x_star: Floats | None = field(default=None, repr=False)
    y_star: Floats | None = field(default=None, repr=False)
    shift: Floats | None = field(default=None, repr=False)
    H: Floats | None = field(default=None, repr=False)
    nonsingular: bool | None = None
    exact_decay: float | None = None

    @property
    def rho(self) -> float:
        return 1 - self.decay


def is_wanted(choice: bool | None, problem: Problem) -> bool:
    """Whether to decompose A: as the caller chose, or else if that is quick."""
    rows, columns = problem.A.shape
    side = min(rows, columns)
    fits = rows * columns <= MAX_ENTRIES and side <= _MAX_SIDE
    if choice and not fits:
        raise InputError(
            f"The theory needs A as a dense matrix, of at most {MAX_ENTRIES:,} entries and "
            f"{_MAX_SIDE:,} on its shorter side; A has shape {problem.A.shape}. Solve without it."
        )
    return fits and rows * columns * side <= _QUICK_WORK if choice is None else choice


def theory_of(sketch: Distribution, geometry: Geometry, tol: float, full: bool) -> SystemTheory:
    rate, gain = rate_of(sketch, geometry.rows), sketch.omega * (2 - sketch.omega)
    theory = SystemTheory(
        rank=geometry.rank,
        decay=gain * min(rate.decay, 1.0),
        uncertainty=None if rate.uncertainty is None else gain * rate.uncertainty,
        rho_lower_bound=max(0.0, 1 - gain * rate.mean_rank / geometry.rank),
        least_residual=geometry.least_residual,
    )
    if geometry.least_residual <= tol:
        theory = replace(
            theory,
            optimum=geometry.optimum,
            x_star=geometry.x_star,
            y_star=geometry.y_star,
            shift=geometry.shift,
        )
    if not full:
        return theory
    if len(geometry.rows) <= MAX_H_ROWS:
        H, nonsingular = mean_inverse(sketch, geometry.rows)
        theory = replace(theory, H=H, nonsingular=nonsingular)
    else:
        notice(f"H is left out: it is formed for at most {MAX_H_ROWS:,} rows.")
    if isinstance(sketch, SingleRows):
        try:
            decay = exact.exact_decay(*_drawn_rows(sketch, geometry), sketch.omega)
            theory = replace(theory, exact_decay=decay)
        except InputError as past_limit:
            notice(f"The exact decay is left out. {past_limit}")
    return theory


def predictions(
    sketch: Distribution, geometry: Geometry, theory: SystemTheory, trace: Trace
) -> Trace:
    """The columns that stand beside those measured: their bounds, and the exact expected error."""
    steps, distance = trace["step"], length(geometry.initial_error)
    columns = theorem_bounds(
        steps, theory.decay, distance * distance / 2, geometry.optimum, geometry.matrix_norm
    )
    # Apart, since the square of a distance can underflow where the relative residual does not.
    worst = geometry.matrix_norm * (distance / sketch.problem.scale)
    columns["residual_bound"] = np.sqrt(columns["error_bound"]) * worst
    found = {name: bound for name, bound in columns.items() if name.removesuffix("_bound") in trace}
    if isinstance(sketch, SingleRows) and theory.exact_decay is not None:
        try:
            found["expected_error"] = exact.expected_error(
                *_drawn_rows(sketch, geometry), geometry.initial_error, steps, sketch.omega
            )
        except InputError as unsettled:
            notice(str(unsettled))
    return found


def _drawn_rows(sketch: SingleRows, geometry: Geometry) -> tuple[Floats, Floats]:
    live = sketch.problem.live
    return geometry.rows[live], sketch.probabilities[live]
