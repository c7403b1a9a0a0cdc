"""Fills a result's folder whole or not at all, and knows which files there are a result's.

A file is ours only if the folder's summary lists it. `force` replaces those and no others.
"""

import filecmp
import json
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from gossip.core.errors import InputError
from gossip.core.interrupts import deferred_interrupt
from gossip.files.claims import claimed, keeping_claims
from gossip.files.inputs_read import PathLike, note_to_replace, require_unread, was_read
from gossip.files.json_values import to_json
from gossip.files.writing import TEMPORARY_NAMES, foreign_files, os_errors, temporary_name

SUMMARY = "summary.json"
_SWITCH = ".shown"  # in a staging folder: a link to the files that the result's names stand for


def read_summary(folder: PathLike) -> dict[str, Any]:
    file = Path(folder) / SUMMARY
    try:
        summary = json.loads(file.read_bytes())
    except OSError:
        raise InputError(f"{folder} holds no saved result: cannot read {file}.") from None
    except (ValueError, RecursionError):
        summary = None
    if not isinstance(summary, dict) or not str(summary.get("format")).startswith("gossip-"):
        raise InputError(f"{file} is damaged, or is not the summary of a saved result.")
    return summary


def require_free(folder: PathLike, *, force: bool, names: Collection[str] = ()) -> None:
    """Claim a folder before long work, and refuse now what saving there would refuse later.

    `names` are the files that the result will have.
    """
    path = Path(folder)
    with os_errors(f"write to {path}"):
        nearest = next(each for each in (path, *path.absolute().parents) if each.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, not a folder. Choose another --out.")
        with claimed(path):
            _settle(path)
            _require_replaceable(path, [SUMMARY, *names], force=force)
            for name in names:
                note_to_replace(path / name)
            probe = path / temporary_name()
            probe.mkdir()
            probe.rmdir()


@contextmanager
def staged(folder: PathLike, summary: Mapping[str, object], *, force: bool) -> Iterator[Path]:
    """Yield a hidden folder to write in, and then move its files into `folder`, with `summary`."""
    with keeping_claims(), os_errors(f"write to {folder}"):
        require_free(folder, force=force)
        staging = Path(folder, temporary_name())
        staging.mkdir()
        try:
            yield staging
            with deferred_interrupt():
                _publish(staging, Path(folder), summary, force=force)
        finally:
            _settle(Path(folder))
            shutil.rmtree(staging, ignore_errors=True)


def _publish(staging: Path, folder: Path, summary: Mapping[str, object], *, force: bool) -> None:
    ours, written = our_files(folder), sorted(file.name for file in staging.iterdir())
    # A file that is there already, byte for byte, stays as it is, and stays whose it was.
    new = [name for name in written if not _is_same(staging / name, folder / name)]
    _require_replaceable(folder, [SUMMARY, *new], force=force)
    listed = [name for name in written if name in new or name in ours]
    (staging / SUMMARY).write_text(to_json({**summary, "files": listed}, indent=2) + "\n")
    gone = [name for name in ours - {*written, SUMMARY} if not was_read(folder / name)]
    with suppress(OSError):  # a file system without links gets the files one after another
        _switch(staging, folder, [*new, *gone, SUMMARY])
    for name in new:
        (staging / name).replace(folder / name)
    for name in gone:
        (folder / name).unlink()
    (staging / SUMMARY).replace(folder / SUMMARY)
    for left_over in folder.glob(TEMPORARY_NAMES):
        shutil.rmtree(left_over, ignore_errors=True)


def _switch(staging: Path, folder: Path, names: Collection[str]) -> None:
    """Turn all these names from the old files to the new by one rename, which a kill cannot split.

    Each name first becomes a link to its old file, by way of one link that is then turned over.
    """

    def link(path: Path, target: Path) -> None:
        (staging / ".link").symlink_to(target, target_is_directory=path.name == _SWITCH)
        (staging / ".link").replace(path)

    (staging / ".old").mkdir()
    for name in names:
        if (folder / name).exists():
            (staging / ".old" / name).hardlink_to((folder / name).resolve())
    link(staging / _SWITCH, Path(".old"))
    for name in names:
        link(folder / name, Path(staging.name, _SWITCH, name))
    link(staging / _SWITCH, Path())


def _settle(folder: Path) -> None:
    """Put files in place of the links that a save left when it was cut short."""
    for link in list(filter(Path.is_symlink, folder.iterdir())):
        staging, *rest = link.readlink().parts or ("",)
        if fnmatchcase(staging, TEMPORARY_NAMES) and rest == [_SWITCH, link.name]:
            if not link.exists():
                link.unlink()
            elif link.resolve().is_relative_to(folder.resolve() / staging):
                link.resolve().replace(link)


def _is_same(new: Path, old: Path) -> bool:
    return old.is_file() and filecmp.cmp(new, old, shallow=False)


def _require_replaceable(folder: Path, names: Collection[str], *, force: bool) -> None:
    taken, ours = [name for name in names if os.path.lexists(folder / name)], our_files(folder)
    for name in taken:
        require_unread(folder / name)
    if others := [name for name in taken if name not in ours]:
        raise foreign_files(folder, others)
    if taken and not force:
        raise InputError(
            f"{folder} holds earlier results. Choose another folder, or overwrite with --force "
            "(force=True)."
        )


def our_files(folder: Path) -> set[str]:
    """Those of the saved result, and those that a save had moved in when it was killed."""
    names = _listed(folder)
    for staging in folder.glob(TEMPORARY_NAMES):
        names |= {name for name in _listed(staging) if not (staging / name).exists()}
    return {file.name for file in folder.iterdir() if file.name in names and file.is_file()}


def _listed(folder: Path) -> set[str]:
    try:
        return {SUMMARY, *map(str, read_summary(folder).get("files", ()))}
    except (InputError, TypeError):
        return set()
