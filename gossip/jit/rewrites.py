"""Rewrites of Numba's intermediate code, where by itself it would depart from Python and NumPy."""

# mypy: allow-subclassing-any

import operator
from collections.abc import Callable

import numpy as np
from numba import types
from numba.core import ir, ir_utils
from numba.core.compiler import StateDict
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.rewrites import Rewrite, register_rewrite
from numba.core.typing.templates import Signature
from numba.extending import overload

from gossip.core.arrays import Floats
from gossip.jit.arithmetic import WRONG_LENGTH, as_amount
from gossip.jit.functions import FROZEN

Implementation = Callable[..., object] | None
_INLINED = {"forceinline": True, "no_cfunc_wrapper": True}


def _copy_into(field: Floats, value: Floats) -> None:
    field[...] = value


def _compiled_copy(field: types.Type, value: types.Type) -> Implementation:
    """Plain loops: a slice's assignment takes seconds to compile, and needs an allocator."""

    def fill(field: Floats, value: float) -> None:
        for k in range(field.size):
            field.flat[k] = value

    def copy(field: Floats, value: Floats) -> None:
        if value.shape != field.shape and value.size != 1:
            raise ValueError("An array does not have the length of the field that it is given to")
        if value.ctypes.data != field.ctypes.data or value.size == 1:  # as it is after `+=`
            for k in range(field.size):
                field.flat[k] = value.flat[k if value.size > 1 else 0]

    def copy_view(field: Floats, value: Floats) -> None:
        _copy_into(field, value.copy())  # it may be a view of the field itself

    if isinstance(value, types.Array):
        return copy if value.layout == "C" else copy_view
    return fill if isinstance(value, types.Number | types.Boolean) else None


def _apart(value: Floats) -> Floats:
    """A copy of an array, which may overlap the one that it is written to."""
    return np.copy(value)


def _compiled_apart(value: types.Type) -> Implementation:
    return (lambda value: value.copy()) if isinstance(value, types.Array) else lambda value: value


def _as_real(value: float) -> float:
    return value * 1.0


def _compiled_amount(value: types.Type, length: types.Type) -> Implementation:
    def present(value: Floats | None, length: int) -> object:
        if value is None:
            raise TypeError("a number or a whole vector is needed, but the rule gives None")
        return as_amount(value * 1.0, length)

    def vector(value: Floats, length: int) -> Floats:
        if value.ndim != 1 or value.size != length:
            raise ValueError(WRONG_LENGTH)
        return value

    if isinstance(value, types.Number | types.Boolean):
        return lambda value, length: float(value)
    if isinstance(value, types.Optional):
        return present
    return vector if isinstance(value, types.Array) else None


overload(_copy_into, strict=False)(_compiled_copy)
overload(_apart, _INLINED, strict=False)(_compiled_apart)
overload(_as_real, _INLINED, strict=False)(lambda value: _as_real)
overload(as_amount, _INLINED, strict=False)(_compiled_amount)


def _assigned(block: ir.Block, value: ir.Inst) -> ir.Var:
    variable = block.scope.redefine("$added", value.loc)
    block.append(ir.Assign(value, variable, value.loc))
    return variable


class FollowPython(FunctionPass):
    """For a user's function: `a[1:] += a[:-1]` reads the old values, and `3 ** -k` is a float."""

    _name = "gossip_follow_python"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: StateDict) -> bool:
        function = state.func_ir
        function._definitions = ir_utils.build_definitions(function.blocks)
        for block in function.blocks.values():
            statements, block.body = block.body, []
            for statement in statements:
                _follow_python(statement, block, function)
                block.append(statement)
        function._definitions = ir_utils.build_definitions(function.blocks)
        return True


register_pass(mutates_CFG=False, analysis_only=False)(FollowPython)


def _follow_python(statement: ir.Stmt, block: ir.Block, function: ir.FunctionIR) -> None:
    def through(change: Callable[..., object], variable: ir.Var) -> ir.Var:
        name = _assigned(block, ir.Global(change.__name__, change, statement.loc))
        return _assigned(block, ir.Expr.call(name, [variable], (), statement.loc))

    def origin(variable: ir.Var) -> object:
        return ir_utils.guard(ir_utils.get_definition, function, variable)

    def apart(variable: ir.Var) -> ir.Var:
        made = origin(variable)
        is_new = isinstance(made, ir.Const) or getattr(made, "op", None) in ("binop", "unary")
        return variable if is_new else through(_apart, variable)

    value = statement.value if isinstance(statement, ir.Assign) else None
    if isinstance(statement, ir.SetItem):
        statement.value = apart(statement.value)
    elif isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop"):
        if value.fn in (operator.pow, operator.ipow):
            exponent = origin(value.rhs)
            is_constant = isinstance(exponent, ir.Const | ir.Global | ir.FreeVar)
            number = getattr(exponent, "value", None) if is_constant else None
            if getattr(exponent, "fn", None) is operator.neg or (
                type(number) is int and number < 0
            ):
                value.rhs = through(_as_real, value.rhs)
        if value.op == "inplace_binop":
            value.rhs = apart(value.rhs)


class _AssignByCopy(Rewrite):
    """Makes `record.field = value` copy into an array field, as it does in Python.

    By itself Numba takes only another record's field there, and does not look at its length. Other
    users of Numba in this process are left alone.
    """

    def __init__(self, state: StateDict) -> None:
        self._context = state.typingctx

    def match(
        self,
        function: ir.FunctionIR,
        block: ir.Block,
        kinds: dict[str, types.Type],
        calls: dict[ir.Expr, Signature],
    ) -> bool:
        if not getattr(function.func_id.func, FROZEN, False):
            return False
        self._block, self._kinds, self._calls = block, kinds, calls
        return any(map(self._sets_an_array, block.body))

    def apply(self) -> ir.Block:
        block = ir.Block(self._block.scope, self._block.loc)
        for statement in self._block.body:
            if self._sets_an_array(statement):
                self._copy(statement, block)
            else:
                block.append(statement)
        return block

    def _sets_an_array(self, statement: ir.Stmt) -> bool:
        owner = self._kinds[statement.target.name] if isinstance(statement, ir.SetAttr) else None
        return isinstance(owner, types.Record) and isinstance(
            owner.typeof(statement.attr), types.Array
        )

    def _copy(self, statement: ir.SetAttr, block: ir.Block) -> None:
        place, context = statement.loc, self._context

        def assigned(value: ir.Inst, kind: types.Type) -> ir.Var:
            variable = _assigned(block, value)
            self._kinds[variable.name] = kind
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


register_rewrite("after-inference")(_AssignByCopy)
