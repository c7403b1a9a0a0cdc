"""The rows of a data set from a table, a LIBSVM file or saved arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gossip.core.arrays import Indices
from gossip.core.errors import some
from gossip.files.libsvm import is_libsvm, libsvm
from gossip.files.numerals import is_missing, mostly_numerals
from gossip.files.saved_arrays import named
from gossip.files.table_files import MAX_PARSED_BYTES, InputFile
from gossip.files.tables import Table, dropped_note
from gossip.files.text import check_bytes, fault
from gossip.inputs.data import rows as data_rows
from gossip.inputs.data.rows import Roles, Rows, array_rows
from gossip.inputs.labels import matchers_of, places_in_column
from gossip.network.graph import Network


def file_rows(network: Network, file: InputFile, roles: Roles) -> Rows:
    if file.arrays is not None:
        return _saved_rows(network, file.arrays, file.name, roles)
    if not is_libsvm(file.text):
        return _table_rows(network, file.as_table(["data"]), roles)
    roles.refuse_any("A LIBSVM file begins each row with its target, and")
    check_bytes(file.name, len(file.text), limit=MAX_PARSED_BYTES)
    arrays = libsvm(file.text, file.name)
    rows = array_rows(network, arrays["A"], arrays["b"], None, file.name)
    return replace(rows, remarks=["It is LIBSVM data, and no intercept is added."])


def _saved_rows(network: Network, arrays: Mapping[str, Any], name: str, roles: Roles) -> Rows:
    def find(given: str | None, *usual: str) -> str | None:
        keys = (named(arrays, each) for each in ([given] if given else usual))
        return next(filter(None, keys), None)

    X, t = find(None, "X", "x", "A"), find(roles.predict, "t", "y", "Y", "b")
    owner = find(roles.owner, "owners", "owner")
    if X is None or t is None or (roles.owner and owner is None):
        held = f"the arrays {some(arrays)}" if any(arrays) else "one array"
        advice = "Save the features as X, the targets as t and any owners as owners, in one .npz."
        raise fault(name, None, f"it holds {held}. {advice}")

    def vector(array: Any) -> Any:
        """MATLAB keeps a vector as one row or one column."""
        is_flat = isinstance(array, np.ndarray) and 1 in array.shape and arrays[X].ndim == 2
        return array.ravel() if is_flat else array

    owners = None if owner is None else vector(arrays[owner])
    rows = array_rows(network, arrays[X], vector(arrays[t]), owners, name, target=t)
    return replace(rows, remarks=[f"The array {t!r} is predicted from {X!r}.", *rows.remarks])


def _table_rows(network: Network, table: Table, roles: Roles) -> Rows:
    table = _headed(table, roles)
    target = table.find(str(roles.target(table.name, table.names)))
    owner = [] if roles.owner is None else [table.find(str(roles.owner))]
    # pandas and R leave the column of row names unnamed.
    index = [0] if table.header and not table.header[0] and 0 not in (target, *owner) else []
    features = data_rows.feature_columns(table.name, range(table.width), [target, *owner, *index])
    data_rows.check_data_size(network, table.name, len(table.rows), len(features))
    if words := [table.names[j] for j in (*features, target) if _is_text(table.column(j))]:
        raise data_rows.text_columns(table.name, words)
    remarks = [data_rows.about_columns(table.names[target], [table.names[j] for j in features])]
    remarks += dropped_note(table.skipped() + ["the unnamed first column"] * len(index))
    owners = None
    if owner:
        places = _owner_places(network, table, owner[0])
        kept = np.flatnonzero(places < network.n)
        table, owners = table.select(kept.tolist()), places[kept]
        remarks += data_rows.left_out(places, network)
    numbers = table.finite_numbers([*features, target])
    return Rows(table.name, numbers[:, :-1], numbers[:, -1], owners, remarks)


def _headed(table: Table, roles: Roles) -> Table:
    names = {str(name).casefold() for name in roles if name and not str(name).isdecimal()}
    table = table.with_header(lambda row: bool(names) and names <= {*map(str.casefold, row)})
    if table.header is None and table.rows[0] == [str(j) for j in range(table.width)]:
        advice = "Name the columns with words, in its place or above it."
        raise table.fault(0, f"this row may be data, or pandas' header. {advice}")
    return table


def _is_text(cells: Sequence[str]) -> bool:
    return not mostly_numerals(cells) and not all(map(is_missing, cells))


def _owner_places(network: Network, table: Table, column: int) -> Indices:
    """By label or, if no owner is one, by an attribute that is named like an id."""
    ids, matchers = set(table.column(column)), matchers_of(network)
    fitting = (each for each in matchers if set(map(each.find, ids)) != {None})
    return places_in_column(table, column, next(fitting, matchers[0]), data_rows.unknown_owners)
