"""Writes scenarios as TOML, with arrays packed into lines rather than one item to each."""

import json
import re
from collections.abc import Mapping, Sequence

import numpy as np

_WIDTH = 96


def to_toml(document: Mapping[str, object]) -> str:
    """Keys whose value is None are left out."""
    lines, sections = [], []
    for key, value in document.items():
        if isinstance(value, Mapping):
            sections += ["", f"[{key}]", *_assignments(value)]
        elif key in ("events", "cases") and isinstance(value, Sequence) and value:
            for table in value:
                sections += ["", f"[[{key}]]", *_assignments(table)]
        else:
            lines += _assignments({key: value})
    return "\n".join([*lines, *sections, ""])


def _assignments(table: Mapping[str, object]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items() if value is not None]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_assignments(value)) + " }"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return _array([_value(item) for item in value])
    text = str(value).encode(errors="backslashreplace").decode()
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _array(items: list[str]) -> str:
    if sum(map(len, items)) + 2 * len(items) <= _WIDTH - 16:
        return f"[{', '.join(items)}]"
    lines = [""]
    for item in items:
        if lines[-1] and len(lines[-1]) + len(item) > _WIDTH:
            lines.append("")
        lines[-1] += f" {item},"
    return "[\n" + "".join(f"   {line}\n" for line in lines) + "]"
