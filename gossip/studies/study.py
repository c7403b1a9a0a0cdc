"""Runs a scenario file, keeping each finished piece so that a killed study can resume."""

import hashlib
import io
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gossip
from gossip.core.driver import Progress
from gossip.core.errors import InputError, counted, notice, some
from gossip.files.claims import keeping_claims
from gossip.files.folders import SUMMARY, read_summary, require_free
from gossip.files.inputs_read import PathLike, protecting_inputs, was_read
from gossip.files.results import saved_in
from gossip.files.sealed_arrays import Damaged, read_sealed, write_sealed
from gossip.files.writing import os_errors, write_atomically
from gossip.runs import saved_run
from gossip.runs.assembly import Assembly
from gossip.runs.simulation import run_assembly
from gossip.studies.compare import Plan, Store
from gossip.studies.comparison import Comparison
from gossip.studies.outcomes import Outcomes
from gossip.studies.saved import load
from gossip.studies.saved_comparison import FILES, SCENARIO
from gossip.studies.scenario import read_scenario
from gossip.studies.workers import Scheduler


def study(
    file: PathLike,
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    scheduler: "Scheduler | None" = None,
    allow_code: bool = False,
    force: bool = False,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run the scenario in `file`, and save it in `out` or in the folder that it names.

    Run again on the same folder, it goes on from where it stopped. A folder with the work of
    another scenario is refused, unless `force`. `jobs` and `scheduler` are those of `compare`.
    """
    with protecting_inputs(), keeping_claims():
        if out is not None:
            require_free(out, force=True)  # before reading the scenario, which may take long
        plan, outputs = read_scenario(file, allow_code=allow_code, encoding=encoding)
        run = partial(plan.run, jobs, scheduler, progress)
        if out is None and outputs.folder is None:
            return run(None)
        folder = Path(file).parent / (outputs.folder or "") if out is None else Path(out)
        return _study_in(folder, plan, run, with_runs=outputs.runs, force=force)


def _study_in(
    folder: Path, plan: Plan, run: Callable[[Store], Comparison], *, with_runs: bool, force: bool
) -> Comparison:
    require_free(folder, force=True)
    store = _Checkpoints(folder, _fingerprint(plan, with_runs=with_runs))
    if store.is_finished() and not force:
        saved: Comparison = load(folder)
        notice(f"{folder} already holds this study's results. Use --force to compute them again.")
        store.clear()
        return saved
    names = [name for name in FILES if name != SCENARIO or not was_read(folder / name)]
    require_free(folder, force=True, names=names)
    first_trials = _first_trials(plan, folder) if with_runs else {}
    for place in filter(Path.exists, first_trials):
        with keeping_claims():
            require_free(place, force=True, names=saved_run.FILES)
    store.begin(force=force)
    try:
        comparison = run(store)
    except KeyboardInterrupt:
        notice(f"Interrupted. Run the same command again to resume from {folder}.")
        raise
    for place, assembly in first_trials.items():
        _save_run(assembly, place)
    comparison.save(folder, force=True)
    store.clear()
    notice(saved_in(folder))
    return comparison


def _first_trials(plan: Plan, folder: Path) -> dict[Path, Assembly]:
    assemblies = (assembly for case in plan.cases for assembly in case.assemblies)
    return {folder / f"run-{number}": each for number, each in enumerate(assemblies, start=1)}


def _save_run(assembly: Assembly, folder: Path) -> None:
    run = run_assembly(assembly)
    if run.status == "interrupted":
        raise KeyboardInterrupt
    run.save(folder, force=True)


def _fingerprint(plan: Plan, *, with_runs: bool) -> str:
    """Of everything that the results depend on, the contents of data and code files included."""
    parts = [gossip.__version__, str(with_runs), plan.scenario.text, *plan.code.values()]
    return hashlib.sha256("\0".join(parts).encode(errors="backslashreplace")).hexdigest()


class _Checkpoints:
    """Finished pieces, in a folder named after the scenario's fingerprint."""

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self.fingerprint = fingerprint
        self._folder, self._pieces = folder, folder / f"pieces-{fingerprint[:16]}"

    def is_finished(self) -> bool:
        try:
            return read_summary(self._folder).get("fingerprint") == self.fingerprint
        except InputError:
            return False

    def begin(self, *, force: bool) -> None:
        if self._pieces.exists():
            notice(
                f"Resuming, with {counted(len(list(self._pieces.glob('*.npz'))), 'piece')} done."
            )
            return
        earlier = [self._folder / SUMMARY, self._folder / "run-1", *self._piece_folders()]
        taken = [path.name for path in earlier if path.exists()]
        if taken and not force:
            if SUMMARY in taken:
                load(self._folder)  # it may only seem another's, because it is damaged
            raise InputError(
                f"{self._folder} holds the work of another scenario, or of an earlier version "
                f"({some(taken, 2)}). Choose another --out, or replace it with --force."
            )
        self.clear()
        with os_errors(f"write to {self._folder}"):
            self._pieces.mkdir()

    def get(self, number: int) -> Outcomes | None:
        try:
            return Outcomes.from_arrays(read_sealed(self._pieces / f"{number}.npz"))
        except (Damaged, KeyError):
            return None  # not done, or damaged: either way it is run

    def put(self, number: int, outcomes: Outcomes) -> None:
        content = io.BytesIO()
        write_sealed(content, outcomes.arrays())
        write_atomically(self._pieces / f"{number}.npz", content.getvalue())

    def clear(self) -> None:
        for path in self._piece_folders():
            shutil.rmtree(path, ignore_errors=True)

    def _piece_folders(self) -> list[Path]:
        return list(self._folder.glob("pieces-" + "[0-9a-f]" * 16))
