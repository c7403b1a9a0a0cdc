"""A named gossip method: the function that builds it for a network, and what it declares."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import FunctionType
from typing import Literal

from gossip.consensus import edges
from gossip.consensus.constraints import Constraints
from gossip.consensus.probabilities import with_probabilities
from gossip.core.arrays import Floats
from gossip.core.errors import InputError
from gossip.core.options import Given
from gossip.core.specs import Spec
from gossip.jit.functions import file_of, is_ours, plain
from gossip.network.graph import Network
from gossip.variants.method import Method, Value
from gossip.variants.needs import Need


@dataclass(frozen=True, eq=False)
class Setting:
    """What a variant is built for. `values` is None when only the rate is wanted."""

    network: Network
    node_weights: Floats | None = None
    values: Floats | None = None
    reading: Mapping[str, Given] = field(default_factory=dict)  # how to decode and split files
    matrices: Floats | None = None  # in place of `node_weights`, one for each node

    @property
    def coordinates(self) -> int:
        """The length of a node's vector: 1 for single numbers."""
        given = self.values if self.matrices is None else self.matrices[:, 0]
        return 1 if given is None else given[0].size

    def edge_equality(
        self, probabilities: Given = "uniform", subgraph: Given = None
    ) -> Constraints:
        """Model 1: each node equals each of its neighbours."""
        return self._rows("edges", probabilities, subgraph)

    def neighbour_average(
        self, probabilities: Given = "row-norm", subgraph: Given = None
    ) -> Constraints:
        """Model 2: each node equals the average of its neighbours."""
        return self._rows("neighbours", probabilities, subgraph)

    def _rows(
        self, model: Literal["edges", "neighbours"], probabilities: Given, subgraph: Given
    ) -> Constraints:
        network = edges.subgraph(self.network, subgraph, **self.reading)
        rows = Constraints(network, model, self.node_weights, matrices=self.matrices)
        return with_probabilities(rows, probabilities, **self.reading)


@dataclass(frozen=True, eq=False, repr=False)
class Variant:
    """Call one with keyword options to get a copy with those options set.

    `no_links` and `no_events` say why the method has no meaning over failing links, or on a
    network that changes; None means that it has one. `may_diverge` says why it can diverge there.
    `no_directed`, `no_stubborn` and `no_noise` do the same for arcs, stubborn nodes and noisy
    links. `offset` says why it comes to rest beside the target, if it does.
    """

    build: Callable[..., Method]
    spec: Spec
    citation: str = ""
    conserves: str | None = "sum(x)"
    messages: str = ""
    rate: str = ""
    exact_under_loss: bool = True
    no_links: str | None = None
    no_events: str | None = None
    weighted: bool = True
    vectors: bool = True
    default_values: str = "gaussian"
    may_diverge: str | None = None
    # The conserved amount at one node, for checks: a function of (node, links).
    mass: Callable[..., Value] | None = None
    no_directed: str | None = None
    no_stubborn: str | None = None
    no_noise: str | None = None
    offset: str | None = None
    lacks: Mapping[Need, str] = field(default_factory=dict)  # need by need, with the reason

    def __call__(self, **options: Given) -> "Variant":
        return self.configured(self.spec.with_options(**options))

    def __str__(self) -> str:
        return str(self.spec)

    def __repr__(self) -> str:
        return f"<Variant {self}>"

    @property
    def is_users(self) -> bool:
        return not is_ours(self.users_function)

    @property
    def users_function(self) -> Callable[..., object]:
        """The builder; or, if that is ours, a function that it was given as an option."""
        given = (each for each in self.spec.options.values() if isinstance(each, FunctionType))
        return next(given, self.build) if is_ours(self.build) else self.build

    @property
    def file(self) -> str:
        return file_of(self.users_function)

    @property
    def summary(self) -> str:
        """The first paragraph of the builder's docstring."""
        return " ".join((inspect.getdoc(self.build) or "").split("\n\n")[0].split())

    @property
    def options(self) -> dict[str, Given]:
        """Every option with the value that it has, defaults included."""
        return self.spec.arguments(self.build, skip=1)

    @property
    def takes_arcs(self) -> bool | None:
        """Whether it runs on a directed network; None if only building it would tell."""
        if self.no_directed:
            return False
        shape = self.build.__annotations__.get("return")
        if isinstance(shape, type) and issubclass(shape, Method) and shape is not Method:
            return not shape.needs_replies
        return None

    def configured(self, spec: Spec) -> "Variant":
        spec = spec.with_options(**{name: plain(each) for name, each in spec.options.items()})
        spec.arguments(self.build, skip=1)  # a mistake is refused before any work
        return replace(self, spec=spec)

    def method(self, setting: Setting) -> Method:
        method = self.spec.call(self.build, setting)
        if not isinstance(method, Method):
            raise InputError(f"{self} must return a gossip.Exchange, OneWay or Protocol.")
        is_weighted = method.constraints.matrices is not None
        if setting.matrices is not None and method.takes_matrices and not is_weighted:
            raise InputError(f"{self} drops the nodes' matrices. Use setting.edge_equality().")
        return method


def variant(**declarations: Given) -> Callable[[Callable[..., Method]], Variant]:
    """Decorator: make a `Variant` of a function `(setting, option=default, ...) -> method`."""

    def declare(build: Callable[..., Method]) -> Variant:
        return Variant(build, Spec(build.__name__.replace("_", "-")), **declarations)

    return declare
