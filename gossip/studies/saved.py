"""Opens any saved result."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from gossip.core.errors import InputError
from gossip.files.folders import SUMMARY, read_summary
from gossip.files.inputs_read import PathLike
from gossip.runs.run import Run
from gossip.runs.saved_run import load_run
from gossip.sda.solver.solution import load_solution
from gossip.studies.comparison import Comparison
from gossip.studies.saved_comparison import load_comparison

_LOADERS: dict[str, Callable[[Path, dict[str, Any]], Any]] = {
    "gossip-run": partial(load_run, Run),
    "gossip-comparison": partial(load_comparison, Comparison),
    "gossip-solution": load_solution,
}


def load(folder: PathLike) -> Any:
    """The result that was saved in `folder`, exactly as it was."""
    path = Path(folder).parent if Path(folder).name == SUMMARY else Path(folder)
    summary = read_summary(path)
    if summary["format"] not in _LOADERS:
        raise InputError(f"{path} has the unknown format {summary['format']!r}. Upgrade gossip.")
    try:
        return _LOADERS[summary["format"]](path, summary)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"The result in {path} is damaged ({error!r}). Run it again.") from None
