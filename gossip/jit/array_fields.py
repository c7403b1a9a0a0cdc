"""Makes `record.field = value` copy into an array field in compiled code, as it does in Python.

By itself Numba takes only another record's field there, and does not look at its length.
"""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.rewrites import Rewrite, register_rewrite
from numba.extending import overload

from gossip.jit.functions import FROZEN


def _copy_into(field: Any, value: Any) -> None:
    field[...] = value


@overload(_copy_into)  # type: ignore[untyped-decorator]
def _compiled_copy(field: Any, value: Any) -> Any:
    """Plain loops: a slice's assignment takes seconds to compile, and needs an allocator."""

    def fill(field: Any, value: Any) -> None:
        for k in range(field.size):
            field.flat[k] = value

    def copy(field: Any, value: Any) -> None:
        if value.shape != field.shape:
            raise ValueError("An array does not have the length of the field that it is given to")
        if value.ctypes.data != field.ctypes.data:  # as it is after `+=`
            for k in range(field.size):
                field.flat[k] = value.flat[k]

    def copy_view(field: Any, value: Any) -> None:
        _copy_into(field, value.copy())  # it may be a view of the field itself

    if isinstance(value, types.Array):
        return copy if value.layout == "C" else copy_view
    return fill if isinstance(value, types.Number | types.Boolean) else None


@register_rewrite("after-inference")
class _AssignByCopy(Rewrite):  # type: ignore[misc]
    """Other users of Numba in this process are left alone."""

    def __init__(self, state: Any) -> None:
        self._context = state.typingctx

    def match(self, function: Any, block: Any, kinds: Any, calls: Any) -> bool:
        if not getattr(function.func_id.func, FROZEN, False):
            return False
        self._block, self._kinds, self._calls = block, kinds, calls
        return any(map(self._sets_an_array, block.body))

    def apply(self) -> Any:
        block = ir.Block(self._block.scope, self._block.loc)
        for statement in self._block.body:
            if self._sets_an_array(statement):
                self._copy(statement, block)
            else:
                block.append(statement)
        return block

    def _sets_an_array(self, statement: Any) -> bool:
        owner = isinstance(statement, ir.SetAttr) and self._kinds[statement.target.name]
        return isinstance(owner, types.Record) and isinstance(
            owner.typeof(statement.attr), types.Array
        )

    def _copy(self, statement: Any, block: Any) -> None:
        place, context = statement.loc, self._context

        def assigned(value: Any, kind: Any) -> Any:
            variable = block.scope.redefine("$copy", place)
            self._kinds[variable.name] = kind
            block.append(ir.Assign(value, variable, place))
            return variable

        kind = self._kinds[statement.target.name].typeof(statement.attr)
        field = assigned(ir.Expr.getattr(statement.target, statement.attr, place), kind)
        function = context.resolve_value_type(_copy_into)
        copy = assigned(ir.Global("copy_into", _copy_into, place), function)
        call = ir.Expr.call(copy, [field, statement.value], (), place)
        self._calls[call] = function.get_call_type(
            context, (kind, self._kinds[statement.value.name]), {}
        )
        assigned(call, types.none)
