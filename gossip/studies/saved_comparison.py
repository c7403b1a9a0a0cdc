"""A comparison as a folder: tables for people, and the exact arrays that `load` reads."""

from collections.abc import Callable
from dataclasses import asdict, fields
from pathlib import Path
from typing import TypeVar

from gossip.core.options import Document
from gossip.files.csv_tables import write_csv
from gossip.files.inputs_read import PathLike, was_read
from gossip.files.results import DrawFigure, pack_text, result_folder, unpack_text
from gossip.runs.saved_variants import write_scenario
from gossip.runs.stored_scenario import StoredScenario
from gossip.studies.comparison_record import FORMAT_VERSION, ComparisonInternals, ComparisonRecord
from gossip.studies.gathering import Gathering
from gossip.studies.outcomes import Outcomes
from gossip.studies.trial_set import TrialSet
from gossip.variants.bits import Tariff
from gossip.variants.rates import Rate
from gossip.world.measures.measure import median_figures
from gossip.world.upgrade import parts_of_trials

Result = TypeVar("Result", bound=ComparisonRecord)

_TABLES = {"results.csv": "csv", "results.md": "markdown", "results.tex": "latex"}
_FIGURES = ("figure.png", "figure.pdf", "figure.svg")
SCENARIO = "scenario.toml"
FILES = (*_TABLES, *_FIGURES, "trials.csv", "curves.csv", SCENARIO, "arrays.npz")


def save_comparison(
    comparison: ComparisonRecord,
    folder: PathLike,
    table: Callable[[str], str],
    draw: DrawFigure,
    *,
    force: bool,
) -> Path:
    """`table` gives the results in a style: csv, markdown or latex."""
    internals = comparison.internals
    trial_sets = internals.trial_sets
    version = 1 if internals.format_version == 1 else FORMAT_VERSION  # 1 had other protocols
    text = {
        "entries": [_description(trial_set) for trial_set in trial_sets],
        "scenario": internals.scenario.text,
        "code": internals.code,
    }
    arrays: Document = {"text": pack_text(text), **internals.scenario.arrays}
    for k, trial_set in enumerate(trial_sets):
        arrays.update(trial_set.outcomes.arrays(f"{k}."))
        if trial_set.expected is not None:
            arrays[f"{k}.expected"] = trial_set.expected
    summary = {
        **comparison.summary(),
        "measure": internals.measure,
        "fingerprint": internals.fingerprint,
    }
    with result_folder(folder, "comparison", version, summary, arrays, force=force) as staging:
        for name, style in _TABLES.items():
            (staging / name).write_bytes(table(style).encode(errors="backslashreplace"))
        write_csv(staging / "trials.csv", comparison.trials)
        write_csv(staging / "curves.csv", comparison.curves())
        write_scenario(staging, internals.scenario.text, internals.code)
        _yield_to_input(staging / SCENARIO, Path(folder, SCENARIO))
        draw(*(staging / name for name in _FIGURES))
    return Path(folder)


def _yield_to_input(resolved: Path, given: Path) -> None:
    """A scenario that was run from the folder itself stays. The arrays keep the resolved one."""
    if was_read(given) and given.read_bytes() != resolved.read_bytes():
        resolved.unlink()


def load_comparison(kind: type[Result], summary: Document, arrays: Document) -> Result:
    text = unpack_text(arrays["text"])
    trial_sets = [_trial_set(entry, arrays, f"{k}.") for k, entry in enumerate(text["entries"])]
    internals = ComparisonInternals(
        measure=summary["measure"],
        trial_sets=trial_sets,
        scenario=StoredScenario.loaded(text["scenario"], arrays),
        code=text["code"],
        fingerprint=summary.get("fingerprint"),
        format_version=summary["version"],
    )
    return kind(summary["title"], summary["cost"], internals)


def _trial_set(entry: Document, arrays: Document, prefix: str) -> TrialSet:
    outcomes = Outcomes.from_arrays(arrays, prefix)
    if "figures" not in entry:
        entry["figures"] = median_figures(parts_of_trials(entry), outcomes.traces())
    entry["rate"] = entry["rate"] and Rate(**entry["rate"])
    entry["tariff"] = entry.get("tariff") and Tariff(*entry["tariff"])
    gathering = Gathering([outcomes], outcomes.seed)
    return TrialSet(**entry, gathering=gathering, exact=arrays.get(f"{prefix}expected"))


def _description(trial_set: TrialSet) -> Document:
    names = (each.name for each in fields(trial_set) if each.name not in ("gathering", "exact"))
    return {name: getattr(trial_set, name) for name in names} | {
        "rate": trial_set.rate and asdict(trial_set.rate)
    }
