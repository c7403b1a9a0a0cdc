"""Nodes that take part in any method, and go back to their private value after each rule."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Protocol, Self

import numpy as np

from gossip.core.arrays import Flags, Indices
from gossip.core.errors import InputError
from gossip.core.options import Document, Given, Label, Option, Options
from gossip.inputs.values.node_values import find_node
from gossip.protocols.machine import Layout
from gossip.variants.method import Method
from gossip.variants.needs import Need
from gossip.variants.overlay import Overlay, Rule
from gossip.world.goals.goal import Aim, Goal
from gossip.world.influence import Caveat, Influence
from gossip.world.notes import TO_WATCH, Ending, Mark, Notes
from gossip.world.part import Request, Terms
from gossip.world.topologies.inline import saved_labels
from gossip.world.values.values import Values

_TYPED_COORDINATES = 8


def _labels(stubborn: Given) -> tuple[Hashable, ...]:
    given = stubborn.tolist() if isinstance(stubborn, np.ndarray) else stubborn
    labels = [*given] if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if type(given) is dict or any(isinstance(label, bool | np.bool_) for label in labels):
        raise InputError(
            "Give the stubborn nodes as a list of their labels, not as a mask or with values. "
            "Each holds its own entry of the values."
        )
    return tuple(labels)


STUBBORN = Option[tuple[Hashable, ...]](
    "stubborn",
    list[Label],
    (),
    "A node that never changes its value. Repeat for each.",
    metavar="NODE",
    check=_labels,
)


class _Node(Protocol):
    x: float
    c: float
    is_stubborn: bool


@lru_cache(maxsize=256)
def _held(rule: Rule) -> Rule:
    def held(node: _Node, *others: object) -> object:
        result = rule(node, *others)
        if node.is_stubborn:
            node.x = node.c
        return result

    return held


@dataclass(frozen=True, eq=False)
class Stubborn(Values, Goal):
    nodes: Indices

    options = (STUBBORN,)

    @classmethod
    def read(cls, request: Request) -> Self | None:
        labels, network = request.options[STUBBORN], request.setting.network
        if not labels:
            return None
        try:
            nodes = np.unique([find_node(network, label) for label in labels])
        except TypeError:
            raise InputError("Give the stubborn nodes as a list of their labels.") from None
        except InputError as error:
            raise InputError(f"Among the stubborn nodes: {error}") from None
        if len(nodes) == network.n:
            raise InputError("All the nodes are stubborn, so nothing would move. Leave one out.")
        return cls(nodes)

    def terms(self, options: Options) -> Terms:
        denies = {Need.CERTIFICATE: "stubborn nodes leave no dual weights"}
        return Terms([STUBBORN.flag], [Need.HELD_VALUES], denies)

    def overlay(self, nodes: int) -> Overlay:
        flags = self._among(nodes)
        return Overlay(Layout({"is_stubborn": bool}, {"is_stubborn": flags}), _held, flags)

    def aimed(self, aim: Aim) -> Aim:
        return replace(aim, counted=aim.counted & ~self._among(len(aim.counted)))

    def influence(self, method: Method) -> Influence:
        """Holding a share of the nodes' weight leaves an eigenvalue of that share of lambda2."""
        weights = method.constraints.metric
        heaviness = weights.among(self.nodes).flattest / weights.typical
        return Influence(
            caveats=(Caveat.no_rate("with stubborn nodes"),),
            wants_rate=True,
            pulls=True,
            aims_elsewhere=True,
            decay_share=len(self.nodes) / weights.nodes * min(1.0, heaviness),
        )

    def saved(self, method: Method) -> Document:
        labels = saved_labels(method.constraints.network)
        return {STUBBORN.name: [labels[i] for i in self.nodes]}

    def notes(self) -> Notes:
        mark = Mark(
            name="stubborn",
            nodes=self.nodes.tolist(),
            meaning="keeps its private value",
            others="The nodes that can move",
        )
        return Notes(present_aim="others’ average", aims_elsewhere=True, mark=mark)

    def findings(self, ending: Ending) -> Notes:
        """The stubborn value is offered as a target only if the others have reached it."""
        if not ending.is_astray:
            return Notes()
        fixed = np.ravel(ending.x[self.nodes[0]])
        is_taken = np.abs(ending.x[ending.live] - fixed).max(initial=0) <= 1e-6 * np.ptp(ending.c)
        if is_taken and len(fixed) <= _TYPED_COORDINATES:
            value = ",".join(repr(each).removesuffix(".0") for each in fixed.tolist())
            return Notes(
                remark="They have taken the stubborn value. To measure against it, add "
                f"--target {value}."
            )
        return Notes(
            remark="Stubborn nodes hold the others away from their average. If you know where they "
            f"should end, give that with --target. {TO_WATCH}"
        )

    def _among(self, count: int) -> Flags:
        return np.isin(np.arange(count), self.nodes)
