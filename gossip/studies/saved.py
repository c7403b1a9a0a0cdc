"""Opens any saved result."""

from pathlib import Path
from typing import Any

from gossip.core.errors import InputError
from gossip.files.folders import SUMMARY
from gossip.files.inputs_read import PathLike
from gossip.files.results import read_result
from gossip.files.sealed_arrays import Damaged
from gossip.runs import run_record
from gossip.runs.run import Run
from gossip.runs.saved_run import load_run
from gossip.sda.solver import solution
from gossip.studies import comparison_record
from gossip.studies.comparison import Comparison
from gossip.studies.saved_comparison import load_comparison

_NEWEST = {
    "gossip-run": run_record.FORMAT_VERSION,
    "gossip-comparison": comparison_record.FORMAT_VERSION,
    "gossip-solution": solution.VERSION,
}


def load(folder: PathLike) -> Any:
    """The result that was saved in `folder`, exactly as it was."""
    path = Path(folder).parent if Path(folder).name == SUMMARY else Path(folder)
    try:
        summary, arrays = read_result(path, _NEWEST)
        if summary["format"] == "gossip-run":
            return load_run(Run, summary, arrays)
        if summary["format"] == "gossip-comparison":
            return load_comparison(Comparison, summary, arrays)
        return solution.load_solution(summary, arrays)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        cause = str(error) if isinstance(error, Damaged) else repr(error)
        raise InputError(
            f"The result in {path} is damaged: {cause}. Compute it again, into another folder."
        ) from None
