"""Gives a user's function the checks of `arithmetic` where it runs as plain Python."""

import builtins
import dis
import math
from collections.abc import Callable
from functools import lru_cache, partial, wraps
from types import CellType, FunctionType, SimpleNamespace

import numpy as np

from gossip.jit.arithmetic import OPERATIONS, UNCHECKED, Operation, as_amount, require_whole
from gossip.jit.bytecode import Call, with_calls
from gossip.jit.functions import assigns_globals, is_library, plain, references

_FLOATS = {float, np.float64}
_NUMBERS = {*_FLOATS, int, bool, np.int64, np.int32, np.bool_}


class RecordObject:
    """An object in place of a NumPy record. A field keeps its type, whatever a rule assigns."""

    __slots__: tuple[str, ...] = ()


@lru_cache(maxsize=1024)
def checked(function: FunctionType) -> FunctionType:
    """A copy with the checks, which the user's functions that it calls get too."""
    code, values, cells = function.__code__, references(function), []
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        stand_in = _stand_in(values.get(name), function)
        cells.append(cell if stand_in is values.get(name) else CellType(stand_in))
    names = function.__globals__ if assigns_globals(function) else _Globals(function)
    copy = FunctionType(with_calls(code, _choose), names, None, function.__defaults__, (*cells,))
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


class _Globals(dict[str, object]):
    """Reads a function's globals as they are at each moment."""

    def __init__(self, function: FunctionType) -> None:
        self._function, self._names = function, function.__globals__
        self._last: dict[str, tuple[object, object]] = {}
        dunders = ("__name__", "__package__", "__spec__")  # which imports read directly
        self.update({name: self._names[name] for name in dunders if name in self._names})

    def __missing__(self, name: str) -> object:
        value = self._names[name] if name in self._names else vars(builtins)[name]
        if name not in self._last or self._last[name][0] is not value:
            self._last[name] = value, _stand_in(value, self._function)
        return self._last[name][1]


def _stand_in(value: object, caller: FunctionType) -> object:
    callee = plain(value)
    if not isinstance(callee, FunctionType):
        return _STAND_INS.get(id(value), value)
    if callee.__module__ != caller.__module__ and is_library(callee.__module__):
        return value
    # Checked only when called, since it may call itself.
    return wraps(callee)(lambda *arguments, **named: checked(callee)(*arguments, **named))


def _choose(instruction: dis.Instruction) -> Call | None:
    name, symbol = instruction.opname, instruction.argrepr
    if name == "BINARY_OP" and (operation := OPERATIONS.get(symbol.removesuffix("="))):
        apply = operation.in_place if symbol.endswith("=") else operation.plain
        return Call(_operator(operation, apply), 2)
    if name == "STORE_ATTR":
        return Call(partial(_store, instruction.argval), 2, has_result=False)
    return Call(_result_of_call, 1) if name == "CALL" else None


def _operator(operation: Operation, apply: Callable[..., object]) -> Callable[..., object]:
    check_wholes, check_floats = operation.check_wholes, operation.check_floats

    def operate(a: float, b: float) -> object:
        if type(a) not in _NUMBERS or type(b) not in _NUMBERS:
            return apply(a, b)
        if type(a) not in _FLOATS and type(b) not in _FLOATS:
            a, b = int(a), int(b)
            check_wholes(a, b)
        elif check_floats:
            check_floats(a, b)
        try:
            return apply(a, b)
        except OverflowError:
            return apply(np.float64(a), b)

    return operate


def _store(name: str, value: float, owner: object) -> None:
    old = getattr(owner, name) if isinstance(owner, RecordObject) else None
    if isinstance(old, np.ndarray):
        old[...] = value if np.ndim(value) else as_amount(value, 0)
    elif isinstance(old, float):
        setattr(owner, name, value if type(value) is float else as_amount(value, 0))
    elif type(old) is int:
        require_whole(value)
        setattr(owner, name, int(value))
    else:
        setattr(owner, name, value)


def _result_of_call(result: object) -> object:
    if type(result) is int:
        require_whole(result)
    return result


def _as_numpy(name: str) -> Callable[..., float]:
    function = getattr(math, name)

    def lenient(*numbers: float) -> float:
        try:
            return float(function(*numbers))
        except (OverflowError, ValueError):
            return float(getattr(np, name)(*numbers))

    return lenient


def _round(number: float, ndigits: int | None = None) -> float:
    """To decimals it scales and rounds, as compiled code does."""
    is_scaled = ndigits is not None and isinstance(number, float)
    return round(np.float64(number) if is_scaled else number, ndigits)


def _pow(base: int, exp: int, mod: int | None = None) -> object:
    return _power(base, exp) if mod is None else pow(base, exp, mod)


_power = _operator(OPERATIONS["**"], pow)
_MATH = {name: _as_numpy(name) for name in UNCHECKED} | {"pow": lambda a, b: _power(1.0 * a, b)}
_STAND_INS: dict[int, object] = {
    id(math): SimpleNamespace(**vars(math) | _MATH),
    id(round): _round,
    id(pow): _pow,
    **{id(getattr(math, name)): function for name, function in _MATH.items()},
}
