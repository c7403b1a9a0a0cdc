"""Asks the processor to fetch an array element that a later step will need."""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

_LINE, _FARTHEST = 64, 256  # bytes


def _prefetch(
    context: Context, array: types.Array, index: types.Integer
) -> tuple[Signature, Callable[..., None]]:
    def emit(
        target: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Sequence[ir.Value]
    ) -> None:
        data = target.make_array(array)(target, builder, arguments[0]).data
        offset = target.cast(builder, arguments[1], index, types.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_writing, keep_close, as_data = (cgutils.int32_t(flag) for flag in (1, 3, 1))
        size = target.get_abi_sizeof(target.get_data_type(array.dtype))
        # An element whose size does not divide a line's may reach into one more.
        for byte in {*range(0, min(size, _FARTHEST), _LINE), size - 1 if _LINE % size else 0}:
            line = builder.gep(address, [cgutils.intp_t(byte)])
            builder.call(function, [line, for_writing, keep_close, as_data])

    return types.void(array, index), emit


prefetch = intrinsic(_prefetch)
