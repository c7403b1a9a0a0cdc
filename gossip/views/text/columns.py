"""What a comparison's table says: its columns, and the remarks under it."""

from collections.abc import Sequence

import numpy as np

from gossip.core.errors import counted
from gossip.core.medians import FEWEST
from gossip.core.status import Status
from gossip.core.words import number, printable
from gossip.studies.comparison import Comparison
from gossip.studies.scaling import series_of
from gossip.studies.trial_set import Cost, TrialSet
from gossip.views.text.words import without_folders

_NONE, _WITHIN_TOL = number(None), "< tol"


def cells(comparison: Comparison, cost: Cost) -> list[list[str]]:
    """A row of headings, and then one for each trial set. Empty columns are left out."""
    trial_sets, marks = comparison.internals.trial_sets, _marks(comparison)
    by_cost = _is_judged_by_cost(trial_sets)
    has_own_stop = any(trial_set.has_own_stop for trial_set in trial_sets)
    figures = dict.fromkeys(name for trial_set in trial_sets for name in trial_set.medians)
    rows = [
        {
            **(
                _costs(trial_set, cost, has_own_stop=has_own_stop)
                if by_cost
                else _ends(trial_set, cost)
            ),
            **{name.replace("_", " "): number(trial_set.medians.get(name)) for name in figures},
            "bias": _bias(trial_set),
            "decay per step": _decay(trial_set),
            "predicted per step": number(trial_set.result["decay"])
            + marks.get(trial_set.decay_note or "", ""),
        }
        for trial_set in trial_sets
    ]
    headings = [name for name in rows[0] if any(row[name] != _NONE for row in rows)]
    table = [[*trial_sets[0].point, "variant", *headings]]
    for trial_set, row in zip(trial_sets, rows, strict=True):
        keys = [*map(str, trial_set.point.values()), variant_name(trial_set, trial_sets)]
        table.append([*keys, *(row[name] for name in headings)])
    return [[printable(cell).replace("\n", " ") for cell in row] for row in table]


def _decay(trial_set: TrialSet) -> str:
    """An error that hardly falls, or drops to nothing at once, has no decay to speak of."""
    decay, steps = trial_set.result["fitted_decay"] or 0, trial_set.ends.steps.max(initial=0)
    return number(decay) if decay * steps >= 1 and decay < 1 - 1e-6 else _NONE


def remarks(comparison: Comparison) -> list[str]:
    """What the table alone would leave unsaid."""
    trial_sets, said = comparison.internals.trial_sets, footnotes(comparison)
    by_cost = _is_judged_by_cost(trial_sets)
    for trial_set in trial_sets:
        name = full_name(trial_set, trial_sets)
        if by_cost and (ends := _other_ends(trial_set)):
            said.append(f"{name}: {ends}{_error_left(trial_set)}.")
        if stops_above_tol(trial_set):
            said.append(f"{name} stops at whole numbers, above tol, so its cost buys less.")
    finished = [trial_set.ends for trial_set in trial_sets]
    if by_cost and not all(outcomes.converged.all() for outcomes in finished):
        said.append("A trial that ended without converging counts as an infinite cost.")
    if any(Status.WRONG_CONSENSUS in outcomes.status for outcomes in finished):
        said.append(
            "In a wrong consensus the nodes agree, but not on the true average. If they are meant "
            "to end elsewhere, say where with --target."
        )
    if comparison.interrupted:
        said.append("Interrupted trials are left out of the statistics.")
    for line in series_of(trial_sets, "cost", comparison.cost):
        if line.exponent is not None:
            said.append(f"{line.label}: {comparison.cost} ~ {line.against}^{line.exponent:.2f}")
        elif line.has_logarithms:
            said.append(f"{line.label}: no power of {line.against} fits the {comparison.cost}.")
    return said


def footnotes(comparison: Comparison) -> list[str]:
    marks = _marks(comparison).items()
    notes = [printable(f"{mark} {note}").replace("\n", " ") for note, mark in marks]
    by_point = {str(each.point): each.disconnected or 0 for each in comparison.internals.trial_sets}
    if count := sum(by_point.values()):
        notes.append(
            f"{counted(count, 'draw')} gave a disconnected network, and another was drawn."
        )
    return notes


def variant_name(trial_set: TrialSet, among: Sequence[TrialSet]) -> str:
    """With the folder of a user's file only if that tells it from another."""
    short = without_folders(trial_set.variant)
    namesakes = {other.variant for other in among if without_folders(other.variant) == short}
    return short if len(namesakes) == 1 else trial_set.variant


def full_name(trial_set: TrialSet, among: Sequence[TrialSet]) -> str:
    """With its point of the sweep."""
    point = (f"{name} {value}" for name, value in trial_set.point.items())
    return ", ".join([variant_name(trial_set, among), *point])


def stops_above_tol(trial_set: TrialSet) -> bool:
    """A method of whole numbers converges when it can get no closer."""
    outcomes = trial_set.ends
    return not trial_set.has_own_stop and bool(
        (outcomes.converged & (outcomes.error > trial_set.tol)).any()
    )


def _is_judged_by_cost(trial_sets: Sequence[TrialSet]) -> bool:
    """If no trial reached tol, only the errors tell the variants apart."""
    return any(trial_set.ends.converged.any() for trial_set in trial_sets)


def _costs(trial_set: TrialSet, cost: Cost, *, has_own_stop: bool) -> dict[str, str]:
    result = trial_set.result
    return {
        "reached" if has_own_stop else "converged": f"{result['converged']}/{result['trials']}",
        f"median {cost}": _statistic(trial_set, f"median_{cost}"),
        "95% interval": _of_the_median(trial_set, cost, digits=3),
        "5%–95%": _interval(trial_set, cost, digits=3),
        "median error": _statistic(trial_set, "median_error") if has_own_stop else _NONE,
    }


def _ends(trial_set: TrialSet, cost: Cost) -> dict[str, str]:
    return {
        "ended": _other_ends(trial_set),
        f"median {cost}": _statistic(trial_set, f"median_spent_{cost}"),
        "median error": _statistic(trial_set, "median_error"),
        "95% interval": _of_the_median(trial_set, "error", digits=2),
        "5%–95%": _interval(trial_set, "error", digits=2),
    }


def _statistic(trial_set: TrialSet, name: str, digits: int = 3) -> str:
    if not len(trial_set.ends.seed):
        return _NONE
    return "∞" if trial_set.result[name] is None else number(trial_set.result[name], digits)


def _interval(trial_set: TrialSet, quantity: str, digits: int, prefix: str = "") -> str:
    names = (f"{prefix}{end}_{quantity}" for end in ("low", "high"))
    low, high = (_statistic(trial_set, name, digits) for name in names)
    return _NONE if len(trial_set.ends.seed) < 2 else "∞" if low == "∞" else f"{low}–{high}"


def _of_the_median(trial_set: TrialSet, quantity: str, digits: int) -> str:
    if len(trial_set.ends.seed) < FEWEST:
        return _NONE
    return _interval(trial_set, quantity, digits, "ci_")


def _other_ends(trial_set: TrialSet) -> str:
    statuses = trial_set.result["statuses"].items()
    return ", ".join(
        f"{count} {status}" for status, count in statuses if not Status(status).is_success(None)
    )


def _error_left(trial_set: TrialSet) -> str:
    errors = trial_set.ends.error[~trial_set.ends.converged]
    if not len(errors) or not np.isfinite(errors).all():
        return ""
    return f", at a median error of {number(np.median(errors))}"


def _bias(trial_set: TrialSet) -> str:
    """What is left of it in converged trials tells only where they happened to stop."""
    converged = trial_set.ends.converged
    is_within_tol = converged.size and converged.all() and not trial_set.has_own_stop
    return _WITHIN_TOL if is_within_tol else number(trial_set.result["mean_bias"], 2)


def _marks(comparison: Comparison) -> dict[str, str]:
    """The mark in the table for each distinct note on a predicted decay."""
    notes = filter(None, (trial_set.decay_note for trial_set in comparison.internals.trial_sets))
    return {note: "*" * count for count, note in enumerate(dict.fromkeys(notes), start=1)}
