"""What pages and animations say of a run's setting and events."""

from collections.abc import Sequence

from gossip.core.errors import counted
from gossip.views.replay.film import Film
from gossip.world.events import Event, sentence

_EVENTS_PER_FRAME = 3


def size_in_words(film: Film) -> str:
    network = film.network
    return (
        f"{counted(network.n, 'node')}, {counted(network.m, network.edge_noun)}{film.notes.extent}"
    )


def links_in_words(film: Film) -> str:
    return ", ".join(film.notes.links) or "no loss or latency"


def events_in_words(events: Sequence[Event]) -> str:
    told = [sentence(event) for event in events[:_EVENTS_PER_FRAME]]
    if more := len(events) - len(told):
        told.append(f"And {counted(more, 'more event')}.")
    return " ".join(told)
