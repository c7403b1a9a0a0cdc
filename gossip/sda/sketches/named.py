"""The sketches by name, and a user's own. Each function's signature is its list of options."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from gossip.core.arrays import Floats
from gossip.core.errors import InputError, counted, unknown
from gossip.core.specs import Bounds, Count, Spec
from gossip.core.streams import generator
from gossip.sda.inputs import MatrixLike, checked_probabilities, doubles, real_array, real_matrix
from gossip.sda.linalg import DenseOrSparse
from gossip.sda.matrix import MAX_DENSE_ENTRIES
from gossip.sda.problem import Problem
from gossip.sda.sketches.distributions import (
    Distribution,
    Partition,
    RandomMatrices,
    SingleRows,
    SketchContext,
    Subsets,
    WithReplacement,
)
from gossip.sda.sketches.greedy import Greedy
from gossip.sda.sketches.optimal import check_optimal_size, optimal_probabilities

MAX_SIZE = 2_000
Size = Annotated[int, Bounds(1, MAX_SIZE)]
ROW_PROBABILITIES = ("row-norm", "uniform", "optimal")
_USUAL_SIZE = 8

Draw: TypeAlias = Callable[[np.random.Generator], MatrixLike]
SketchLike: TypeAlias = str | Spec | Sequence[MatrixLike] | Draw


def row(context: SketchContext, *, probabilities: ArrayLike = "row-norm") -> Distribution:
    """One row: randomized Kaczmarz on x, and coordinate ascent on y."""
    problem = context.problem
    weights = np.zeros(problem.A.shape[0])
    if not isinstance(probabilities, str):
        given = checked_probabilities(probabilities, len(weights), "row of A")
        weights[problem.live] = given[problem.live]
        if not weights.any():
            raise InputError("probabilities are positive only on zero rows of A. Raise the others.")
    elif probabilities == "row-norm":
        weights = problem.norms
    elif probabilities == "uniform":
        weights[problem.live] = 1.0
    elif probabilities == "optimal":
        check_optimal_size(problem.A.shape[1], len(problem.live))
        rows = problem.metric.whitened_rows(problem.A.entries[problem.live])
        weights[problem.live] = optimal_probabilities(rows)
    else:
        raise unknown("probabilities", probabilities, ROW_PROBABILITIES)
    return SingleRows(context, checked_probabilities(weights, len(weights), "row of A"))


def greedy(context: SketchContext, sample: Count | None = None) -> Distribution:
    """The row that x is farthest from, of `sample` different random rows or of all."""
    rows = len(context.problem.live)
    return Greedy(context, _checked_size(sample or rows, context.problem, "sample"))


def block(context: SketchContext, size: Size | None = None) -> Distribution:
    """Different rows: block Kaczmarz on x, and randomized Newton on y."""
    return Subsets(context, _checked_size(size, context.problem))


def partition(
    context: SketchContext, size: Size | None = None, *, probabilities: ArrayLike = "uniform"
) -> Distribution:
    """One of the blocks of consecutive rows."""
    live, size = context.problem.live, _checked_size(size, context.problem)
    table = np.pad(live, (0, -len(live) % size), constant_values=-1).reshape(-1, size)
    return Partition(context, table, _chances(probabilities, len(table), "block"))


def gaussian(context: SketchContext, size: Size = 1) -> Distribution:
    """Combinations of all rows, with standard normal weights."""
    rows = context.problem.A.shape[0]
    _require_room(context.problem, size)
    return RandomMatrices(context, lambda random: random.standard_normal((rows, size)), size)


def count_min(context: SketchContext, size: Size = _USUAL_SIZE) -> Distribution:
    """Rows drawn with replacement."""
    return WithReplacement(context, size)


def _listed(
    matrices: Sequence[MatrixLike], context: SketchContext, *, probabilities: ArrayLike = "uniform"
) -> Distribution:
    if not matrices:
        raise InputError("The list of sketches is empty. Give at least one matrix.")
    sketches = [_checked_sketch(f"Sketch {i}", S, context.problem) for i, S in enumerate(matrices)]
    chances = _chances(probabilities, len(sketches), "sketch")
    ends = np.cumsum(chances)

    def draw(random: np.random.Generator) -> DenseOrSparse:
        return sketches[np.searchsorted(ends, ends[-1] * random.random(), side="right")]

    return RandomMatrices(context, draw, max(S.shape[1] for S in sketches), (chances, sketches))


def _sampler(function: Draw, context: SketchContext) -> Distribution:
    def draw(random: np.random.Generator) -> DenseOrSparse:
        return _checked_sketch("The sampler's sketch", function(random), context.problem)

    return RandomMatrices(context, draw, draw(generator(context.seed, "first sketch")).shape[1])


SKETCHES: dict[str, Callable[..., Distribution]] = {
    "row": row,
    "greedy": greedy,
    "block": block,
    "partition": partition,
    "gaussian": gaussian,
    # The paper's count sketch gives each row of a count-min sketch a sign, which the step cancels.
    "count-sketch": count_min,
    "count-min": count_min,
    "coordinate": row,  # with B = A
}


def chosen_sketch(
    sketch: SketchLike, probabilities: ArrayLike | None
) -> tuple[str, Callable[[SketchContext], Distribution]]:
    """The name of a spec, a list of matrices or a sampler, and what makes its distribution."""
    function: Callable[..., Distribution]
    given = () if isinstance(sketch, str | Spec) else (sketch,)
    if isinstance(sketch, str | Spec):
        spec = Spec.parse(sketch)
        function = spec.pick("sketch", SKETCHES)
    elif callable(sketch):
        spec, function = Spec("sampler"), _sampler
    elif isinstance(sketch, Sequence):
        spec, function = Spec("list"), _listed
    else:
        raise InputError(
            "sketch must be a spec such as 'block:size=4', a list of matrices, or a function "
            "from a NumPy generator to a matrix."
        )
    if probabilities is not None:
        if "probabilities" in spec.options:
            raise InputError(f"'{spec}' has its probabilities already. Give them once.")
        spec = spec.with_options(probabilities=probabilities)
    options = spec.arguments(function, skip=1 + len(given))
    return str(spec), partial(function, *given, **options)


def _checked_size(size: int | None, problem: Problem, name: str = "size") -> int:
    rows = len(problem.live)
    if size is not None and size > rows:
        raise InputError(
            f"{name}={size} is more than A's {counted(rows, 'nonzero row')}. Lower it."
        )
    return size or min(_USUAL_SIZE, rows)


def _chances(probabilities: ArrayLike, count: int, per: str) -> Floats:
    if not isinstance(probabilities, str):
        return checked_probabilities(probabilities, count, per)
    if probabilities != "uniform":
        raise unknown("probabilities", probabilities, ["uniform"])
    return np.full(count, 1 / count)


def _checked_sketch(name: str, given: MatrixLike, problem: Problem) -> DenseOrSparse:
    """A user's sketch as an m by q matrix whose largest entry is 1, which changes no step."""
    S, rows = doubles(name, given), problem.A.shape[0]
    is_sparse = scipy.sparse.issparse(S) and S.ndim == 2
    S = real_matrix(name, S).tocsc() if is_sparse else real_array(name, S)
    if S.ndim not in (1, 2) or S.shape[0] != rows or 0 in S.shape:
        raise InputError(f"{name} has shape {S.shape}, but needs {counted(rows, 'row')}, as A has.")
    S = S.reshape(-1, 1) if S.ndim == 1 else S
    _require_room(problem, S.shape[1])
    return S / (abs(S).max() or 1.0)


def _require_room(problem: Problem, size: int) -> None:
    if size > MAX_SIZE or (size > 1 and size * max(problem.A.shape) > MAX_DENSE_ENTRIES):
        raise InputError(
            f"A sketch of {size:,} columns is too large: the limits are {MAX_SIZE:,} columns, and "
            f"{MAX_DENSE_ENTRIES:,} entries in S or S'A. Use fewer columns."
        )
