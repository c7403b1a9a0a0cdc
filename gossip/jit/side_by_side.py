"""Records for long vectors, in which each field's coordinates lie side by side in memory.

Each coordinate still has a record, which is all that a rule sees. But they overlap: the next
coordinate's starts one number further on. A loop over coordinates then compiles to vector
instructions, whatever the rule.
"""

from collections.abc import Callable, Collection, Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic
from numpy.typing import NDArray

SHORT_VECTOR = 16

_SLOT, _LINE = 8, 64  # bytes


def zeros(
    dtype: np.dtype[np.void], shape: tuple[int, int, int], shared: Collection[str] = ()
) -> NDArray[np.void]:
    """By (trial, coordinate, item). The `shared` fields exist only at the first coordinate."""
    (trials, width, items), names = shape, dtype.names or ()
    sizes = [_SLOT if name in shared else _SLOT * width for name in names]
    if width > SHORT_VECTOR:  # a vector instruction that straddles two cache lines costs double
        sizes = [size + -size % _LINE for size in sizes]
    *offsets, stride = np.cumsum([0, *sizes]).tolist()
    layout = {"names": names, "formats": [dtype[name] for name in names], "offsets": offsets}
    overlapping = np.dtype(layout | {"itemsize": offsets[-1] + _SLOT}, align=True)  # type: ignore[call-overload]
    memory = np.zeros(trials * items * stride + _SLOT * width + _LINE, np.uint8)
    start = -memory.ctypes.data % _LINE
    return np.ndarray(shape, overlapping, memory, start, strides=(items * stride, _SLOT, stride))


def tiled(
    records: NDArray[np.void], trials: int, width: int, shared: Collection[str]
) -> NDArray[np.void]:
    """For each trial, these records' `shared` fields, and zeros in the others."""
    result = zeros(records.dtype, (trials, width, len(records)), shared)
    for name in shared:
        result[name][:, 0] = records[name]
    return result


def _coordinate(
    context: Context, record: types.Record, steps: types.Integer
) -> tuple[Signature, Callable[..., ir.Value]]:
    def emit(
        target: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        numbers = builder.bitcast(arguments[0], ir.DoubleType().as_pointer())
        offset = target.cast(builder, arguments[1], steps, types.intp)
        return builder.bitcast(builder.gep(numbers, [offset], inbounds=True), arguments[0].type)

    return record(record, steps), emit


# For compiled code: the record of a coordinate, given the first one's.
coordinate = intrinsic(_coordinate)
