"""NumPy archives that hold a checksum of each array, so that any damage to them is found."""

import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Arrays: TypeAlias = dict[str, NDArray[np.generic]]

SEAL = "checksums"
_MEMBER_COUNT = -12  # where, from its end, a zip archive says how many members it has


class Damaged(ValueError):
    """Says what is wrong with a saved file."""


def write_sealed(stream: IO[bytes], arrays: Mapping[str, ArrayLike]) -> None:
    sealed = {name: np.asarray(array) for name, array in arrays.items()}
    sealed[SEAL] = np.frombuffer(json.dumps(_checksums(sealed)).encode(), np.uint8)
    with zipfile.ZipFile(stream, "w") as archive:
        for name, array in sealed.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read_sealed(file: Path) -> Arrays:
    """All the arrays. `SEAL` is among them unless the archive was written without checksums."""
    try:
        arrays = _read(file)
        expected = dict(json.loads(arrays[SEAL].tobytes())) if SEAL in arrays else None
    except MemoryError:
        raise
    except Exception:  # a damaged archive can raise nearly anything inside these libraries
        raise Damaged(f"{file.name} is missing or cannot be read") from None
    if expected is not None:
        for name, _ in sorted(expected.items() ^ _checksums(arrays).items()):
            raise Damaged(f"the array {name} is not as it was saved")
    return arrays


def _read(file: Path) -> Arrays:
    with file.open("rb") as stream, zipfile.ZipFile(stream) as archive:
        # NumPy would trust a damaged shape, and zipfile a directory that has lost its end.
        stream.seek(_MEMBER_COUNT, os.SEEK_END)
        count = int.from_bytes(stream.read(2), "little")
        if archive.testzip() or count != min(len(archive.namelist()), 0xFFFF):
            raise zipfile.BadZipFile
        stream.seek(0)
        with np.load(stream, allow_pickle=False) as arrays:
            return dict(arrays)


def _checksums(arrays: Arrays) -> dict[str, str]:
    return {name: _checksum(array) for name, array in arrays.items() if name != SEAL}


def _checksum(array: NDArray[np.generic]) -> str:
    """A piece at a time, since a copy in C's order could be as large as a run's vectors."""
    crc = 0
    for piece in np.nditer(array, ["external_loop", "buffered", "zerosize_ok"], order="C"):
        crc = zlib.crc32(np.ascontiguousarray(piece).data, crc)
    return f"{array.dtype.str} {array.shape} {crc}"
