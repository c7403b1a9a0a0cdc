"""What a newcomer asks first of a run: whether the nodes agree, on what, and where they lie."""

import math
from decimal import ROUND_UP, Context

import numpy as np

from gossip.core.arrays import Flags, Floats
from gossip.core.errors import counted, some
from gossip.core.status import Status
from gossip.runs.run import Run
from gossip.views.text.words import number

# A run that was told to go on past this error has agreed, whatever its own tol.
_AGREED = 1e-12
# Nodes agree on a wrong value when their disagreement is no more than this share of the error.
_CLOSER = 1e-6
_LISTED = 4
_NUMBERS_AT_ONCE = 1_000_000
_UNFINISHED = (Status.STEP_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED)


def verdict(run: Run) -> str:
    """One sentence."""
    nodes = "The nodes" if run.internals.stubborn is None else "The nodes that can move"
    if not _counted(run).any():
        return "No node is left to measure."
    distance = _distance(run)
    if run.status is Status.DIVERGED or not math.isfinite(distance):
        return f"{nodes} do not agree: their values have grown without bound."
    within = f"to within {_rounded_up(distance)}" if distance else "exactly"
    is_right = run.status is Status.CONVERGED or run.error <= _AGREED
    yet = " yet" if run.status in _UNFINISHED and run.noise_floor is None else ""
    if run.target is None and has_own_target(run):
        state = f"at their targets, {within}" if is_right else f"not{yet} at their targets"
        return f"{nodes} are {state}."
    if run.target is None:
        state = f"agrees on its own average, {within}" if is_right else "seeks its own average"
        return f"The network is split, and each part {state}."
    name, target = target_name(run), number(run.target, _digits(run))
    if is_right:
        return f"{nodes} agree on the {name}, {target}, {within}."
    are_level = run.disagreement is not None and run.disagreement <= _CLOSER * run.error
    if run.status is Status.WRONG_CONSENSUS or are_level:
        return f"{nodes} agree on {number(run.mean, _digits(run))}, but the {name} is {target}."
    if run.status in (Status.NOISE_FLOOR, Status.OFFSET):
        return f"{nodes} come {within} of the {name}, {target}, but no closer."
    return f"{nodes} do not agree{yet}."


def value_lines(run: Run) -> list[tuple[str, str]]:
    """Where the nodes lie, and where they should."""
    if not _counted(run).any():
        return []
    x, private, targets = (_held(run, each) for each in (run.x, run.c, run.targets))
    which = f", in the first of {run.x.shape[1]:,} coordinates" if run.x[0].size > 1 else ""
    digits = _digits(run)
    own = "their own fits" if _fits_data(run) else "private values"
    lines = [("values", f"{_span(x, digits)} ({own}: {_span(private, digits)}){which}")]
    if run.internals.stubborn is not None:
        fixed = [
            f"node {run.nodes[i]} at {number(run.x[i], 6)}"
            for i in np.flatnonzero(run.internals.stubborn)
        ]
        lines.append(
            ("stubborn", f"{some(fixed, _LISTED, quote=False)}; left out of all else here")
        )
    if run.target is not None:
        return [*lines, (target_name(run), number(run.target, digits))]
    if has_own_target(run):
        return [*lines, ("targets", _span(targets, digits))]
    averages, sizes = np.unique(targets, return_counts=True)
    parts = [
        f"{number(averages[k], digits)} for {counted(int(sizes[k]), 'node')}"
        for k in np.argsort(-sizes, kind="stable")
    ]
    return [*lines, ("averages", some(parts, _LISTED, quote=False))]


def target_name(run: Run) -> str:
    if has_own_target(run):
        return "target"
    if _fits_data(run):
        return "pooled fit"
    if run.events or run.internals.signal_end is not None:
        return "final average"
    return "true average" if run.node_weights is None else "weighted average"


def has_own_target(run: Run) -> bool:
    return run.settings.get("target") is not None


def aims_elsewhere(run: Run) -> bool:
    """Whether the values may rightly end elsewhere than at the average."""
    return has_own_target(run) or run.internals.stubborn is not None


def _fits_data(run: Run) -> bool:
    return run.settings.get("data") is not None


def _counted(run: Run) -> Flags:
    stubborn = run.internals.stubborn
    return run.live if stubborn is None else run.live & ~stubborn


def _held(run: Run, numbers: Floats) -> Floats:
    """The first coordinate of each node that counts."""
    return numbers.reshape(len(numbers), -1)[_counted(run), 0]


def _distance(run: Run) -> float:
    """Of the node that is farthest from its target. Long vectors are not copied all at once."""
    nodes = np.flatnonzero(_counted(run))
    parts = np.array_split(nodes, min(len(nodes), 1 + run.x.size // _NUMBERS_AT_ONCE))
    return float(np.max([np.abs(run.x[part] - run.targets[part]).max() for part in parts]))


def _span(values: Floats, digits_if_level: int) -> str:
    low, high = float(values.min()), float(values.max())
    if not math.isfinite(high - low):
        return "overflowed"
    if low == high:
        return f"all {number(low, digits_if_level)}"
    digits = _digits_to_tell(high - low, values, least=3, most=17)
    return f"{number(low, digits)} to {number(high, digits)}"


def _digits(run: Run) -> int:
    """For an average: enough to show how far the farthest node is from it."""
    targets = _held(run, run.targets)
    distance = float(np.abs(_held(run, run.x) - targets).max())
    return _digits_to_tell(distance, targets, least=6, most=15)


def _digits_to_tell(difference: float, values: Floats, least: int, most: int) -> int:
    """Enough digits for two of them to show a difference between numbers of this size."""
    size = float(np.abs(values).max())
    if not (0 < difference < math.inf and 0 < size < math.inf):
        return least
    needed = math.floor(math.log10(size)) - math.floor(math.log10(difference)) + 2
    return min(max(least, needed), most)


def _rounded_up(distance: float) -> str:
    """To two digits, so that it stays a bound."""
    return f"{float(Context(prec=2, rounding=ROUND_UP).create_decimal(repr(distance))):,g}"
