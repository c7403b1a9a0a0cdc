"""Numba's compiler for a user's functions: it adds the checks that Python makes by itself.

Those are the checks of `arithmetic`, that a variable has been assigned, and for Ctrl-C. What cannot
be made to agree with Python is not compiled, and so runs on the agents.
"""

# mypy: allow-subclassing-any

import math
import operator
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, compiler, ir, lowering, typed_passes, untyped_passes
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.errors import UnsupportedError
from numba.extending import register_jitable

from gossip.jit import arithmetic
from gossip.jit.faults import Place, note_fault
from gossip.jit.rewrites import FollowPython

_OPERATIONS: dict[object, arithmetic.Operation] = {
    function: each for each in arithmetic.OPERATIONS.values() for function in each[:2]
} | {
    pow: arithmetic.OPERATIONS["**"],
    math.pow: arithmetic.OPERATIONS["**"],
    divmod: arithmetic.OPERATIONS["//"],
}
_MUST_BE_DEFINED = [
    each
    for name, each in vars(math).items()
    if callable(each) and name not in (*arithmetic.UNCHECKED, "pow", "degrees")
]
_NUMBERS = (types.float64, types.int64, types.int32, types.boolean)
_TURNS_BETWEEN_LOOKS = 1 << 16  # for Ctrl-C, in a loop


def _require_exact(number: float) -> None:
    if not abs(number) < 2.0**53:
        raise OverflowError(
            "a variable that is whole or a float by turns cannot be compiled beyond 2**53; "
            "make it always one or the other"
        )


def _require_whole_power(base: int, exponent: int) -> None:
    if exponent < 0:
        raise ValueError(
            "a whole number's negative power needs a float as its base, as in 3.0 ** k"
        )


for _check in {*arithmetic.CHECKS, _require_exact, _require_whole_power}:
    register_jitable(error_model="numpy", forceinline=True, no_cfunc_wrapper=True)(_check)


def _let_python_run() -> None:
    """Calling any function lets Python handle a signal."""


@cache  # compiled code holds only the address
def _noting(place: Place) -> Callable[[], None]:
    return partial(note_fault, place)


class _CheckedLower(lowering.Lower):
    def lower_inst(self, statement: ir.Stmt) -> None:
        first, known = self.builder.block, len(self.function.blocks)
        self._check_assigned(statement)
        self._check_store(statement)
        value = statement.value if isinstance(statement, ir.Assign) else None
        if isinstance(value, ir.Expr):
            self._check_operation(value, self._kind(statement.target))
        super().lower_inst(statement)
        if value is not None:
            self._check_result(statement)
        if not isinstance(statement, ir.Return):  # then only a fault leaves the function
            for block in [first, *self.function.blocks[known:]]:
                if isinstance(block.terminator, llvm.Ret):
                    self._note_line_in(block)

    def _note_line_in(self, block: llvm.Block) -> None:
        ending = block.terminator
        block.instructions.remove(ending)
        block.terminator = None
        with self.builder.goto_block(block):
            self._call_python(_noting((self.loc.filename, self.loc.line)))
            self.builder.ret(ending.return_value)

    def pre_block(self, block: ir.Block) -> None:
        super().pre_block(block)
        if any(block is self.blocks[label] for label in self._loop_heads):
            builder, counter = self.builder, self._slot("turns", cgutils.intp_t)
            turns = builder.add(builder.load(counter), cgutils.intp_t(1))
            builder.store(turns, counter)
            rest = builder.urem(turns, cgutils.intp_t(_TURNS_BETWEEN_LOOKS))
            with cgutils.if_unlikely(builder, cgutils.is_null(builder, rest)):
                self._raise_if(self._call_python(_let_python_run), KeyboardInterrupt)

    def _check_assigned(self, statement: ir.Stmt) -> None:
        read, target = statement.list_vars(), None
        if isinstance(statement, ir.Assign):
            value, target = statement.value, _name(statement.target)
            read = [each for each in read if each is not statement.target]
            is_version = isinstance(value, ir.Var) and _name(value) == target
            # Where branches meet, and before a comprehension, variables are moved and not read.
            if is_version or _is(value, "null") or "load_fast_and_clear" in target:
                return
        for name in self._doubtful.intersection(map(_name, read)):
            is_unassigned = self.builder.not_(self.builder.load(self._slot(f"has {name}")))
            self._raise_if(is_unassigned, UnboundLocalError, f"{name} has not been assigned")
        if target in self._doubtful:
            self.builder.store(cgutils.true_bit, self._slot(f"has {target}"))

    def _check_store(self, statement: ir.Stmt) -> None:
        if isinstance(statement, ir.SetAttr | ir.SetItem | ir.StaticSetItem):
            owner = self._kind(statement.target)
            self._require(not isinstance(owner, types.NumpyFlatType), "An index of .flat")
            is_field = isinstance(statement, ir.SetAttr) and isinstance(owner, types.Record)
            kind = owner.typeof(statement.attr) if is_field else getattr(owner, "dtype", None)
            if kind in types.signed_domain and self._kind(statement.value) == types.float64:
                self._call(arithmetic.require_whole, statement.value)

    def _check_operation(self, value: ir.Expr, result: types.Type) -> None:
        if value.op in ("getitem", "static_getitem"):
            is_flat = isinstance(self._kind(value.value), types.NumpyFlatType)
            self._require(not is_flat, "An index of .flat")
        function, operands = self._applied(value)
        kinds = [self._kind(each) for each in operands]
        self._require(function is not operator.invert or kinds != [types.boolean], "~ of a flag")
        if value.op == "call" and kinds == [types.float64] and result in types.signed_domain:
            self._call(arithmetic.require_whole, *operands)
        if not all(isinstance(kind, types.Number | types.Boolean) for kind in kinds):
            return
        if len(kinds) == 2 and not set(kinds) <= set(_NUMBERS):
            self._require(value.op == "call" or kinds[0] == kinds[1], "A mixture of NumPy's types")
        elif len(kinds) == 2 and (operation := _OPERATIONS.get(function)):
            if types.float64 in kinds or function is math.pow:
                self._call(operation.check_floats, *operands)
            else:
                self._call(operation.check_wholes, *operands)
                if operation.plain is operator.pow:
                    self._call(_require_whole_power, *operands)

    def _check_result(self, statement: ir.Assign) -> None:
        target, (function, operands) = statement.target, self._applied(statement.value)
        if function in _MUST_BE_DEFINED and self._kind(target) == types.float64:
            self._call(arithmetic.require_defined, target, operands[0], operands[-1])
        if target.name not in self._mixed:
            return
        sources = self._sources(statement.value)
        is_whole = cgutils.bool_t(sources is not None)
        for source in sources or ():
            if source.name in self._mixed:
                is_whole = self.builder.and_(is_whole, self.builder.load(self._slot(source.name)))
            elif not self._may_be_whole(source, self._mixed):
                is_whole = cgutils.false_bit
        self.builder.store(is_whole, self._slot(target.name))
        if function in _OPERATIONS:
            with self.builder.if_then(is_whole):
                for each in (*operands, target):
                    self._call(_require_exact, each)

    @cached_property
    def _loop_heads(self) -> list[int]:
        return list(compute_cfg_from_blocks(self.blocks).loops())

    @cached_property
    def _doubtful(self) -> set[str]:
        """The variables that some path reads before it assigns them."""
        early = self.func_ir.variable_lifetime.livemap[min(self.blocks)]
        nulls = (each.target.name for each in self._assignments() if _is(each.value, "null"))
        return {name.partition(".")[0] for name in (*early, *nulls) if not name.startswith("$")}

    @cached_property
    def _mixed(self) -> set[str]:
        """The floats that Python would at times hold as whole numbers, which do not round."""
        found: set[str] = set()
        while more := {
            each.target.name
            for each in self._assignments()
            if each.target.name not in found and self._kind(each.target) == types.float64
            if (sources := self._sources(each.value)) is not None
            if all(self._may_be_whole(source, found) for source in sources)
        }:
            found |= more
        return found

    def _may_be_whole(self, variable: ir.Var, mixed: set[str]) -> bool:
        return variable.name in mixed or self._kind(variable) in _NUMBERS[1:]

    def _sources(self, value: object) -> list[ir.Var] | None:
        """The variables that make a value whole if they all are; None if nothing does."""
        if isinstance(value, ir.Var):
            return [value]
        function, operands = self._applied(value)
        is_closed = function in _OPERATIONS and _OPERATIONS[function].plain is not operator.truediv
        return operands if (is_closed and function is not math.pow) or _is(value, "unary") else None

    def _applied(self, value: object) -> tuple[Callable[..., object] | None, list[ir.Var]]:
        """The operator or function of an expression, and its operands."""
        if not isinstance(value, ir.Expr):
            return None, []
        if value.op in ("binop", "inplace_binop"):
            return value.fn, [value.lhs, value.rhs]
        if value.op == "call":
            return getattr(self._kind(value.func), "typing_key", None), list(value.args)
        return (value.fn, [value.value]) if value.op == "unary" else (None, [])

    def _assignments(self) -> Iterator[ir.Assign]:
        return (each for block in self.blocks.values() for each in block.find_insts(ir.Assign))

    def _kind(self, variable: ir.Var) -> types.Type:
        kind = types.unliteral(self.typeof(variable.name))
        return kind.type if isinstance(kind, types.Optional) else kind

    @cached_property
    def _slots(self) -> dict[str, llvm.Value]:
        return {}

    def _slot(self, name: str, kind: llvm.Type = cgutils.bool_t) -> llvm.Value:
        """A variable of our own, which starts at zero."""
        if name not in self._slots:
            self._slots[name] = cgutils.alloca_once(self.builder, kind)
        return self._slots[name]

    def _require(self, is_compiled: bool, what: str) -> None:
        if not is_compiled:
            raise UnsupportedError(f"{what} would not be compiled as Python means it", self.loc)

    def _raise_if(self, condition: llvm.Value, kind: type[BaseException], *words: str) -> None:
        with cgutils.if_unlikely(self.builder, condition):
            self.return_exception(kind, words, self.loc)

    def _call(self, check: Callable[..., None] | None, *variables: ir.Var) -> None:
        """Checks take floats, so that each is compiled once."""
        if check:
            context, builder = self.context, self.builder
            kind = context.typing_context.resolve_value_type(check)
            signature = kind.get_call_type(
                context.typing_context, (types.float64,) * len(variables), {}
            )
            numbers = [
                context.cast(builder, self.loadvar(v.name), self.typeof(v.name), types.float64)
                for v in variables
            ]
            context.get_function(kind, signature)(builder, numbers)

    def _call_python(self, function: Callable[[], None]) -> llvm.Value:
        """Whether it has raised an exception, which is dropped."""
        python = self.context.get_python_api(self.builder)
        lock = python.gil_ensure()
        address = self.builder.inttoptr(cgutils.intp_t(id(function)), python.pyobj)
        result = python.call_function_objargs(address, ())
        python.decref(result)
        python.err_clear()
        python.gil_release(lock)
        return cgutils.is_null(self.builder, result)


def _name(variable: ir.Var) -> str:
    """As in the source: Numba numbers the versions of a variable."""
    return str(variable.name).partition(".")[0]


def _is(value: object, operation: str) -> bool:
    return isinstance(value, ir.Expr) and value.op == operation


class _CheckedLowering(typed_passes.NativeLowering):
    _name = "gossip_checked_lowering"
    lowering_class = _CheckedLower


register_pass(mutates_CFG=True, analysis_only=False)(_CheckedLowering)


class CheckedCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(FollowPython, untyped_passes.InlineClosureLikes)
        pipeline.passes = [
            (_CheckedLowering if each is typed_passes.NativeLowering else each, description)
            for each, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
