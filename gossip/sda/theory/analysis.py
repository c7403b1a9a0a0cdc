"""What the paper says of one system and one sketch, before any step is taken."""

from dataclasses import dataclass, field, replace

import numpy as np

from gossip.core.arrays import Floats, Indices
from gossip.core.errors import InputError, notice
from gossip.core.trace import Trace
from gossip.sda.linalg import length
from gossip.sda.sides import side_by_side
from gossip.sda.sketches.distributions import Distribution, SingleRows
from gossip.sda.sketches.extended import ExtendedKaczmarz
from gossip.sda.theory import exact
from gossip.sda.theory.bounds import theorem_bounds
from gossip.sda.theory.decomposition import Decomposition, KnownSolution
from gossip.sda.theory.rate import mean_inverse, rate_of

MAX_ENTRIES = 20_000_000
MAX_H_ROWS = 2_000
_MAX_SIDE = 3_000
_QUICK_WORK = 2e9  # m n min(m, n): a second or two


@dataclass(frozen=True, eq=False)
class SystemTheory:
    """`x_star`, `y_star` (of least norm), `optimum` and `shift` are the paper's x*, y*, OPT and t.

    They are None if the system is inconsistent. `uncertainty` is None if `decay` is exact.
    `H`, `nonsingular` and `exact_decay` are computed only with `exact=True`. `rho_note` says what
    rho is, where it is not the paper's rate of the sketch. With several right-hand sides, whatever
    depends on b has a last axis for them.
    """

    rank: int
    decay: float
    uncertainty: float | None
    rho_lower_bound: float | None
    least_residual: float | Floats
    optimum: float | Floats | None = None
    x_star: Floats | None = field(default=None, repr=False)
    y_star: Floats | None = field(default=None, repr=False)
    shift: Floats | None = field(default=None, repr=False)
    H: Floats | None = field(default=None, repr=False)
    nonsingular: bool | None = None
    exact_decay: float | None = None
    rho_note: str | None = None

    @property
    def rho(self) -> float:
        return 1 - self.decay


def has_room_for_theory(rows: int, columns: int) -> bool:
    return rows * columns <= MAX_ENTRIES and min(rows, columns) <= _MAX_SIDE


def wants_theory(choice: bool | None, rows: int, columns: int) -> bool:
    """Whether to decompose A: as the caller chose, or else if that is quick."""
    fits = has_room_for_theory(rows, columns)
    if choice and not fits:
        raise InputError(
            f"The theory needs A as a dense matrix, of at most {MAX_ENTRIES:,} entries and "
            f"{_MAX_SIDE:,} on its shorter side; A has shape {(rows, columns)}. "
            "Ask for neither theory nor exact."
        )
    return fits and rows * columns * min(rows, columns) <= _QUICK_WORK if choice is None else choice


def theory_of(
    sketch: Distribution, extended: ExtendedKaczmarz | None, svd: Decomposition, *, with_exact: bool
) -> SystemTheory:
    rate = rate_of(sketch.rate_reference(), svd.rows)
    gain = sketch.omega * (2 - sketch.omega)
    decay, notes = gain * min(rate.decay, 1.0), []
    if sketch.rate_reference() is not sketch:
        notes.append("the rate of uniform rows, which greedy rows are sure to match and often beat")
    if extended:
        decay = min(decay, extended.column_decay(svd.rank))
        notes.append("the slower of the rates on rows and on columns, which holds in the long run")
    theory = SystemTheory(
        rank=svd.rank,
        decay=decay,
        uncertainty=None if rate.uncertainty is None else gain * rate.uncertainty,
        rho_lower_bound=None if notes else max(0.0, 1 - gain * rate.mean_rank / svd.rank),
        rho_note="; ".join(notes) or None,
        **side_by_side([_figures(each) for each in svd.solutions]),
    )
    if with_exact and notes:
        notice("H and the exact decay are left out, as for any greedy or least-squares run.")
    return _with_exact_figures(theory, sketch, svd) if with_exact and not notes else theory


def _figures(known: KnownSolution) -> dict[str, float | Floats]:
    names = ["optimum", "x_star", "y_star", "shift"] if known.is_reachable else []
    return {name: getattr(known, name) for name in ["least_residual", *names]}


def _with_exact_figures(
    theory: SystemTheory, sketch: Distribution, svd: Decomposition
) -> SystemTheory:
    if len(svd.rows) <= MAX_H_ROWS:
        H, nonsingular = mean_inverse(sketch, svd.rows)
        theory = replace(theory, H=H, nonsingular=nonsingular)
    else:
        notice(f"H is left out: it is formed for at most {MAX_H_ROWS:,} rows.")
    if isinstance(sketch, SingleRows):
        try:
            decay = exact.exact_decay(*_drawn_rows(sketch, svd), sketch.omega)
            theory = replace(theory, exact_decay=decay)
        except InputError as past_limit:
            notice(f"The exact decay is left out. {past_limit}")
    return theory


def predictions(
    sketch: Distribution, svd: Decomposition, theory: SystemTheory, side: int, steps: Indices
) -> Trace:
    """The bound on each quantity after these steps of one side, and the exact expected error."""
    known = svd.solutions[side]
    distance = length(known.initial_error)
    columns = theorem_bounds(
        steps, theory.decay, distance * distance / 2, known.optimum, svd.matrix_norm
    )
    # Apart, since the square of a distance can underflow where the relative residual does not.
    worst = svd.matrix_norm * (distance / sketch.problem.sides[side].scale)
    columns["residual_bound"] = np.sqrt(columns["error_bound"]) * worst
    if not sketch.problem.is_dual:
        columns = {name: columns[name] for name in ("error_bound", "residual_bound")}
    if isinstance(sketch, SingleRows) and theory.exact_decay is not None:
        try:
            columns["expected_error"] = exact.expected_error(
                *_drawn_rows(sketch, svd), known.initial_error, steps, sketch.omega
            )
        except InputError as unsettled:
            notice(str(unsettled))
    return columns


def _drawn_rows(sketch: SingleRows, svd: Decomposition) -> tuple[Floats, Floats]:
    live = sketch.problem.live
    return svd.rows[live], sketch.probabilities[live]
