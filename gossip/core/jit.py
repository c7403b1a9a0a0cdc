"""Compiles plain Python functions with Numba, which is imported only when something is compiled."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_registered: set[FunctionType] = set()


def jit(function: F) -> F:
    """Compile `function` with the plain functions that it calls, which stay callable from Python.

    The result is cached on disk where that is possible. Keep it: each call here compiles anew.
    """
    import numba
    from numba.extending import register_jitable

    root = cast(FunctionType, function)
    helpers = _called_by(root)
    for helper in helpers - _registered:
        register_jitable(error_model="numpy", forceinline=True)(helper)
    _registered.update(helpers)

    options = {"nogil": True, "error_model": "numpy"}
    everything = {root, *helpers}
    # A user's function can change in ways that no file shows, so it is never cached.
    if all(each.__module__.startswith("gossip.") for each in everything):
        try:
            return cast(F, numba.njit(_fingerprinted(root, everything), cache=True, **options))
        except (OSError, RuntimeError):
            pass  # no folder that Numba may write to
    return cast(F, numba.njit(root, **options))


def _called_by(root: FunctionType) -> set[FunctionType]:
    found: set[FunctionType] = set()
    waiting = [root]
    while waiting:
        names = inspect.getclosurevars(waiting.pop())
        for value in (*names.nonlocals.values(), *names.globals.values()):
            if isinstance(value, FunctionType) and value not in found:
                found.add(value)
                waiting.append(value)
    return found


def _fingerprinted(root: FunctionType, everything: set[FunctionType]) -> FunctionType:
    """A copy named after every source involved, as Numba's cache watches only the root's file."""
    digest = hashlib.sha256()
    for name, file in sorted((f.__qualname__, f.__code__.co_filename) for f in everything):
        digest.update(name.encode() + Path(file).read_bytes())
    copy = FunctionType(root.__code__, root.__globals__, None, root.__defaults__, root.__closure__)
    copy.__qualname__ = f"{root.__name__}_{digest.hexdigest()[:16]}"
    return copy
