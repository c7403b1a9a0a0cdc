"""What a gossip method tells the engines: a few plain, node-local functions, in one of four shapes.

The agents call these functions as they are; the compiled engine hands the same ones to Numba. In
them `node` and `link` have one attribute per declared field, and `p` one per parameter. Every
node has `x`, its estimate of the average.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from gossip.consensus.constraints import Constraints
from gossip.core.arrays import Floats, Indices
from gossip.sda.step import row_step

Rule = Callable[..., Any]
Protocol = Literal["dual", "naive"]


@dataclass(frozen=True)
class Guarantee:
    """E[error] <= factor * (1 - decay)^steps, or with no `factor` only a rate to compare with."""

    decay: float
    factor: float | None = 1.0
    note: str | None = None
    contraction: float | None = None  # of |x - x*| in a round, for synchronous methods


def keep(node: Any, p: Any) -> None:
    """Do nothing."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Method:
    """A variant made ready for one network.

    `fields` are a node's further numbers, zero until `start(node, p)` sets them. The engine fills
    those named `c` (the private value), `weight`, `degree`, `index` and `seed` (a stream key).
    """

    constraints: Constraints
    parameters: Mapping[str, float] = field(default_factory=dict)
    fields: Sequence[str] = ()
    start: Rule = keep
    guarantee: Callable[[], Guarantee] | None = None
    protocol: Protocol = "dual"  # whether replies carry running totals or bare increments
    whole_numbers: bool = False  # then the average, rounded up or down, counts as reached

    @property
    def is_sda(self) -> bool:
        """Whether a step is the paper's along one row, so that all its theory applies."""
        return False

    @property
    def has_duals(self) -> bool:
        """Whether x = c + B⁻¹A'y for the dual weights y that the engines keep."""
        return False


def offer_value(node: Any, p: Any) -> Any:
    return node.x


def project(residual: Any, norm: float, p: Any) -> Any:
    return row_step(residual, norm, p.omega)


def add_correction(node: Any, correction: Any, p: Any) -> None:
    node.x += correction


@dataclass(frozen=True, eq=False, kw_only=True)
class Exchange(Method):
    """One row of the constraints fires. Its nodes offer, one of them steps, and all apply.

    - `offer(node, p)` is the value that a node reports.
    - `step(residual, norm, p)` is the change in the row's dual weight. For an edge (i, j) the
      residual is i's offer minus j's, and the norm 1/w_i + 1/w_j.
    - `apply(node, correction, p)` takes a node's part of that change, A_ij * step / w_j.
    - `catch_up(node, now, p)`, for lazy methods, comes before each offer and measurement. `now`
      counts the `clock`: the steps taken, or the simulated time.
    """

    offer: Rule = offer_value
    step: Rule = project
    apply: Rule = add_correction
    catch_up: Rule | None = None
    clock: Literal["steps", "time"] = "steps"

    def __post_init__(self) -> None:
        if self.step is project:
            object.__setattr__(self, "parameters", {"omega": 1.0, **self.parameters})

    @property
    def is_sda(self) -> bool:
        return self.has_duals and self.step is project

    @property
    def has_duals(self) -> bool:
        return (self.start, self.offer, self.apply, self.catch_up) == (
            (keep, offer_value, add_correction, None)
        )


class Map(NamedTuple):
    """Who neighbours whom: node i's links are `starts[i]` up to `starts[i + 1]`."""

    starts: Indices
    peers: Indices
    edges: Indices
    ends: Indices
    positions: Floats  # scaled into the unit square; empty if the network has none


@dataclass(frozen=True, eq=False, kw_only=True)
class Pooling(Method):
    """Some connected nodes move `p.omega` of the way to their mean: a block step of SDA."""

    @property
    def has_duals(self) -> bool:
        return True


@dataclass(frozen=True, eq=False, kw_only=True)
class Route(Pooling):
    """A random node starts a route, whose nodes, or only its two ends, take their mean.

    `hop(chart, trail, length, values, seed, p)` is run by node `trail[length - 1]` and returns the
    link to follow, or -1 to end there. `values` holds x by node if the method `overhears`.
    """

    hop: Rule
    ends_only: bool = False
    overhears: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Group(Pooling):
    """Some edges are chosen, and each connected piece that they form takes its mean.

    `choose(chart, node, seed, chosen, p)` writes up to `most_edges` edges into `chosen` and
    returns how many. `node` is a random one, which runs the step if the edges are its own.
    """

    choose: Rule
    most_edges: int


def before_sending(node: Any, links: Any, p: Any) -> None:
    """Do nothing."""


@dataclass(frozen=True, eq=False, kw_only=True)
class OneWay(Method):
    """A node wakes and sends; whoever receives updates, and nobody replies.

    - `wake(node, links, p)` comes first.
    - `send(node, link, p)` returns the two numbers of a message.
    - `receive(node, link, first, second, p)` gets them, with the receiver's own end of the link.
    - `to` is `one` random neighbour, `each` neighbour in turn, or all in one `broadcast`. With
      `rounds`, all nodes send to each neighbour at once and then run `settle(node, p)`.
    - With `newest_only`, a message that a later one has overtaken, or a copy, is ignored.

    `link_fields` start at zero, but for one named `weight`, which comes from `edge_weights`.
    """

    send: Rule
    receive: Rule
    wake: Rule = before_sending
    settle: Rule = keep
    to: Literal["one", "each", "broadcast", "rounds"] = "one"
    newest_only: bool = False
    link_fields: Sequence[str] = ()
    edge_weights: Floats | None = None
