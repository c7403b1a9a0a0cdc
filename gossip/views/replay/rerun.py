"""Films of finished results. A result keeps few states, so its scenario is run again."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from gossip.core.errors import InputError, notice
from gossip.core.options import Document
from gossip.core.status import Status
from gossip.runs.assembly import Assembly
from gossip.runs.engine_choice import engine_name
from gossip.runs.run import Run
from gossip.runs.simulation import takes_events
from gossip.studies.comparison import Comparison
from gossip.studies.recall import assembly_of
from gossip.studies.scenario import plan_of
from gossip.views.replay.camera import Budget, require_drawable
from gossip.views.replay.film import Film, film_of, without_folders
from gossip.world.options import STEPS

Result = TypeVar("Result", Run, Comparison)

MAX_FILMS = 6
# Format 1 holds runs of earlier protocols, which took another course from the same seed.
_RUN_AGAIN = (
    "This result was saved by an earlier version, so it was run again with the present protocol. "
    "Its steps and figures may differ from the saved ones."
)


def films_of(
    results: Sequence[Run | Comparison], budget: Budget, most: int = MAX_FILMS
) -> list[Film]:
    """One film for a run, and for a comparison one of each variant's first trial."""
    if not results or not all(isinstance(result, Run | Comparison) for result in results):
        raise InputError("Only runs and comparisons can be replayed. Give each as an argument.")
    wanted = [
        (result, number)
        for result in results
        for number in range(1 if isinstance(result, Run) else len(result.internals.trial_sets))
    ]
    if len(wanted) > most:
        notice(f"The replay shows the first {most} of these {len(wanted)} runs.")
        del wanted[most:]
    for result, number in wanted:
        if isinstance(result, Run):
            require_drawable(result.internals.network.n, result.internals.edge_count)
        else:
            trial_set = result.internals.trial_sets[number]
            require_drawable(trial_set.nodes, trial_set.edges)
    each = budget.shared_by(len(wanted))
    films = [
        _film_run(result, each)
        if isinstance(result, Run)
        else _film_trial_set(result, number, each)
        for result, number in wanted
    ]
    if any(film.status is Status.INTERRUPTED for film in films):
        raise KeyboardInterrupt
    for remark in {film.remark for film in films if film.remark}:
        notice(remark)
    return films


def trusted(result: Result, folder: Path) -> Result:
    """Runs the code that was saved with the result in that folder."""
    folder = folder if folder.is_dir() else folder.parent  # `load` also takes the summary
    plan, _ = plan_of(result.internals.scenario.document(), folder, allow_code=True)
    return replace(result, internals=replace(result.internals, own_code=plan.own_code))


def shared_cost(results: Sequence[Run | Comparison], films: Sequence[Film]) -> str:
    """What films that play side by side have spent alike at each moment."""
    if len(films) == 1:
        return "time" if films[0].notes.has_own_time else "steps"
    return next((each.cost for each in results if isinstance(each, Comparison)), "messages")


def assemblies_of(document: Document) -> Sequence[Assembly]:
    """For a scenario with no sweep, which may not name code."""
    return [line.assembly for line in plan_of(document, Path(), allow_code=False)[0].lines]


def _film_run(run: Run, budget: Budget) -> Film:
    assembly = assembly_of(run.internals, 0)
    title = without_folders(run.variant)
    if run.status is Status.INTERRUPTED:
        assembly = replace(assembly, options=assembly.options.replacing(STEPS, run.steps))
    if _is_outdated(run.internals.format_version, assembly):
        film = film_of(assembly, budget, title, engine_name(assembly))
        return replace(film, remark=_RUN_AGAIN)
    # A Simulation keeps its links open to events, and its totals round differently.
    for is_open in (False, True) if takes_events(assembly) else (False,):
        engine = "agents" if is_open else run.engine
        film = film_of(assembly, budget, title, engine, is_open=is_open)
        if film.status is Status.INTERRUPTED or _ends_alike(film, run):
            return film
    raise InputError(
        "This run ends differently when its scenario is run again, so a replay would not be true "
        "to it. Make it anew with gossip.simulate, and state any events beforehand."
    )


def _is_outdated(format_version: int, assembly: Assembly) -> bool:
    return format_version == 1 and assembly.influence.needs_messages


def _ends_alike(film: Film, run: Run) -> bool:
    """A result from another machine may differ by rounding."""
    x, slack = run.x.reshape(len(run.x), -1)[:, 0], 1e-10 * np.ptp(film.frames["private"])
    is_close = np.allclose(film.frames["x"][-1], x, rtol=1e-12, atol=slack, equal_nan=True)
    return is_close and film.steps == run.steps


def _film_trial_set(comparison: Comparison, number: int, budget: Budget) -> Film:
    internals = comparison.internals
    trial_set = internals.trial_sets[number]
    assembly = assembly_of(internals, number)
    point = (f"{key} {without_folders(str(value))}" for key, value in trial_set.point.items())
    title = ", ".join([without_folders(trial_set.variant), *point])
    film = film_of(assembly, budget, title, engine_name(assembly))
    is_outdated = _is_outdated(internals.format_version, assembly)
    return replace(film, remark=_RUN_AGAIN) if is_outdated else film
