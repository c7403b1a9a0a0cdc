"""LIBSVM and SVMlight data: on each row a target, and then `column:value` for each entry."""

import re

import numpy as np
from scipy import sparse

from gossip.core.arrays import Floats, Sparse
from gossip.files.text import excerpt, fault

_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_ROW = re.compile(rf"\s*{_NUMBER}(?:\s+\d{{1,9}}:{_NUMBER})*+\s*", re.ASCII)
_NOT_DATA = re.compile(r"#.*|[ \t]qid:\d+")
_FIRST_ENTRY = re.compile(r"(?:\s*[-+.,\deE]+[ \t]*\n)*+\s*[-+.,\deE]+[ \t]+\d+:[-+.\deE]+(?!\S)")


def is_libsvm(text: str) -> bool:
    return _FIRST_ENTRY.match(_NOT_DATA.sub("", text[: 1 << 16])) is not None


def libsvm(text: str, name: str) -> dict[str, Sparse | Floats]:
    """The features as "A" and the targets as "b". Columns count from 1, unless one is 0."""
    rows = []
    for number, line in enumerate(_NOT_DATA.sub("", text).split("\n"), 1):
        if _ROW.fullmatch(line):
            rows.append(line)
        elif line.strip():
            raise fault(
                name,
                number,
                f"{excerpt(line)} is no LIBSVM row. Write one target, then column:value pairs.",
            )
    starts = np.cumsum([0, *(row.count(":") for row in rows)])
    numbers = np.array(" ".join(rows).replace(":", " ").split(), dtype=float)
    at_targets = 2 * starts[:-1] + np.arange(len(rows))
    places, values = np.delete(numbers, at_targets).reshape(-1, 2).T
    columns = places.astype(np.int64) - (places.min() > 0)
    matrix = sparse.csr_array((values.copy(), columns, starts), (len(rows), columns.max() + 1))
    matrix.sum_duplicates()
    if matrix.nnz < len(values):
        raise fault(name, None, "a row gives one column twice. Keep one of the two values.")
    return {"A": matrix, "b": numbers[at_targets]}
