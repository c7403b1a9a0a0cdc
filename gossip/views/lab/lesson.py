"""What a lesson is made of, and the words that several lessons use."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gossip.core.options import Given
from gossip.runs.simulation import assembly_of
from gossip.views.replay.camera import Budget
from gossip.views.replay.film import Film, film_of

_BUDGET = Budget(page_bytes=300_000, opening_frames=60, density=24)

MEANINGS = {
    "step": "one meeting, in which some nodes change their values",
    "error": "the sum of the values’ squared distances from the average, as a share of that sum "
    "at the start",
    "expectation": "the mean error over all the orders in which the nodes could meet",
    "m": "the number of edges",
    "λ₂": "how well the network is knit together: the second smallest eigenvalue of its "
    "Laplacian, the matrix with each node’s degree on the diagonal and −1 for each edge",
    "ρ": "a bound: over k steps, the error falls on average at least as fast as ρᵏ",
    "c, x": "the nodes’ private values, and the values that they hold now",
    "y": "one number for each edge: the net amount that has crossed it",
    "Aᵀy": "for each node, what has flowed in less what has flowed out, so that x = c + Aᵀy",
    "P": "the primal objective ½‖x − c‖²: half the sum of the squared changes of the values",
    "D": "the dual objective −cᵀAᵀy − ½‖Aᵀy‖²: a score of the flows, highest when they level x",
    "ω": "the share of the way to their mean that two nodes go when they meet",
    "loss": "the chance that a message never arrives",
}


class Take(NamedTuple):
    """The recorded runs for one position of a lesson's control, and what they show."""

    films: Sequence[Film]
    paragraphs: Sequence[str]


class Lesson(NamedTuple):
    """The question is about the first take. `terms` are keys of `MEANINGS`."""

    question: str
    choices: Sequence[str]
    answer: str
    control: str
    takes: Mapping[str, Take]
    terms: Sequence[str]
    charts: Sequence[str]
    cost: str = "steps"


def filmed(title: str, network: str, values: Given, tol: float = 1e-6, **options: Given) -> Film:
    return film_of(assembly_of(network, values, tol=tol, **options), _BUDGET, title)
