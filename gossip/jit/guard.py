"""Makes a user's rule mean one thing, whether it runs as plain Python or is compiled."""

from functools import lru_cache
from types import FunctionType

from gossip.core.arrays import Floats
from gossip.jit.arithmetic import as_amount
from gossip.jit.faults import blamed
from gossip.jit.functions import (
    PLAIN,
    Rule,
    file_of,
    is_ours,
    plain,
    reachable,
    references,
    with_references,
)
from gossip.jit.interpreted import checked


def guarded(rule: Rule, results: int, length: int) -> Rule:
    """A rule that must return so many numbers, or vectors if it sees those of a `length`.

    Called, it has the checks of `arithmetic`, and names the line of a fault. Compiled, it is the
    user's own function again, to which `lowering` gives the same.
    """
    function = plain(rule)
    if isinstance(function, FunctionType):
        return _guarded(function, results, length)
    inner = getattr(rule, "func", rule)  # of a partial, which Numba does not compile
    file = file_of(inner if hasattr(inner, "__code__") else type(rule).__call__)
    return blamed(_returning(rule, results, length), [file])


@lru_cache(maxsize=1024)
def _guarded(function: FunctionType, results: int, length: int) -> Rule:
    if is_ours(function):  # it may have been handed a function of a vector, such as a compressor
        values = references(function)
        given = {k: v for k, v in values.items() if isinstance(v, FunctionType) and not is_ours(v)}
        safe = {name: _guarded(each, 1, length) for name, each in given.items()}
        return with_references(function, values | safe) if safe else function
    own = (each for each in reachable(function) if each.__module__ == function.__module__)
    rule = blamed(_returning(checked(function), results, length), {file_of(each) for each in own})
    setattr(rule, PLAIN, _returning(function, results, length))
    return rule


def _returning(rule: Rule, results: int, length: int) -> Rule:
    if not results:
        return rule
    convert = as_amount if results == 1 else _as_amounts
    whole: Rule = lambda *arguments: convert(rule(*arguments), length)  # noqa: E731
    if isinstance(rule, FunctionType):  # a wrong result is a fault at the rule's first line
        line = rule.__code__.co_firstlineno
        whole.__code__ = whole.__code__.replace(co_filename=file_of(rule), co_firstlineno=line)
        whole.__module__ = rule.__module__
    return whole


def _as_amounts(
    pair: tuple[object, object] | None, length: int
) -> tuple[float | Floats, float | Floats]:
    if pair is None:
        raise TypeError("two numbers are needed, but the rule gives None")
    first, second = pair
    return as_amount(first, length), as_amount(second, length)
