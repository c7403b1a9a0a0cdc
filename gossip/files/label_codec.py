"""Labels of any hashable type as JSON and back, without pickling."""

from collections.abc import Callable, Hashable
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np

from gossip.files.json_values import Json

# Types that their own text restores.
_FROM_TEXT: dict[str, Callable[[str], Hashable]] = {
    "float": float,
    "bytes": bytes.fromhex,
    "complex": complex,
    "Decimal": Decimal,
    "Fraction": Fraction,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
}


def encode_label(label: Hashable) -> Json:
    """An object of any other type is kept as its text."""
    value = label.item() if isinstance(label, np.generic) else label
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, tuple):
        return [encode_label(part) for part in value]
    if isinstance(value, frozenset):
        return {"frozenset": [encode_label(part) for part in sorted(value, key=repr)]}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    name = type(value).__name__
    return {name if name in _FROM_TEXT else "object": str(value)}


def decode_label(encoded: Json) -> Hashable:
    if isinstance(encoded, list):
        return tuple(map(decode_label, encoded))
    if not isinstance(encoded, dict):
        return encoded
    ((kind, content),) = encoded.items()
    if isinstance(content, list):
        return frozenset(map(decode_label, content))
    return _FROM_TEXT.get(kind, str)(str(content))
