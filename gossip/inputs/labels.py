"""Node labels from the text of a file, and the matching of a table's ids to them."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal

ID_NAMES = ("id", "nodeid", "node", "nodes", "vertex", "vertexid", "name", "nodename", "label")

# 7, and 7.0 or 7.000e+00 as programs write it; not 007, whose zeros are part of a name.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,29}")
_FLOAT = re.compile(r"-?(?:0|[1-9][0-9]{0,29})(?:\.0+|(?:\.[0-9]{1,30})?[eE]\+[0-9]{2})")
_NUMBER = re.compile(r"[+-]?[0-9]{1,40}(?:\.[0-9]{0,40}|,0)?(?:[eE]\+[0-9]{1,2})?")


def typed_labels(names: Sequence[str]) -> Sequence[Hashable]:
    """Integers if all the names are and stay distinct that way; otherwise the names themselves."""
    if all(map(_INTEGER.fullmatch, names)):
        return list(map(int, names))
    if all(_INTEGER.fullmatch(name) or _FLOAT.fullmatch(name) for name in names):
        exact = list(map(Decimal, names))
        if len(set(exact)) == len(names) and all(each == int(each) for each in exact):
            return list(map(int, exact))
    return names


def loose_key(label: object) -> Hashable:
    """What is left of a label without its padding, or the spelling of its number or accents."""
    text = " ".join(unicodedata.normalize("NFKC", str(label)).split())
    if _NUMBER.fullmatch(text):
        return Decimal(text.replace(",", "."))
    return text


class Matcher:
    """Finds the label that an id names: by its exact text, else loosely if only one label fits."""

    def __init__(self, labels: Sequence[object]) -> None:
        self._labels = labels
        self._exact = _positions(map(str, labels))
        self._loose: dict[Hashable, int | None] | None = None

    def has_exactly(self, name: str) -> bool:
        return name in self._exact

    def find(self, name: str) -> int | None:
        if name in self._exact:
            return self._exact[name]
        if self._loose is None:
            self._loose = _positions(map(loose_key, self._labels))
        return self._loose.get(loose_key(name))


def _positions(keys: Iterable[Hashable]) -> dict[Hashable, int | None]:
    """Where each key stands, or None for one that stands twice."""
    positions: dict[Hashable, int | None] = {}
    for i, key in enumerate(keys):
        positions[key] = None if key in positions else i
    return positions
