"""The rows of a data set from arrays or a DataFrame, checked and matched to their owners."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gossip.core.arrays import Floats, Indices
from gossip.core.errors import InputError, counted, some, unknown
from gossip.files.text import fault
from gossip.inputs.labels import columns_in_order, places_of
from gossip.inputs.values.matrices import check_block_size
from gossip.inputs.values.node_values import MAX_NUMBERS, real_array
from gossip.network.graph import Network

_NAME = "the data"


class Roles(NamedTuple):
    """The columns that the user names. All others are features."""

    predict: str | None
    owner: str | None

    def refuse_any(self, source: str) -> None:
        if self != (None, None):
            raise InputError(f"{source} has no columns to name. Leave out --predict and --owner.")

    def target(self, name: str, columns: Sequence[Hashable]) -> str:
        if self.predict is None:
            choices = some(columns, limit=24)
            raise fault(name, None, f"name the column to predict with --predict: {choices}.")
        return self.predict


@dataclass(frozen=True, eq=False)
class Rows:
    """Finite features and targets."""

    name: str
    X: Floats
    t: Floats
    owners: Indices | None = None  # positions of nodes; without them the rows are dealt in turn
    remarks: Sequence[str] = ()


def array_rows(
    network: Network,
    X: Any,
    t: Any,
    owners: Any,
    name: str = _NAME,
    target: str = "t",
) -> Rows:
    """`target` names t in messages."""
    indexes = [each.index for each in (X, t, owners) if hasattr(each, "iloc")]
    if not all(each.equals(indexes[0]) for each in indexes):
        raise fault(name, None, "X, t and the owners have different indexes. Give all the same.")
    features, targets = _features(network, X, name), real_array(t)
    size = features.shape[:-1]
    if targets is None or targets.shape not in (size, (*size, 1)):
        raise fault(
            name, None, f"{target} must be real numbers of the shape {size}, one for each row."
        )
    places: Indices | None
    if features.ndim == 3:
        places = _stacked_places(network, len(features), owners, name).repeat(size[1])
    else:
        places = None if owners is None else _owner_places(network, owners, len(features), name)
    rows = Rows(name, features.reshape(-1, features.shape[-1]), targets.ravel(), places)
    is_kept = np.ones(len(rows.t), dtype=bool) if places is None else places < network.n
    names = list(getattr(X, "columns", range(rows.X.shape[1])))
    is_bad = ~np.column_stack([np.isfinite(rows.X), np.isfinite(rows.t)]) & is_kept[:, None]
    for row, j in np.argwhere(is_bad)[:1].tolist():
        where = f"column {names[j]!r}" if j < len(names) else target
        gap = f"{where} is missing, NaN or infinite in row {row}, counted from 0"
        raise fault(name, None, f"{gap}. Give a finite number, or drop the row.")
    if places is None or is_kept.all():
        return rows
    return Rows(name, rows.X[is_kept], rows.t[is_kept], places[is_kept], left_out(places, network))


def frame_rows(network: Network, frame: Any, roles: Roles) -> Rows:
    columns = list(frame.columns)

    def find(name: str) -> Any:
        found = [each for each in columns if str(each) == str(name)]
        if len(found) > 1:
            raise fault(_NAME, None, f"several columns are named {name!r}. Rename them.")
        if not found:
            raise unknown("column", name, columns)
        return found[0]

    target = find(roles.target(_NAME, columns))
    owner = [] if roles.owner is None else [find(roles.owner)]
    features = [columns[j] for j in feature_columns(_NAME, columns, [target, *owner])]
    owners = frame[owner[0]] if owner else None
    rows = array_rows(network, frame[features], frame[target], owners, target=f"column {target!r}")
    return replace(rows, remarks=[about_columns(target, features), *rows.remarks])


def feature_columns(name: str, columns: Sequence[Hashable], used: Sequence[Hashable]) -> list[int]:
    if len(set(used)) < len(used):
        raise InputError("--predict and --owner name the same column. Name two.")
    if not (features := [j for j, column in enumerate(columns) if column not in used]):
        raise fault(name, None, "no column is left for the features. Add one.")
    return features


def about_columns(target: Hashable, features: Sequence[Hashable]) -> str:
    return f"Column {target!r} is predicted from {some(features, 12)}, with no intercept."


def left_out(places: Indices, network: Network) -> list[str]:
    count = int(np.count_nonzero(places >= network.n))
    return [f"Left out {counted(count, 'row')} of nodes outside the largest component."] * (
        count > 0
    )


def text_columns(name: str, columns: Sequence[Hashable]) -> InputError:
    advice = "Code it as numbers or remove it, or name it with --owner if it holds nodes."
    return fault(name, None, f"column {some(columns)} holds text, not numbers. {advice}")


def unknown_owners(strangers: Sequence[Hashable]) -> str:
    return f"the owner {some(strangers)} is no node of the network. Correct it, or drop its rows."


def check_data_size(network: Network, name: str, rows: int, features: int) -> None:
    check_block_size(network, features)
    if rows * features > MAX_NUMBERS:
        size = f"{rows:,} rows of {features:,} features"
        raise fault(name, None, f"{size} are over {MAX_NUMBERS:,} numbers. Keep fewer.")


def _features(network: Network, X: Any, name: str) -> Floats:
    if getattr(X, "ndim", 0) > 1:  # before a sparse matrix is filled in
        check_data_size(network, name, int(np.prod(X.shape[:-1])), X.shape[-1])
    if hasattr(X, "columns"):
        if words := [label for label, column in X.items() if column.dtype.kind not in "biuf"]:
            raise text_columns(name, words)
        X = X.astype(float)
    features = real_array(X.toarray() if sparse.issparse(X) else X)
    if features is None or features.ndim not in (2, 3) or not features.size:
        shape = "" if features is None else f", not of the shape {features.shape}"
        raise fault(
            name,
            None,
            f"X must be real numbers, as rows by features or as nodes by rows by features{shape}.",
        )
    check_block_size(network, features.shape[-1])
    return features


def _stacked_places(network: Network, count: int, owners: Any, name: str) -> Indices:
    if owners is not None:
        raise fault(name, None, "X has a matrix for each node already. Leave out the owners.")
    if (kept := columns_in_order(network, count)) is None:
        counts = f"{count:,} matrices for {counted(network.n, 'node')}"
        raise fault(name, None, f"X has {counts}. Give exactly one per node.")
    places = np.full(count, network.n)
    places[kept] = np.arange(network.n)
    return places


def _owner_places(network: Network, owners: Any, rows: int, name: str) -> Indices:
    labels = owners.tolist() if hasattr(owners, "tolist") else owners
    if isinstance(labels, str) or not isinstance(labels, Sequence) or len(labels) != rows:
        raise fault(
            name, None, f"the owners must be a sequence of {rows:,} nodes, one for each row."
        )
    labels = [tuple(each) if isinstance(each, list | np.ndarray) else each for each in labels]
    distinct = list(dict.fromkeys(labels))
    place_of = dict(zip(distinct, places_of(network, distinct), strict=True))
    if strangers := [label for label, place in place_of.items() if place is None]:
        raise fault(name, None, unknown_owners(strangers))
    return np.array([place_of[label] for label in labels])
