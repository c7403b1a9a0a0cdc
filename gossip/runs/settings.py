"""Everything that a user can say about a run, checked before any work starts."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from gossip.core.errors import InputError, unknown
from gossip.core.specs import Count, NonNegative, Seed, Steps, checked
from gossip.world.channels.links import Links
from gossip.world.events import Event

_KINDS: dict[str, Any] = {
    "engine": Literal["auto", "agents", "compiled"],
    "seed": Seed,
    "tol": NonNegative,
    "steps": Steps | None,
    "time": NonNegative | None,
    "stop": Literal["error", "certificate"],
    "record_every": Count | None,
    "contacts": Literal["once", "repeat"] | None,
    "order": Literal["poisson", "cycle"],
}
_MAX_SNAPSHOTS = 100_000


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments of `simulate`, which documents them."""

    graph: Any
    values: Any = None
    variant: Any = "pairwise"
    node_weights: Any = None
    engine: str = "auto"
    seed: int = 0
    tol: float = 1e-12
    steps: int | None = None
    time: float | None = None
    stop: str = "error"
    links: Links = field(default_factory=Links)
    events: Sequence[Event] = ()
    theory: bool | None = None
    record_every: int | None = None
    snapshots: Sequence[int] = ()
    largest_component: bool = False
    format: str | None = None
    radius: float | str | None = None
    column: str | None = None
    weight_column: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    separator: str | None = None
    drop_nonpositive: bool = False
    directed: bool = False
    contacts: str | None = None
    order: str = "poisson"
    signal: Any = None
    stubborn: Sequence[Hashable] = ()
    target: Any = None
    data: Any = None
    predict: str | None = None
    owner: str | None = None
    ridge: float | None = None

    @classmethod
    def of(cls, graph: Any, values: Any = None, **options: Any) -> "Settings":
        names = [each.name for each in fields(cls)[2:]]
        for name in options.keys() - names:
            raise unknown("option", name, names)
        return cls(graph, values, **{k: v for k, v in options.items() if v is not None})

    def __post_init__(self) -> None:
        for name, kind in _KINDS.items():
            object.__setattr__(self, name, checked(name, getattr(self, name), kind))
        if not isinstance(self.links, Links):
            raise InputError("links must be a gossip.Links, as in Links(latency=0.05, loss=0.1).")
        if not isinstance(self.events, Iterable):
            raise InputError("Give events as a list of gossip.Event.")
        object.__setattr__(self, "events", tuple(self.events))
        if isinstance(self.directed, str):
            raise InputError(f"directed is True or False; got {self.directed!r}.")
        object.__setattr__(self, "stubborn", _labels(self.stubborn))
        if not hasattr(self.snapshots, "__len__") or len(self.snapshots) > _MAX_SNAPSHOTS:
            raise InputError(
                f"snapshots must list up to {_MAX_SNAPSHOTS:,} steps, as in range(0, 1000, 100)."
            )
        steps = {checked("A snapshot's step", step, Steps) for step in self.snapshots}
        object.__setattr__(self, "snapshots", sorted(steps))

    @property
    def has_changes(self) -> bool:
        return bool(self.events) or self.signal is not None

    @property
    def is_ideal(self) -> bool:
        return self.links.are_ideal and not self.has_changes


def _labels(stubborn: Any) -> list[Hashable]:
    given = stubborn.tolist() if isinstance(stubborn, np.ndarray) else stubborn
    labels = [*given] if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if type(given) is dict or any(isinstance(label, bool | np.bool_) for label in labels):
        raise InputError(
            "Give the stubborn nodes as a list of their labels, not as a mask or with values. "
            "Each holds its own entry of the values."
        )
    return labels
