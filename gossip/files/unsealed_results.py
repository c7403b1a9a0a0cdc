"""Checks the results that were saved without checksums, by what their parts say of each other.

These formats are closed: whatever is added to a result has checksums, and is not listed here.
"""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from types import NoneType
from typing import TypeAlias

from gossip.files.json_values import Json
from gossip.files.sealed_arrays import Arrays, Damaged

_Types: TypeAlias = tuple[type, ...]

_NUMBER, _ABSENT = (int, float), (type(...),)
_MAYBE_NUMBER, _MAYBE_TEXT = (*_NUMBER, NoneType), (str, NoneType)

# The keys of a summary that `load` reads, by the types that they may have.
_KEYS: dict[str, dict[_Types, str]] = {
    "gossip-run": {
        (str,): "network variant engine status model settings.stop rate.variant",
        (int,): "nodes edges seed rate.nodes rate.edges message_counts.sent message_counts.lost "
        "message_counts.delivered message_counts.declined message_counts.duplicated",
        (dict,): "settings settings.links settings.variant_options message_counts",
        (dict, NoneType): "rate",
        (bool, *_ABSENT): "directed",
        _NUMBER: "settings.tol rate.tol",
        _MAYBE_NUMBER: "settings.steps settings.time rate.lambda2 rate.rho rate.decay "
        "rate.rho_lower_bound rate.steps_bound rate.exact_decay rate.contraction rate.bound_factor",
        _MAYBE_TEXT: "rate.note",
        (*_MAYBE_NUMBER, *_ABSENT): "given_up signal_end",
        (*_MAYBE_TEXT, *_ABSENT): "origin settings.contacts",
    },
    "gossip-comparison": {(str,): "title cost measure", (*_MAYBE_TEXT, *_ABSENT): "fingerprint"},
    "gossip-solution": {
        (str,): "status settings.sketch",
        (int,): "rows columns steps settings.seed",
        (dict,): "settings",
        (bool, NoneType): "nonsingular",
        _NUMBER: "settings.tol",
        _MAYBE_NUMBER: "settings.steps rank rho decay uncertainty rho_lower_bound exact_decay",
        (*_MAYBE_NUMBER, list): "least_residual optimum",
        _MAYBE_TEXT: "message",
        (str, *_ABSENT): "rho_note",
    },
}
_CHOICES = {"cost": "messages steps time bits", "measure": "cost bias error"}

# The first axes of the arrays. Those of one name have one length, which the summary may state.
_AXES = {
    "gossip-run": {
        "c x": "nodes width",
        "live stubborn node_weights positions": "nodes",
        "target mean": "width",
        "y": "in_{model} width",
        "ends flows": "in_edges",
        "trace.* expected_error": "records",
        "paths": "records watched",
        "watched": "watched",
        "snapshots.steps": "snapshots",
        "snapshots.x": "snapshots",
    },
    "gossip-comparison": {
        "*.seed *.status *.steps *.messages *.time *.error *.bias *.curve_time": "trials",
        "*.curve_steps *.curve_messages *.curve_error": "trials records",
        "*.expected": "two",
    },
    "gossip-solution": {
        "x x_star shift": "columns sides",
        "y y_star": "rows sides",
        "trace.*": "records",
    },
}


def check_unsealed(summary: dict[str, Json], arrays: Arrays) -> None:
    kind = str(summary["format"])
    if repr(summary.get("version")) not in ("1", "2"):
        raise Damaged("summary.json has no usable version")
    for types, keys in _KEYS[kind].items():
        for key in keys.split():
            *section, name = key.split(".")
            holder = summary.get(section[0]) if section else summary
            if isinstance(holder, dict) and not _is_sound(holder, name, types):
                raise Damaged(f"summary.json has no usable {key}")
    _check_theory(summary)
    _check_lengths(_AXES[kind], summary, arrays)


def _is_sound(holder: dict[str, Json], name: str, types: _Types) -> bool:
    value = holder.get(name, ...)
    if isinstance(value, list):  # a figure for each right-hand side
        return list in types and all(type(each) in _MAYBE_NUMBER for each in value)
    return type(value) in types and (name not in _CHOICES or value in _CHOICES[name].split())


def _check_theory(summary: dict[str, Json]) -> None:
    """A run states its rate twice, and a solution has all of these figures or none."""
    rate = summary.get("rate", summary) or {}
    assert isinstance(rate, dict)
    names = ("lambda2", "rho", "decay", "rho_lower_bound", "steps_bound", "contraction", "note")
    figures = {
        summary[name] is None for name in ("rank", "decay", "least_residual") if name in summary
    }
    if any(summary[k] != rate.get(k) for k in names if k in summary) or len(figures) > 1:
        raise Damaged("the figures of theory in summary.json disagree")


def _check_lengths(axes: Mapping[str, str], summary: dict[str, Json], arrays: Arrays) -> None:
    lengths = {**summary, "two": 2}
    for patterns, names in axes.items():
        for key, array in arrays.items():
            if not any(fnmatchcase(key, pattern) for pattern in patterns.split()):
                continue
            trial_set = key.partition(".")[0] if key[0].isdigit() else ""
            for name, length in zip(names.format_map(summary).split(), array.shape, strict=False):
                if lengths.get(name, lengths.setdefault(trial_set + name, length)) != length:
                    raise Damaged(f"the array {key} has the wrong length")
