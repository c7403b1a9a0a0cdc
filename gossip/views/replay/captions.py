"""What pages and animations say of a run's setting and events."""

from collections.abc import Sequence
from typing import Any

from gossip.core.errors import counted
from gossip.network.graph import Network
from gossip.runs.experiment import Experiment
from gossip.views.text.words import number, shortened
from gossip.world.channels.links import Links
from gossip.world.events import Event

_EVENTS_PER_FRAME = 3


def aim_in_words(experiment: Experiment) -> str:
    """The name of the value that the error is measured against."""
    if experiment.inputs.target is not None:
        return "target"
    if experiment.inputs.matrices is not None:
        return "pooled fit"
    if experiment.stubborn is not None:
        return "others’ average"
    return "present average" if experiment.inputs.signal else "true average"


def size_in_words(network: Network) -> str:
    size = f"{counted(network.n, 'node')}, {counted(network.m, network.edge_noun)}"
    if network.contacts:
        return f"{size}, {counted(len(network.contacts.times), 'meeting')}"
    return f"{size} over {counted(len(network.rounds), 'round')}" if network.rounds else size


def links_in_words(links: Links) -> str:
    faults = {"loss": links.loss, "latency": links.latency, "duplicates": links.duplicate}
    stated = [_fault(name, given) for name, given in faults.items() if not _is_zero(given)]
    if links.noise:
        stated.append(f"noise {number(links.noise)}")
    if links.clock_rates is not None:
        stated.append("uneven clocks")
    return ", ".join(stated) or "no loss or latency"


def _is_zero(given: Any) -> bool:
    return isinstance(given, float) and not given


def _fault(name: str, given: Any) -> str:
    if isinstance(given, float):
        return f"{name} {number(given)}" if name == "latency" else f"{name} {number(100 * given)}%"
    return f"{name} {shortened(given)}" if isinstance(given, str) else f"{name} by edge"


def events_in_words(events: Sequence[Event]) -> str:
    told = [_sentence(event) for event in events[:_EVENTS_PER_FRAME]]
    if more := len(events) - len(told):
        told.append(f"And {counted(more, 'more event')}.")
    return " ".join(told)


def _sentence(event: Event) -> str:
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
