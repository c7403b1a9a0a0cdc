"""What every saved result has: a versioned summary, and the exact arrays that belong to it."""

import json
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

import gossip
from gossip.core.errors import InputError, notice
from gossip.files.folders import SUMMARY, read_summary, staged
from gossip.files.inputs_read import PathLike
from gossip.files.json_values import to_json
from gossip.files.sealed_arrays import SEAL, Damaged, read_sealed, write_sealed
from gossip.files.unsealed_results import check_unsealed

DrawFigure: TypeAlias = Callable[..., None]  # writes a result's figure to each file given

ARRAYS = "arrays.npz"


class FigureError(InputError):
    """A figure could not be drawn."""


@contextmanager
def result_folder(
    folder: PathLike,
    kind: str,
    version: int,
    summary: Mapping[str, object],
    arrays: Mapping[str, ArrayLike],
    *,
    force: bool = False,
) -> Iterator[Path]:
    """Save a summary and exact arrays, with whatever else is written to the folder yielded.

    Nothing appears in `folder` until all is written. Draw the figure last: if that fails, all that
    came before it is saved.
    """
    head = {"format": f"gossip-{kind}", "version": version, "gossip": gossip.__version__}
    stamp = uuid.uuid4().hex
    whole = {**head, **summary, "stamp": stamp}
    copy = np.frombuffer(to_json(whole).encode(), np.uint8)  # by which damage to it is found
    with staged(folder, whole, force=force) as staging:
        with (staging / ARRAYS).open("wb") as stream:
            write_sealed(stream, {"stamp": stamp, "summary": copy, **arrays})
        try:
            yield staging
        except FigureError as error:
            notice(f"{error} The numbers are saved without it.")


def saved_in(folder: PathLike) -> str:
    """The sentence that announces a saved result."""
    has_figure = Path(folder, "figure.png").is_file()
    return (
        f"Saved the summary{', tables and figure.png' if has_figure else ' and tables'} in {folder}"
    )


def read_result(folder: Path, newest: Mapping[str, int]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A result's summary and arrays, if they are whole. `newest` has each format's last version."""
    summary = read_summary(folder)
    kind, version = summary["format"], summary.get("version")
    if type(version) is int and version > newest.get(kind, version):
        raise InputError(
            f"{folder} has format version {version}, and this gossip reads up to "
            f"{newest[kind]}. Upgrade gossip."
        )
    arrays = read_sealed(folder / ARRAYS)
    if str(arrays.pop("stamp", None)) != summary.get("stamp"):
        raise Damaged(f"{ARRAYS} belongs to another result than {SUMMARY}")
    is_sealed = arrays.pop(SEAL, None) is not None
    copy = json.loads(arrays.pop("summary").tobytes()) if is_sealed else {}
    for key in copy:
        if summary.get(key, ...) != copy[key]:
            raise Damaged(f"{key} in {SUMMARY} is not as it was saved")
    if kind not in newest:
        raise InputError(f"{folder} has the unknown format {kind!r}. Upgrade gossip.")
    if not is_sealed:
        check_unsealed(summary, arrays)
    return summary | copy, arrays


def pack_text(value: object) -> NDArray[np.uint8]:
    """JSON as an array, to be saved with the others."""
    return np.frombuffer(json.dumps(value, default=lambda each: each.tolist()).encode(), np.uint8)


def unpack_text(array: NDArray[np.uint8]) -> Any:
    return json.loads(array.tobytes())
