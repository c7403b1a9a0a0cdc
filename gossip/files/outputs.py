"""Refuses, before a command's work, the outputs that could not all be written and kept."""

import os
from collections.abc import Collection, Mapping
from itertools import permutations
from pathlib import Path

from gossip.core.errors import InputError
from gossip.files.folders import SUMMARY, our_files, require_free
from gossip.files.writing import require_new_file


def require_outputs(
    folder: Path | None, names: Collection[str], files: Mapping[str, Path | None], *, force: bool
) -> None:
    """`folder` is --out, where the result will have these `names`. `files` go by their flags."""
    outputs = [(f"{flag} {file}", file) for flag, file in files.items() if file]
    if folder:
        require_free(folder, force=force, names=names)
        # A save also removes the files of the result that it replaces.
        for name in sorted({SUMMARY, *names, *our_files(folder)}):
            outputs.append((f"{name} in --out {folder}", folder / name))
    for (first, path), (second, other) in permutations(outputs, 2):
        if first.startswith("--") or second.startswith("--"):
            _require_apart(first, path, second, other)
    for file in filter(None, files.values()):
        require_new_file(file, force=force)


def _require_apart(first: str, path: Path, second: str, other: Path) -> None:
    if os.path.exists(path) and not os.path.isfile(path):
        return  # a pipe or a device takes one output after another, and a folder is refused later
    real, other_real = Path(os.path.realpath(path)), Path(os.path.realpath(other))
    if real in other_real.parents:
        raise InputError(f"{first} is a file, but {second} needs it as a folder. Rename one.")
    if real == other_real or (
        os.path.isfile(path) and os.path.isfile(other) and path.samefile(other)
    ):
        raise InputError(f"{first} and {second} are one file. Give each output a name of its own.")
