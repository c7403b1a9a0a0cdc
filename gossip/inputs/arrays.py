"""What a Python caller may give in place of a file, and its conversion to real numbers."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

import numpy as np
from scipy import sparse

from gossip.core.arrays import Floats, Sparse
from gossip.files.inputs_read import PathLike

if TYPE_CHECKING:
    from pandas import DataFrame, Series

Numbers: TypeAlias = "Sequence[object] | np.ndarray | Sparse | Series | DataFrame"
NodeSource: TypeAlias = "PathLike | Numbers | Mapping[Hashable, Numbers]"


def is_pandas(source: object) -> "TypeGuard[Series | DataFrame]":
    """Told without pandas, which need not be installed."""
    return hasattr(source, "iloc")


def is_frame(source: object) -> "TypeGuard[DataFrame]":
    return is_pandas(source) and hasattr(source, "columns")


def real_array(source: Numbers, *, copy: bool = True) -> Floats | None:
    try:
        if isinstance(source, np.ma.MaskedArray):
            source = np.ma.filled(source.astype(float), np.nan)
        array = np.asarray(source)
        is_fresh = isinstance(source, list | tuple)
        return None if array.dtype.kind == "c" else array.astype(float, copy=copy and not is_fresh)
    except (TypeError, ValueError, OverflowError):
        return None


def dense_array(source: Numbers) -> Floats | None:
    """As `real_array`, but a sparse matrix is filled in."""
    return real_array(sparse.coo_array(source).toarray() if sparse.issparse(source) else source)
