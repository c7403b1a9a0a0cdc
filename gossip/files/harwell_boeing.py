"""Harwell-Boeing and Rutherford-Boeing files: a sparse matrix by columns, in fixed-width fields.

SciPy's reader refuses symmetric and pattern matrices and right-hand sides, which is most of the
collection, and needs a space between fields, which Fortran does not leave.
"""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from gossip.core.arrays import Floats, Sparse
from gossip.files.matrix_market import mirrored
from gossip.files.text import fault

HEADER = re.compile(
    r"[^\n]*\n(?P<lines>(?: +\d+){4,5}) *\n(?P<kind>[RCPI][SUHZR][AE])(?P<size>(?: +\d+){3,4}) *\n"
    r"(?P<formats> *\([^\n]*)\n",
    re.IGNORECASE,
)

_FIELD_WIDTH = re.compile(r"\([^()]*?\(?\d*[IEDFG](\d+)[^()]*\)", re.IGNORECASE)
# Fortran writes 1.5D+03, 1.5E 03 and, past two digits, 1.5+100.
_EXPONENT = re.compile(r"(?<=[\d.])(?:[dDeE] ?|(?=[+-]))")
_MIRRORS = {"S": 1, "H": 1, "Z": -1}


def harwell_boeing(header: re.Match[str], name: str) -> dict[str, Sparse | Floats]:
    """The matrix as "A", and the first right-hand side as "b" if there are full ones."""
    kind = header["kind"].upper()
    if kind[0] == "C" or kind[2] == "E":
        raise fault(name, 3, "the matrix is complex or unassembled. Give a real, assembled one.")
    rows, columns, entries = map(int, header["size"].split()[:3])
    widths = map(int, _FIELD_WIDTH.findall(header["formats"]))
    lines = iter(header.string[header.end() :].split("\n"))
    has_sides = any(map(int, header["lines"].split()[4:]))
    try:
        has_full_sides = has_sides and next(lines).upper().startswith("F")
        starts = np.array(_fields(lines, next(widths), columns + 1), np.int64)
        places = np.array(_fields(lines, next(widths), entries), np.int64)
        values = np.ones(entries)
        if kind[0] != "P":
            values = _reals(_fields(lines, next(widths), entries))
        matrix = sparse.csc_array((values, places - 1, starts - 1), shape=(rows, columns))
        matrix.check_format()
        if matrix.nnz != entries:
            raise ValueError("the last column ends early")
        arrays = {"A": mirrored(matrix, _MIRRORS.get(kind[1], 0))}
        if has_full_sides:
            arrays["b"] = _reals(_fields(lines, list(widths)[-1], rows))
    except (ValueError, OverflowError, StopIteration, IndexError):
        raise fault(
            name, None, "the entries do not fit the Harwell-Boeing header. Fetch the file again."
        ) from None
    return arrays


def _fields(lines: Iterator[str], width: int, count: int) -> list[str]:
    def of_line(line: str) -> list[str]:
        # Some writers, SciPy among them, declare another width than they use.
        words = line.split()
        if all(len(word) <= width and word[-1] not in "dDeE" for word in words):
            return words
        return [line[at : at + width].strip() for at in range(0, len(line), width)]

    fields = list(islice((field for line in lines for field in of_line(line.rstrip())), count))
    if len(fields) < count:
        raise ValueError("the file ends early")
    return fields


def _reals(fields: list[str]) -> Floats:
    return np.array([_EXPONENT.sub("e", field, 1) for field in fields], dtype=float)
