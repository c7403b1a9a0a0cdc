"""What a link does to one message, and how long nodes are set up to wait for it."""

import math
from typing import NamedTuple

import numpy as np

from gossip.core.arrays import Floats, Indices
from gossip.core.streams import Stream, next_uniform, standard_normal, stream_key, uniform
from gossip.network.graph import Network
from gossip.protocols.adjacency import Adjacency
from gossip.protocols.machine import Layout
from gossip.protocols.net import Index
from gossip.world.channels.links import CONSTANT, EXPONENTIAL, UNIFORM, Links

# With no latency at all, a node still waits this long before it tries again.
_LEAST_ROUND_TRIP = 0.01
_LEAST_PATIENCE, _MOST_PATIENCE = 300, 500_000
# On a typical link, an exchange is given up with a chance of about e to the minus this.
_SURETY = 30


class Wire:
    """One direction of an edge."""

    carries: bool = True
    is_bad: bool  # in a burst of loss
    doomed: Index  # how many of the next messages to arrive are lost
    loss: float
    latency: float


class Faults:
    """What all wires share."""

    shape: int
    least: float
    spread: float
    loss_when_bad: float
    turns_bad: float
    turns_good: float
    duplicate: float
    noise: float
    noise_key: np.uint64


def copies(wire: Wire, faults: Faults, stream: Stream) -> int:
    """How many times a message arrives: 0, 1 or 2."""
    if not wire.carries:
        return 0
    loss = wire.loss
    if faults.turns_bad:
        if next_uniform(stream) < (faults.turns_good if wire.is_bad else faults.turns_bad):
            wire.is_bad = not wire.is_bad
        if wire.is_bad:
            loss = faults.loss_when_bad
    if loss and next_uniform(stream) < loss:
        return 0
    return 2 if faults.duplicate and next_uniform(stream) < faults.duplicate else 1


def delay(wire: Wire, faults: Faults, stream: Stream) -> float:
    if faults.shape == CONSTANT:
        return wire.latency
    draw = next_uniform(stream)
    if faults.shape == EXPONENTIAL:
        return wire.latency * -math.log(draw)
    if faults.shape == UNIFORM:
        return wire.latency * (faults.least + faults.spread * draw)
    normal = standard_normal(draw, next_uniform(stream))
    return wire.latency * math.exp(faults.spread * (normal - faults.spread / 2))


def noise(faults: Faults, number: int) -> float:
    """What is added to the run's real number of that count. Each is drawn by itself."""
    key = faults.noise_key
    return faults.noise * standard_normal(uniform(key, 2 * number), uniform(key, 2 * number + 1))


class Channel(NamedTuple):
    """A network's links, ready for an engine."""

    wires: Layout
    faults: Layout
    round_trips: Floats  # for each node, a time within which most replies come
    patience: Indices  # for each node, the silent repeats after which it gives up
    loses: bool
    delays: bool

    @classmethod
    def of(cls, links: Links, network: Network, adjacency: Adjacency, seed: int) -> "Channel":
        latency, loss = links.latency_on(network), links.loss_on(network)
        wires = Layout.of(
            Wire, loss=adjacency.along(loss.when_good), latency=adjacency.along(latency.scales)
        )
        if loss.turns_bad:
            draws = uniform(stream_key(seed, "bursts"), np.arange(len(adjacency.edges)))
            wires |= Layout(values={"is_bad": draws < loss.share_bad})
        faults = Layout.of(
            Faults,
            shape=latency.shape,
            least=latency.least,
            spread=latency.spread,
            loss_when_bad=loss.when_bad,
            turns_bad=loss.turns_bad,
            turns_good=loss.turns_good,
            duplicate=links.duplicate,
            noise=links.noise,
            noise_key=stream_key(seed, "noise"),
        )
        round_trips = np.full(network.n, _LEAST_ROUND_TRIP)
        for end in network.ends.T:
            np.maximum.at(round_trips, end, 2.1 * latency.slow * latency.scales.mean(axis=1))
        typical = float(np.median(loss.rates)) if network.m else 0.0
        repeats = _SURETY * ((1 - typical) ** -2 + 1 / loss.turns_good)
        # An outage that is about to be noticed is no reason to give up.
        patience = np.maximum(repeats, 2 * links.detection / round_trips)
        return cls(
            wires=wires,
            faults=faults,
            round_trips=round_trips,
            patience=np.clip(patience, _LEAST_PATIENCE, _MOST_PATIENCE).astype(int),
            loses=bool(loss.rates.any()),
            delays=bool(latency.slow and latency.scales.any()),
        )
