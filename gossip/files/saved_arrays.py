"""The arrays in NumPy, SciPy and MATLAB files, by name. Nothing in them is ever run."""

import io
import math
import os
import pickle
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from gossip.core.arrays import Sparse
from gossip.core.errors import InputError
from gossip.files.archives import is_numpy_archive, refusing_damage
from gossip.files.text import Content, check_bytes

Array: TypeAlias = np.ndarray | Sparse
NamedArrays: TypeAlias = Mapping[str, Array]

MAX_SIDE = 100_000_000
UNNAMED = ""  # the name of a file's only array

_MATLAB = re.compile(rb"MATLAB (\d\.\d) MAT-file")
_LOAD_MATLAB = """
import io, pickle, sys, scipy.io
pickle.dump(scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read())), sys.stdout.buffer)
"""


def saved_arrays(content: Content) -> NamedArrays | None:
    """The dense and sparse arrays in the content, or None if it is of another format."""
    data, name = content.data, content.name
    # The oldest MATLAB files have no signature.
    is_matlab = _MATLAB.match(data) or (content.extension == "mat" and b"\0\0" in data[:4])
    with refusing_damage(f"{name} is damaged or cut short. Save it again."):
        if data.startswith(npy.MAGIC_PREFIX):
            return {UNNAMED: _array(data, name)}
        if is_numpy_archive(data):
            return _archive(data, name)
        if is_matlab:
            return _matlab(data, name)
    if content.extension in ("npy", "npz"):
        raise InputError(f"{name} is not a NumPy file. Write it with numpy.save or numpy.savez.")
    return None


def check_sides(name: str, shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > MAX_SIDE:
        raise InputError(
            f"{name} declares the shape {shape}, past the limit of {MAX_SIDE:,} rows or columns. "
            "Correct its header."
        )


def _array(data: bytes, name: str) -> np.ndarray:
    """`numpy.load` would allocate whatever the header claims before it saw the data end."""
    stream = io.BytesIO(data)
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, kind = read_header(stream)
    if kind.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which are never loaded. Save an array of "
            "numbers, or use scipy.sparse.save_npz."
        )
    if math.prod(shape) * kind.itemsize > len(data) - stream.tell():
        raise InputError(f"{name} is too short for the shape {shape} it declares. Save it again.")
    return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))


def _archive(data: bytes, name: str) -> NamedArrays:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {each.filename.removesuffix(".npy"): each for each in archive.infolist()}
        check_bytes(name, sum(each.file_size for each in members.values()), packed=len(data))
        arrays, refusals = {}, []
        for key, member in members.items():
            try:
                arrays[key] = _array(archive.read(member), name)
            except InputError as refusal:  # which matters only if no other array is left
                refusals.append(refusal)
    is_sparse = {"format", "shape", "data"} <= members.keys()
    if refusals and (is_sparse or not arrays):
        raise refusals[0]
    if is_sparse:
        check_sides(name, tuple(arrays["shape"].tolist()))
        return {UNNAMED: _checked(sparse.load_npz(io.BytesIO(data)), name)}
    return arrays


def _matlab(data: bytes, name: str) -> NamedArrays:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{name} is a MATLAB 7.3 file, which is HDF5. Save it with save -v7.")
    arrays = {key: _checked(array, name) for key, array in _numeric(_matlab_variables(data))}
    if not arrays:
        raise InputError(f"{name} holds no array of numbers. Save the matrix as a variable.")
    return arrays


def _matlab_variables(data: bytes) -> NamedArrays:
    """SciPy's reader can crash on a damaged file, so it gets a process of its own."""
    reader = subprocess.run(
        [sys.executable, "-P", "-c", _LOAD_MATLAB],
        input=data,
        capture_output=True,
        check=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    return dict(pickle.loads(reader.stdout))


def _numeric(variables: NamedArrays, within: str = "") -> Iterator[tuple[str, Array]]:
    """The arrays of numbers, and those in a struct, as SuiteSparse keeps `Problem.A`."""
    for key, value in variables.items():
        if key.startswith("__") or not hasattr(value, "dtype"):
            continue
        if value.dtype.kind in "biufc":
            yield within + key, value
        elif value.dtype.names and value.size == 1:
            fields = dict(zip(value.dtype.names, value.item(), strict=True))
            yield from _numeric(fields, f"{within}{key}.")


def _checked(array: Array, name: str) -> Array:
    check_sides(name, array.shape)
    if hasattr(array, "check_format"):
        array.check_format()  # compiled code trusts the indices
    return array


def named(arrays: NamedArrays, name: str) -> str | None:
    """The key of the array with this name, alone or as a struct's field."""
    fields = [key for key in arrays if key.rpartition(".")[2] == name]
    return name if name in arrays else fields[0] if len(fields) == 1 else None
