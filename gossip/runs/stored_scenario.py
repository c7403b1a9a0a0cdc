"""A result's scenario, whose large arrays are saved beside its text rather than in it."""

import hashlib
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gossip.core.arrays import Array
from gossip.core.options import Document, Given
from gossip.files.results import ARRAYS
from gossip.files.toml import to_toml

Arrays = Mapping[str, Array]

_MOST_NUMBERS_IN_TEXT = 250_000
_PREFIX = "scenario-"


@dataclass(frozen=True, eq=False)
class StoredScenario:
    """Nothing is written out until it is asked for."""

    source: Mapping[str, object] | str
    saved: Arrays = field(default_factory=dict)  # what a `source` in text refers to

    @classmethod
    def loaded(cls, text: str, arrays: Arrays) -> "StoredScenario":
        return cls(text, {name: each for name, each in arrays.items() if name.startswith(_PREFIX)})

    @property
    def text(self) -> str:
        """With `{ file = ..., array = ... }` in place of each of the `arrays`."""
        return self._parts[0]

    @property
    def arrays(self) -> Arrays:
        """Named by a digest of their contents."""
        return self._parts[1]

    @property
    def whole_text(self) -> str:
        return to_toml(self.document()) if self.arrays else self.text

    def document(self) -> Document:
        """The text as parsed, with the arrays in their places."""
        whole: Document = with_arrays(tomllib.loads(self.text), lambda _, k: self.arrays[k])
        return whole

    @cached_property
    def _parts(self) -> tuple[str, Arrays]:
        if isinstance(self.source, str):
            return self.source, self.saved
        arrays: dict[str, Array] = {}
        return to_toml(_without_arrays(self.source, arrays)), arrays


def with_arrays(value: Given, fetch: Callable[[str, str], Array]) -> Given:
    """A parsed scenario with each reference replaced by `fetch(file, array)`."""
    if isinstance(value, dict) and value.keys() == {"file", "array"}:
        return fetch(str(value["file"]), str(value["array"]))
    if isinstance(value, dict):
        return {key: with_arrays(inner, fetch) for key, inner in value.items()}
    return [with_arrays(inner, fetch) for inner in value] if _lists_tables(value) else value


def _without_arrays(value: Given, arrays: dict[str, Array]) -> Given:
    if isinstance(value, np.ndarray) and value.size > _MOST_NUMBERS_IN_TEXT:
        digest = hashlib.sha256(f"{value.dtype}{value.shape}".encode())
        digest.update(np.ascontiguousarray(value).data)
        arrays[name := _PREFIX + digest.hexdigest()[:16]] = value
        return {"file": ARRAYS, "array": name}
    if isinstance(value, Mapping):
        return {key: _without_arrays(inner, arrays) for key, inner in value.items()}
    return [_without_arrays(inner, arrays) for inner in value] if _lists_tables(value) else value


def _lists_tables(value: Given) -> bool:
    return isinstance(value, list) and any(isinstance(inner, Mapping) for inner in value[:100])
