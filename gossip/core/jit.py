"""Compiles plain Python functions with Numba, which is imported only when something is compiled."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_registered: set[FunctionType] = set()


def jit(function: F, *, allocates: bool = True) -> F:
    """Compile `function` with the plain functions that it calls, which stay callable from Python.

    Unless it `allocates` arrays, it is spared their reference counting, which can cost more than a
    step. The result is cached on disk where possible. Keep it: each call here compiles anew.
    """
    import numba
    from numba.extending import register_jitable

    root = cast(FunctionType, function)
    everything = list(_reachable(root, set()))
    for each in set(everything) - _registered:
        register_jitable(error_model="numpy", forceinline=True)(each)
    _registered.update(everything)

    options = {"nogil": True, "error_model": "numpy", "_nrt": allocates}
    # A user's function can change in ways that no file shows, so it is never cached.
    if all(each.__module__.startswith("gossip.") for each in everything):
        try:
            return cast(F, numba.njit(_cacheable(root, everything), cache=True, **options))
        except (OSError, RuntimeError):
            pass  # no folder that Numba may write to
    return cast(F, numba.njit(root, **options))


def _reachable(function: FunctionType, seen: set[FunctionType]) -> Iterator[FunctionType]:
    seen.add(function)
    yield function
    names = inspect.getclosurevars(function)
    for _, value in sorted({**names.globals, **names.nonlocals}.items()):
        if isinstance(value, FunctionType) and value not in seen:
            yield from _reachable(value, seen)


def _cacheable(root: FunctionType, everything: list[FunctionType]) -> FunctionType:
    """`root` under a name that is a digest of all that it depends on.

    Numba's cache watches only one file, and never recognises a closure over other closures.
    """
    digest = hashlib.sha256()
    for function in everything:
        captured = inspect.getclosurevars(function).nonlocals.values()
        names = [function.__qualname__, *(getattr(v, "__qualname__", v) for v in captured)]
        digest.update(repr(names).encode() + Path(function.__code__.co_filename).read_bytes())
    named = FunctionType(_entry.__code__, {"__name__": __name__, "_root": root})
    named.__qualname__ = f"{root.__name__}_{digest.hexdigest()[:16]}"
    return named


_root: Any  # set anew in the globals of each copy of `_entry`


def _entry(*arguments: Any) -> Any:
    return _root(*arguments)  # noqa: F821
