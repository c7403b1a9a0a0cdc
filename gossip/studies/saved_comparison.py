"""A comparison as a folder: tables for people, and the exact arrays that `load` reads."""

from collections.abc import Callable
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, TypeVar

from gossip.files.csv_tables import write_csv
from gossip.files.inputs_read import PathLike, was_read
from gossip.files.results import DrawFigure, pack_text, result_folder, unpack_text
from gossip.runs.scenario_writer import write_scenario
from gossip.runs.stored_scenario import StoredScenario
from gossip.studies.comparison_record import ComparisonInternals, ComparisonRecord
from gossip.studies.outcomes import Outcomes
from gossip.studies.trial_set import TrialSet
from gossip.variants.bits import Tariff
from gossip.variants.rates import Rate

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
    trial_sets, version = internals.trial_sets, internals.format_version
    text = {
        "entries": [_description(trial_set) for trial_set in trial_sets],
        "scenario": internals.scenario.text,
        "code": internals.code,
    }
    arrays: dict[str, Any] = {"text": pack_text(text), **internals.scenario.arrays}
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


def load_comparison(kind: type[Result], summary: dict[str, Any], arrays: dict[str, Any]) -> Result:
    text = unpack_text(arrays["text"])
    trial_sets = [
        TrialSet(
            **{
                **trial_set,
                "rate": trial_set["rate"] and Rate(**trial_set["rate"]),
                "tariff": trial_set.get("tariff") and Tariff(*trial_set["tariff"]),
            },
            outcomes=Outcomes.from_arrays(arrays, f"{k}."),
            expected=arrays.get(f"{k}.expected"),
        )
        for k, trial_set in enumerate(text["entries"])
    ]
    internals = ComparisonInternals(
        measure=summary["measure"],
        trial_sets=trial_sets,
        scenario=StoredScenario.loaded(text["scenario"], arrays),
        code=text["code"],
        fingerprint=summary.get("fingerprint"),
        format_version=summary["version"],
    )
    return kind(summary["title"], summary["cost"], internals)


def _description(trial_set: TrialSet) -> dict[str, Any]:
    names = (each.name for each in fields(trial_set) if each.name not in ("outcomes", "expected"))
    return {name: getattr(trial_set, name) for name in names} | {
        "rate": trial_set.rate and asdict(trial_set.rate)
    }
