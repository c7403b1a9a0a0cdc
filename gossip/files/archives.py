"""Takes the one data file out of a zip archive."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from gossip.core.errors import InputError, some

_PAPERWORK = re.compile(
    r"(?i)(?:.*/)?(?:__MACOSX/.*|(?:\.|read_?me|licen[cs]e|copying|citation)[^/]*)"
    r"|.*(?:/|\.(?:html?|md|pdf|png|jpe?g|bib))"
)
# Collections pack a description or node labels beside a file with one of these names.
_MAIN_FILE = re.compile(
    r"(?i).*\.(?:gml|graphml|gexf|net|paj|dot|gv|mtx|edges|edgelist|g6|s6|mat|np[yz]|[rp][usr]a)"
)


@contextmanager
def refusing_damage(message: str) -> Iterator[None]:
    """A damaged file can raise nearly anything inside the library that reads it."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(message) from None


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def members(data: bytes) -> list[str]:
    """The names in a zip archive, and none for anything else."""
    try:
        return zipfile.ZipFile(io.BytesIO(data)).namelist() if is_zip(data) else []
    except (zipfile.BadZipFile, EOFError, OSError, ValueError, NotImplementedError):
        return []


def is_workbook(data: bytes) -> bool:
    return "[Content_Types].xml" in members(data)


def is_numpy_archive(data: bytes) -> bool:
    return {PurePosixPath(name).suffix for name in members(data)} == {".npy"}


def data_member(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    names = archive.namelist()
    if "mimetype" in names:
        raise InputError(f"{name} is an OpenDocument file. Save it as xlsx or CSV.")
    files = [each for each in names if not _PAPERWORK.fullmatch(each)]
    files = list(filter(_MAIN_FILE.fullmatch, files)) or files
    if len(files) != 1:
        held = some(files) if files else "no data file"
        raise InputError(f"{name} holds {held}. Unpack it, and give the one file to read.")
    member = archive.getinfo(files[0])
    if member.flag_bits & 1:
        raise InputError(f"{name} is protected by a password. Unpack it first.")
    return member
