"""The paper's own gossip: randomized Kaczmarz on a set of consensus constraints."""

from dataclasses import replace

from gossip.consensus.custom import custom_constraints
from gossip.consensus.probabilities import with_probabilities
from gossip.core.options import Given
from gossip.core.specs import Omega
from gossip.variants.contract import Exchange
from gossip.variants.method import Replies
from gossip.variants.needs import NETWORK_CHANGES, because
from gossip.variants.variant import Setting, variant


@variant(
    citation="Boyd, Ghosh, Prabhakar and Shah (2006); Gower and Richtárik (2015), Model 1",
    messages="2 per step",
    rate="decay = lambda2 / 2m",
)
def pairwise(
    setting: Setting,
    *,
    probabilities: Given = "uniform",
    omega: Omega = 1.0,
    subgraph: Given = None,
    protocol: Replies = "dual",
) -> Exchange:
    """The two ends of a random edge take their mean."""
    rows = setting.edge_equality(probabilities, subgraph)
    return Exchange(constraints=rows, parameters={"omega": omega}, protocol=protocol)


@variant(
    citation="Gower and Richtárik (2015), Model 2",
    messages="3 per neighbour",
    rate="decay = the least positive eigenvalue of A'HA",
)
def neighbour(
    setting: Setting,
    *,
    probabilities: Given = "row-norm",
    omega: Omega = 1.0,
    subgraph: Given = None,
    protocol: Replies = "dual",
) -> Exchange:
    """A random node becomes the average of its neighbours, who make up the difference."""
    rows = setting.neighbour_average(probabilities, subgraph)
    return Exchange(constraints=rows, parameters={"omega": omega}, protocol=protocol)


@variant(
    citation="Gower and Richtárik (2015), section 4.1",
    messages="3 per other node of the row",
    rate="decay = the least positive eigenvalue of A'HA",
    lacks=because(
        "its rows are fixed, and need every node and link that they name", *NETWORK_CHANGES
    ),
)
def custom(
    setting: Setting,
    rows: Given,
    *,
    probabilities: Given = "row-norm",
    omega: Omega = 1.0,
    protocol: Replies = "dual",
) -> Exchange:
    """A random one of your own constraints, such as x1 = x2 + x4 - x3, is made to hold."""
    constraints = custom_constraints(
        setting.network, rows, setting.node_weights, setting.reading.get("encoding")
    )
    return Exchange(
        constraints=with_probabilities(
            replace(constraints, matrices=setting.matrices), probabilities
        ),
        parameters={"omega": omega},
        protocol=protocol,
    )
