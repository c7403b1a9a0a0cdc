"""Calls a user's rule on the agents once for each coordinate, as the compiled engine does.

An agent's fields hold whole vectors, on which `max`, `math` and `if` would fail or differ.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np

from gossip.core.errors import InputError
from gossip.engines.objects import Vector
from gossip.jit.functions import Rule
from gossip.jit.interpreted import RecordObject


@lru_cache(maxsize=1024)
def by_coordinate(rule: Rule, width: int) -> Rule:
    def each(*arguments: object) -> object:
        call = _Call()
        results = [call.run(rule, arguments, axis) for axis in range(width)]
        call.write_back()
        return _joined(results)

    return each


class _Call:
    """Each coordinate works on copies. Only the first acts through `net`; the others must agree."""

    def __init__(self) -> None:
        self._axis = self._done = 0
        self._copies: dict[int, tuple[RecordObject, dict[int, RecordObject]]] = {}
        self._acts: list[tuple[object, object]] = []

    def run(self, rule: Rule, arguments: Sequence[object], axis: int) -> object:
        self._axis, self._done = axis, 0
        result = rule(*map(self.seen, arguments))
        if self._done != len(self._acts):
            raise _another_course()
        return result

    def seen(self, value: object) -> object:
        if isinstance(value, Vector):
            return value.item(self._axis)
        if isinstance(value, np.ndarray) and value.dtype == object:
            return np.array([self.seen(each) for each in value], float)
        if isinstance(value, list):
            return _Links(value, self)
        if not isinstance(value, RecordObject):
            return _Net(value, self) if hasattr(value, "send") else value
        copies = self._copies.setdefault(id(value), (value, {}))[1]
        if self._axis not in copies:
            copies[self._axis] = copy = type(value)()
            for slot in value.__slots__:
                setattr(copy, slot, self.seen(getattr(value, slot)))
        return copies[self._axis]

    def act(self, service: Callable[..., object], *arguments: object, **named: object) -> object:
        given = (getattr(each, "slot", each) for each in (*arguments, *named.values()))
        request = service.__name__, *given
        if not self._axis:
            self._acts.append((request, service(*arguments, **named)))
        if self._done >= len(self._acts) or self._acts[self._done][0] != request:
            raise _another_course()
        self._done += 1
        return self.seen(self._acts[self._done - 1][1])

    def write_back(self) -> None:
        axes = range(self._axis + 1)
        for record, _ in list(self._copies.values()):
            copies = [self.seen(record) for self._axis in axes]  # one may not have looked at it
            for slot in record.__slots__:
                setattr(record, slot, _joined([getattr(copy, slot) for copy in copies]))


class _Links:
    """Copies only the links that a rule looks at."""

    def __init__(self, links: list[object], call: _Call) -> None:
        self._links, self._call = links, call

    def __len__(self) -> int:
        return len(self._links)

    def __getitem__(self, index: int) -> object:
        return self._call.seen(self._links[index])


class _Net:
    def __init__(self, net: object, call: _Call) -> None:
        self._net, self._call = net, call

    def __getattr__(self, name: str) -> object:
        value = getattr(self._net, name)
        return partial(self._call.act, value) if callable(value) else self._call.seen(value)


def _joined(values: list[object]) -> object:
    first = values[0]
    if isinstance(first, tuple):
        return tuple(_joined(list(each)) for each in zip(*values, strict=True))
    if isinstance(first, np.ndarray) and first is not values[-1]:
        return np.fromiter(np.array(values).T.view(Vector), np.object_)
    if not isinstance(first, float | int) or all(each == first for each in values):
        return first
    return np.array(values).view(Vector)


def _another_course() -> InputError:
    return InputError(
        "This variant takes another course for each coordinate of a vector. Declare it "
        "with vectors=False, and run each coordinate in turn."
    )
