"""Things that happen to a network during a run, as a user states them."""

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, fields

from gossip.core.errors import InputError, unknown
from gossip.core.options import Document, Given, Label, Numbers, member
from gossip.core.specs import NonNegative, Positive, checked
from gossip.core.words import number, shortened

# What each kind needs, and what else it may have.
_DETAILS: dict[str, tuple[set[str], set[str]]] = {
    "link-down": ({"edge"}, {"duration"}),
    "link-up": ({"edge"}, set()),
    "partition": ({"nodes"}, {"duration"}),
    "heal": (set(), {"nodes"}),
    "crash": ({"node"}, {"duration"}),
    "recover": ({"node"}, set()),
    "leave": ({"node"}, set()),
    "join": ({"node", "value", "neighbours"}, {"weight"}),
    "set-value": ({"node", "value"}, set()),
    "meet": ({"edge"}, set()),
    "drop": ({"edge"}, set()),
}
UNDOING = {"link-down": "link-up", "partition": "heal", "crash": "recover"}


@dataclass(frozen=True, repr=False)
class Event:
    """One change at `time`, or with `rate` a Poisson stream of them from `time` to `until`.

    A random event draws whatever detail it is not given. A `duration` undoes a `link-down`,
    `partition` or `crash` that much later. At a `meet`, an edge's first node wakes and turns to
    its second. A `drop` loses the next message from the first to reach the second.
    """

    kind: str
    time: float = member(float, 0.0)
    _: KW_ONLY
    node: Hashable | None = member(Label, None)
    edge: Sequence[Hashable] | None = member(list[Label], None)
    nodes: Sequence[Hashable] | None = member(list[Label], None)
    neighbours: Sequence[Hashable] | None = member(list[Label], None)
    value: Given = member(float | Numbers, None)
    weight: float | None = member(float, None)
    duration: float | None = member(float, None)
    rate: float | None = member(float, None)
    until: float | None = member(float, None)

    def __post_init__(self) -> None:
        if not isinstance(self.kind, str) or self.kind not in _DETAILS:
            raise unknown("kind of event", self.kind, _DETAILS)
        self._check("time", NonNegative)
        for name in ("weight", "duration", "rate", "until"):
            self._check(name, Positive | None)
        for name in ("edge", "nodes", "neighbours"):
            if (labels := getattr(self, name)) is not None:
                if isinstance(labels, str) or not hasattr(labels, "__iter__"):
                    raise InputError(f"The {name} of a {self.kind} event must be a list of nodes.")
                object.__setattr__(self, name, tuple(labels))
        needed, optional = _DETAILS[self.kind]
        given = self.details.keys() - {"rate", "until"}
        if surplus := given - needed - optional:
            raise InputError(f"A {self.kind} event has no {min(surplus)}. Remove it.")
        if self.rate is None and self.until is None:
            if missing := needed - given:
                raise InputError(f"A {self.kind} event needs its {min(missing)}, or a rate.")
        elif self.rate is None or self.until is None or self.until <= self.time:
            raise InputError(
                f"Random {self.kind} events need a rate, and an until after their time."
            )
        elif self.kind in UNDOING.values():
            raise InputError(f"A {self.kind} cannot be random. Give what it undoes a duration.")

    @property
    def details(self) -> Document:
        """The fields that are set, other than the kind and the time."""
        named = ((field.name, getattr(self, field.name)) for field in fields(self)[2:])
        return {name: value for name, value in named if value is not None}

    def __repr__(self) -> str:
        details = "".join(f", {name}={value!r}" for name, value in self.details.items())
        return f"Event({self.kind!r}, {self.time!r}{details})"

    def _check(self, name: str, kind: object) -> None:
        value = checked(f"The {name} of a {self.kind} event", getattr(self, name), kind)
        object.__setattr__(self, name, value)


def sentence(event: Event) -> str:
    node = f"Node {shortened(event.node)}"
    first, second = map(shortened, event.edge or ("", ""))
    return {
        "link-down": f"The link between {first} and {second} goes down.",
        "link-up": f"The link between {first} and {second} is back.",
        "partition": "The network is cut in two.",
        "heal": "The cut heals.",
        "crash": f"{node} crashes.",
        "recover": f"{node} recovers.",
        "leave": f"{node} leaves.",
        "join": f"{node} joins.",
        "set-value": f"{node} gets the private value {number(event.value, 6)}.",
        "meet": f"As chosen, node {first} turns to {second}.",
        "drop": f"The next message from {first} to {second} is to be lost.",
    }[event.kind]
