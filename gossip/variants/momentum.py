"""Pairwise gossip with a heavy ball. Idle nodes coast, and catch up only when they are needed."""

from typing import Annotated, Any

from gossip.core.specs import Bounds, Omega
from gossip.variants.contract import Exchange
from gossip.variants.variant import Setting, variant


def coast(node: Any, now: float, p: Any) -> None:
    """What the idle steps would have done one by one: v *= beta, then x += v."""
    fade = p.beta ** (now - node.seen)
    node.x += node.v * (p.beta * (1 - fade) / (1 - p.beta))
    node.v *= fade
    node.seen = now


def push(node: Any, correction: Any, p: Any) -> None:
    node.v = p.beta * node.v + correction
    node.x += node.v
    node.seen += 1


@variant(
    citation="Loizou and Richtárik (2018)",
    messages="2 per step",
    no_links="every node must know the global count of steps",
)
def momentum(
    setting: Setting,
    beta: Annotated[float, Bounds(0, 1, open_high=True)] = 0.4,
    *,
    omega: Omega = 1.0,
    probabilities: Any = "uniform",
) -> Exchange:
    """Pairwise steps change velocities, which fade by `beta` a step and move every node.

    It is stable for about beta < 1 - omega / 2.
    """
    return Exchange(
        constraints=setting.edge_equality(probabilities),
        fields=("v", "seen"),
        catch_up=coast,
        apply=push,
        parameters={"beta": beta, "omega": omega},
    )
