"""What any gossip method tells the engines: its constraints, fields, parameters and rules."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from gossip.consensus.constraints import Constraints
from gossip.consensus.weights import MatrixWeights
from gossip.core.arrays import Floats
from gossip.core.errors import InputError
from gossip.core.specs import Bounds, checked
from gossip.core.streams import random_bits, stream_keys
from gossip.jit.functions import Replacements
from gossip.protocols import rules
from gossip.protocols.accounts import INCREMENTS, TOTALS
from gossip.protocols.adjacency import Adjacency
from gossip.protocols.machine import Layout, StateMachine
from gossip.protocols.net import AMOUNT
from gossip.protocols.requests import Parties
from gossip.variants import bits, gradient
from gossip.variants.bits import Tariff
from gossip.variants.fields import Fields, declared
from gossip.variants.overlay import Overlay

Rule = Callable[..., Any]
Replies = Literal["dual", "naive"]
Seeds = NDArray[np.uint64]


@dataclass(frozen=True)
class Guarantee:
    """E[error] <= factor * (1 - decay)^steps, or with no `factor` only a rate to compare with."""

    decay: float
    factor: float | None = 1.0
    note: str | None = None
    contraction: float | None = None  # of |x - x*| in a round, for synchronous methods


@dataclass(frozen=True, eq=False, kw_only=True)
class Method:
    """A variant made ready for one network.

    `fields` are a node's further numbers, zero until `start(node, p)` sets them. The engine fills
    those named `c` (the private value), `weight`, `degree`, `index` and `seed` (a stream key).

    A rule sees one coordinate of a vector at a time. With `whole_vectors`, x, c and the fields
    given by name alone are arrays of all of them. With `reads_gradient`, a node has that of its own
    loss. `bits` is the size of a message without its header, if it is not that of its fields.
    """

    constraints: Constraints
    parameters: Mapping[str, Any] = field(default_factory=dict)
    fields: Fields = ()
    start: Rule = rules.start
    guarantee: Callable[[], Guarantee] | None = None
    protocol: Replies = "dual"  # whether replies carry running totals or bare increments
    whole_numbers: bool = False  # then the average, rounded up or down, counts as reached
    whole_vectors: bool = False
    reads_gradient: bool = False
    bits: int | None = None
    overlays: tuple[Overlay, ...] = ()  # set by the parts of a run

    has_tight_loop: ClassVar[bool] = True
    needs_replies: ClassVar[bool] = True
    keeps_whole_parameters: ClassVar[bool] = False  # otherwise single numbers become floats

    def __post_init__(self) -> None:
        checked("A method's bits", self.bits, Annotated[int, Bounds(0, 10**15)] | None)

    @property
    def sees_vectors(self) -> bool:
        """A matrix as a node's weight couples the coordinates, so then rules must see them all."""
        return self.whole_vectors or self.constraints.matrices is not None

    @property
    def takes_matrices(self) -> bool:
        """Whether its rules can make use of a matrix as a node's weight."""
        return self.whole_vectors or self.reads_gradient

    @property
    def is_sda(self) -> bool:
        """Whether a step is the paper's along one row, so that all its theory applies."""
        return False

    @property
    def has_duals(self) -> bool:
        """Whether x = c + B⁻¹A'y for the dual weights y that the engines keep."""
        return False

    @property
    def is_lazy(self) -> bool:
        """Whether a node must be brought up to date, by `rules.catch_up`, to be measured."""
        return False

    @property
    def in_rounds(self) -> bool:
        return False

    @property
    def draws_rows(self) -> bool:
        """Whether a step draws a row of the constraints, rather than a node."""
        return False

    @property
    def meets_in_pairs(self) -> bool:
        """Whether a step concerns one edge, which a trace of meetings could choose."""
        return False

    @property
    def messages_per_step(self) -> float:
        """Roughly, on ideal links."""
        network = self.constraints.network
        return 2 * network.m * (1 if self.in_rounds else 3 / network.n)

    @property
    def node_rules(self) -> Replacements:
        """The rules that may change the node that they are given, by the defaults they replace."""
        return {rules.start: self.start}

    @property
    def other_rules(self) -> Replacements:
        return {}

    @property
    def own_rules(self) -> Replacements:
        own = self.node_rules
        if self.reads_gradient:
            own = gradient.refreshing(own, has_matrices=self.constraints.matrices is not None)
        for overlay in self.overlays:
            own = {default: overlay.wrap(rule) for default, rule in own.items()}
        return {**own, **self.other_rules}

    @cached_property
    def adjacency(self) -> Adjacency:
        return Adjacency.of(self.constraints.network)

    def machine(self, c: Floats, seed: Seeds, *, can_fail: bool) -> StateMachine:
        """The protocol that carries this method from the values `c`, given `in_lanes`."""
        raise NotImplementedError

    def in_lanes(self, values: Floats) -> Floats:
        """From (node, coordinate) to what rules see in each lane: one coordinate, or all."""
        return values[None] if self.sees_vectors else values.T

    def tariff(self, coordinates: int, *, can_fail: bool) -> Tariff:
        given = self._payload(coordinates, can_fail) if self.bits is None else int(self.bits)
        return Tariff(bits.HEADER + given)

    def _payload(self, coordinates: int, can_fail: bool) -> int:
        """An exchange sends a value or an increment; or a value, a total and its version."""
        vector = bits.REAL * coordinates
        return 2 * vector + bits.WHOLE if can_fail and self.protocol == "dual" else vector

    def own_layout(self, c: Floats, seeds: Seeds) -> Layout:
        """A node's fields before `start`, for values and seeds that broadcast with the nodes."""
        n = self.constraints.network.n
        filled: dict[str, Callable[[], Layout]] = {
            "c": lambda: Layout({"c": AMOUNT}, {"c": c}),
            "weight": lambda: self._weight_field,
            "degree": lambda: Layout.filled(
                degree=(self.adjacency.outs - self.adjacency.starts[:-1])[:n]
            ),
            "index": lambda: Layout.filled(index=np.arange(n, dtype=float)),
            "seed": lambda: Layout({"seed": np.uint64}, {"seed": _node_keys(seeds, n)}),
        }
        fields = tuple(self.fields) if isinstance(self.fields, str) else self.fields
        layout = Layout({"x": AMOUNT}, {"x": c}) | declared("fields", fields)
        for name in filter(filled.__contains__, fields):
            layout |= filled[name]()
        return (layout | self._implied_fields(c)).widened(self._length(c))

    def _implied_fields(self, c: Floats) -> Layout:
        """Those that a gradient or an overlay needs."""
        layout, private = Layout(), Layout({"c": AMOUNT}, {"c": c})
        if self.reads_gradient:
            layout |= private | self._weight_field | Layout({"gradient": AMOUNT})
        for overlay in self.overlays:
            layout |= private | overlay.fields
        return layout

    @property
    def _weight_field(self) -> Layout:
        rows = self.constraints
        return Layout.filled(weight=rows.weights if rows.matrices is None else rows.matrices)

    def _length(self, c: Floats) -> int | None:
        return c.shape[-1] if self.sees_vectors else None

    def parameter_record(self) -> NDArray[Any]:
        """An array of one record."""
        values = {name: self._as_parameter(name, value) for name, value in self.parameters.items()}
        kinds = {name: (value.dtype, value.shape) for name, value in values.items()}
        return np.asarray(Layout(kinds, values).records(1))

    def rebase(self, node: Any, old: Any, new: Any, p: Any) -> None:
        """The private value has changed: each field moves by what that would change at a start."""
        if self.start is rules.start:
            node.x = node.x + (new - old)
            if hasattr(node, "c"):
                node.c = new
            return
        before, after = self._started_from(node, old, p), self._started_from(node, new, p)
        for name in {"x", *self.fields, *(["c"] if hasattr(node, "c") else [])}:
            change = getattr(after, name) - getattr(before, name)
            setattr(node, name, getattr(node, name) + change)

    def copy_of(self, node: Any) -> Any:
        return copy.deepcopy(node) if self.sees_vectors else copy.copy(node)

    def _started_from(self, node: Any, value: Any, p: Any) -> Any:
        node = self.copy_of(node)
        node.x = value
        if hasattr(node, "c"):
            node.c = value
        self.start(node, p)
        return node

    def _parties(self, c: Floats, seed: Seeds, can_fail: bool) -> Parties:
        # Increments round as the tight loops do, so on ideal links the engines agree to the bit.
        accounts = TOTALS if can_fail and self.protocol == "dual" else INCREMENTS
        rows, weights = self.constraints, self.constraints.weights
        peer_weights = weights[self.adjacency.peers]
        if isinstance(rows.metric, MatrixWeights):  # as `protocols.matrix_steps` takes them
            weights, peer_weights = rows.metric.inverses, rows.inverse_norms[self.adjacency.edges]
        return Parties(
            adjacency=self.adjacency,
            weights=weights,
            peer_weights=peer_weights,
            length=self._length(c),
            own=self.own_layout(c, seed),
            rules=self.own_rules,
            accounts=accounts,
            is_lazy=self.is_lazy,
        )

    def _by_link(self, edge_weights: Floats) -> Floats:
        """From a number for each edge, or from a row of them for each round of the period."""
        weights, adjacency = np.asarray(edge_weights, float), self.adjacency
        return (
            weights[adjacency.edges]
            if weights.ndim == 1
            else weights[adjacency.phases, adjacency.edges]
        )

    def _as_parameter(self, name: str, value: Any) -> NDArray[Any]:
        try:
            array = np.asarray(value)
            is_whole = array.dtype.kind in "iu" and (array.ndim > 0 or self.keeps_whole_parameters)
            if value is not None and array.dtype.kind != "c":
                return array.astype(np.int64 if is_whole else float)
        except (TypeError, ValueError):
            pass
        raise InputError(f"The parameter {name} must be a real number or a NumPy array of them.")


def _node_keys(seeds: Seeds, nodes: int) -> Any:
    return random_bits(stream_keys(seeds, "nodes"), np.arange(nodes, dtype=np.uint64))
