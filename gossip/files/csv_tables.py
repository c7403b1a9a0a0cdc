"""Writes tables that keep every digit, and that a spreadsheet can open safely."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

Column: TypeAlias = Sequence[object] | np.ndarray
Cell: TypeAlias = float | str | None

_ROWS_AT_ONCE = 50_000


def write_csv(file: Path, columns: Mapping[str, Column]) -> None:
    """Numbers keep every digit, NaN is an empty cell, and no text becomes a formula."""
    length = len(next(iter(columns.values())))
    with file.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(csv_cell, columns))
        for start in range(0, length, _ROWS_AT_ONCE):
            parts = (_cells(column[start : start + _ROWS_AT_ONCE]) for column in columns.values())
            writer.writerows(zip(*parts, strict=True))


def _cells(column: Column) -> Iterable[Cell]:
    if not isinstance(column, np.ndarray):
        return map(csv_cell, column)
    is_plain = column.dtype.kind in "biuf" and not np.isnan(column).any()
    return column.tolist() if is_plain else map(csv_cell, column.tolist())


def csv_cell(value: object) -> Cell:
    if value is None or isinstance(value, int | float):
        return None if value != value else value
    text = str(value)
    # A spreadsheet runs such a cell as a formula, unless an apostrophe marks it as text.
    is_risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if is_risky else text
