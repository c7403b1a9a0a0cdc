"""What the columns of an edge table mean."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gossip.core.errors import InputError
from gossip.core.numerals import is_missing, is_numeral, mostly_numerals
from gossip.core.tables import SAMPLED_COLUMNS, Table, keyword
from gossip.network.readers.file import Header

_END_NAMES = (
    ("source|src|from|origin|sender|start", "target|tgt|trg|dst|dest|destination|to|receiver|end"),
    ("tail", "head"),
    ("parent", "child"),
    ("ego", "alter"),
    ("quelle|von", "ziel|nach"),
)
_SUFFIX = "(?:node|vertex)?(?:id|name|label)?"
# These could be labels too, so they make a header only if no other row has them.
_WEAK_END_NAMES = (
    ("u", "v"),
    ("i", "j"),
    *((f"{stem}1", f"{stem}2") for stem in ("node", "vertex", "id", "person", "user", "name")),
    *((f"{stem}a", f"{stem}b") for stem in ("node", "vertex", "id", "person", "user", "name")),
)
_WEIGHT_NAMES = ("weight", "weights", "edgeweight", "w", "value", "strength", "count")
_NEVER_ENDS = ("", "edgeid", "type", *_WEIGHT_NAMES)
_UNIX_TIME = re.compile(r"[1-9][0-9]{8,12}(?:\.[0-9]*)?")


@dataclass(frozen=True)
class Layout:
    source: int
    target: int
    weight: int | None
    is_guess: bool  # nothing in the file or from the user says that these columns are ends


def read_header(table: Table, header: Header, knows: Callable[[Sequence[str]], bool]) -> Table:
    if header == "no":
        return table
    found = table.with_header(knows)
    return found.headed() if header == "yes" and found.header is None else found


def edge_header(table: Table, header: Header, *given: str | None) -> Table:
    """The table below its header, which is known by the names of the two ends."""
    wanted = [keyword(name) for name in given if name and not name.isdigit()]

    def knows(row: Sequence[str]) -> bool:
        if wanted:
            return set(wanted) <= set(map(keyword, row))
        ends = named_ends(row)
        if ends is None:
            return False
        names = {row[j] for j in ends}
        others = (each for each in table.rows if each != row)
        return not any(each[j] in names for each in others for j in ends if j < len(each))

    return read_header(table, header, knows)


def named_ends(row: Sequence[str]) -> tuple[int, int] | None:
    words = list(map(keyword, row[:SAMPLED_COLUMNS]))
    # Whole names before parts: `source` wins over `start`, and over `source_name`.
    pairs = [("source", "target"), ("from", "to"), *_END_NAMES]
    pairs += [(f"(?:node)?(?:{a}){_SUFFIX}", f"(?:node)?(?:{b}){_SUFFIX}") for a, b in _END_NAMES]
    for pair in (*pairs, *_WEAK_END_NAMES):
        first, second = ([j for j, w in enumerate(words) if re.fullmatch(p, w)] for p in pair)
        if first and second:
            return first[0], second[0]
    return None


def layout_of(table: Table, source: str | None, target: str | None, weight: str | None) -> Layout:
    if (source is None) != (target is None):
        raise InputError("Name both ends, as in --format edges:source=1,target=2.")
    words = table.keywords
    ends = (table.find(source), table.find(target)) if source and target else None
    ends = ends or named_ends(table.header or [])
    is_guess = ends is None
    if ends is None:
        # A header of numbers, as pandas writes for unnamed columns, has a blank above the index.
        free = [j for j, word in enumerate(words) if not table.header or word not in _NEVER_ENDS]
        free = free[1:] if len(free) > 2 and words[free[0]] == "id" else free
        if len(free) < 2:
            raise table.fault(0, "an edge needs two columns, its source and its target. Add one.")
        ends = free[0], free[1]
    if ends[0] == ends[1]:
        raise InputError("The source and the target are the same column. Name two.")
    return Layout(*ends, table.find(weight) if weight else _weight_column(table, ends), is_guess)


def _weight_column(table: Table, ends: tuple[int, int]) -> int | None:
    others = [j for j in range(table.width) if j not in ends]
    if table.header:
        named = (j for name in _WEIGHT_NAMES for j in others if table.keywords[j] == name)
        kept = (j for j in named if "weight" in table.keywords[j] or is_numeric(table, j))
        return next(kept, None)
    if not others or any(re.search(r"\bunweighted\b", line) for line in table.preamble[:1]):
        return None
    is_time = all(map(_UNIX_TIME.fullmatch, table.column(others[0])))
    return others[0] if is_numeric(table, others[0]) and not is_time else None


def is_numeric(table: Table, j: int) -> bool:
    return mostly_numerals(table.column(j))


def other_columns(table: Table, used: Collection[int]) -> dict[str, NDArray[Any]]:
    """The remaining named columns as attributes: numbers where that is certain, else text."""
    attributes: dict[str, NDArray[Any]] = {}
    for j, name in enumerate((table.header or [])[:SAMPLED_COLUMNS]):
        if name and j not in used:
            cells = table.column(j)
            attributes[name] = np.array([cell or None for cell in cells], dtype=object)
            if all(is_numeral(cell) or is_missing(cell) for cell in cells[:100]):
                try:
                    attributes[name] = table.numbers([j])[:, 0]
                except InputError:
                    continue
    return attributes
