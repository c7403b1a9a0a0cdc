"""From settings to a network with numbers on its nodes."""

import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from gossip.core.arrays import Flags, Floats
from gossip.core.errors import InputError, counted
from gossip.core.specs import Bounds, Seed
from gossip.core.streams import generator
from gossip.inputs.data.fits import local_fits, node_matrices
from gossip.inputs.networks.measured import Measured
from gossip.inputs.networks.sources import read_network, require_connected
from gossip.inputs.signals.signal import Signal, read_signal
from gossip.inputs.values.node_values import (
    Stream,
    find_node,
    node_values,
    positive_node_values,
)
from gossip.network.graph import Network
from gossip.runs.settings import Settings
from gossip.variants.rates import Theory
from gossip.variants.variant import Setting, Variant
from gossip.world.channels.links import Links

Whole = Annotated[int, Bounds(-(2**51), 2**51)]
_WEIGHT_RANGE = 1e30


@dataclass(frozen=True, eq=False)
class Inputs(Setting):
    """With what a run needs beside its variant's setting."""

    signal: Signal | None = None
    stubborn: Flags | None = None
    target: Floats | None = None  # as (coordinate, node), with one column if all share it


def load_network(settings: Settings, variants: Sequence[Variant]) -> Inputs:
    """The connected network and its node weights, without values unless data give them."""
    uses = [each.spec.options.get("probabilities") for each in variants]
    uses += [settings.links.latency, settings.links.loss]
    network = read_network(
        settings.graph,
        largest_component=settings.largest_component,
        uses_weights=any(isinstance(use, str) and "weight" in use for use in uses),
        format=settings.format,
        radius=settings.radius,
        drop_nonpositive=settings.drop_nonpositive,
        directed=settings.directed,
        contacts=settings.contacts is not None,
        measured=_measured(settings.links, variants),
        **_text_options(settings),
    )
    require_connected(network)
    if settings.contacts is None or not network.m:  # it may have been read with its meetings
        network = replace(network, contacts=None) if network.contacts else network
    if settings.data is not None:
        return _with_data(settings, network)
    for name in ("predict", "owner", "ridge"):
        if getattr(settings, name) is not None:
            raise InputError(f"--{name} is about a data set. Give one with --data.")
    if (matrices := node_matrices(network, settings.node_weights)) is not None:
        return Inputs(network, reading=_text_options(settings), matrices=matrices)
    if settings.node_weights is None:
        if settings.weight_column is not None:
            raise InputError("--weight-column needs a table: give it with --node-weights.")
        return Inputs(network, reading=_text_options(settings))
    options = {"column": settings.weight_column, "seed": settings.seed, **_text_options(settings)}
    weights = positive_node_values(network, settings.node_weights, "node weights", **options)
    if weights.max() > _WEIGHT_RANGE or weights.min() < 1 / _WEIGHT_RANGE:
        raise InputError("Node weights must lie between 1e-30 and 1e30. Rescale them.")
    return Inputs(network, weights, reading=_text_options(settings))


def load_inputs(settings: Settings, variants: Sequence[Variant]) -> Inputs:
    """The network, weights and values that all these variants start from."""
    inputs = load_network(settings, variants)
    signal = _signal(settings, inputs.network)
    values = signal.first if signal else inputs.values
    values = _values(settings, inputs, variants) if values is None else values
    if inputs.matrices is not None and values[0].size != (side := inputs.coordinates):
        raise InputError(
            f"The node weights are matrices of side {side}, so each node needs a vector of that "
            f"length. Give such values, or --values gaussian:dim={side}."
        )
    return replace(
        inputs,
        values=values,
        signal=signal,
        stubborn=_stubborn(settings.stubborn, inputs.network),
        target=_target(settings, inputs.network, values),
    )


def _with_data(settings: Settings, network: Network) -> Inputs:
    for name in ("values", "node_weights", "signal", "column", "weight_column"):
        if getattr(settings, name) is not None:
            flag = name.replace("_", "-")
            raise InputError(f"The data give each node its value and its weight. Drop --{flag}.")
    reading = _text_options(settings)
    fits = local_fits(
        network,
        settings.data,
        predict=settings.predict,
        owner=settings.owner,
        ridge=settings.ridge,
        **reading,
    )
    return Inputs(network, values=fits.values, reading=reading, matrices=fits.matrices)


def _measured(links: Links, variants: Sequence[Variant]) -> Measured | None:
    delivery = links.attribute_of("loss", "delivery")
    named = [links.attribute_of(kind, "edge") for kind in ("latency", "loss")]
    attributes = tuple(name for name in named if name and not os.path.isfile(name))
    if not delivery and not attributes:
        return None
    # Variants are compared on one network, so a one-way link stays only if all can use it.
    return Measured(attributes, delivery, all(each.takes_arcs for each in variants))


def _values(settings: Settings, setting: Setting, variants: Sequence[Variant]) -> Floats:
    def slowest(network: Network, _: Stream) -> Floats:
        """The eigenvector that the first variant's constraints level most slowly."""
        if setting.matrices is not None:
            raise InputError("The values `slowest` are numbers, and these weights need vectors.")
        return Theory(variants[0].method(setting)).slowest_mode()

    return node_values(
        setting.network,
        default_values(variants) if settings.values is None else settings.values,
        column=settings.column,
        seed=settings.seed,
        recipes={"slowest": slowest, "integers": integers},
        **_text_options(settings),
    )


def _signal(settings: Settings, network: Network) -> Signal | None:
    if settings.signal is None:
        return None
    if settings.values is not None or settings.column is not None:
        raise InputError("A signal's first row holds the values. Drop --values and --column.")
    shares_clock = settings.contacts is not None
    return read_signal(
        network, settings.signal, shares_clock=shares_clock, **_text_options(settings)
    )


def _stubborn(labels: Sequence[Hashable], network: Network) -> Flags | None:
    if not labels:
        return None
    stubborn = np.zeros(network.n, bool)
    try:
        stubborn[[find_node(network, label) for label in labels]] = True
    except TypeError:
        raise InputError("Give the stubborn nodes as a list of their labels.") from None
    except InputError as error:
        raise InputError(f"Among the stubborn nodes: {error}") from None
    if stubborn.all():
        raise InputError("All the nodes are stubborn, so nothing would move. Leave one out.")
    return stubborn


def _target(settings: Settings, network: Network, values: Floats) -> Floats | None:
    """One number or vector for all nodes, or one for each, given like values."""
    given, width = settings.target, values[0].size
    if given is None:
        return None
    shared = _as_numbers(given)
    if shared is not None and shared.shape in ((), (1,), values.shape[1:]):
        if not (np.abs(shared) < 1e150).all():
            raise InputError("The target must be finite, and below 1e150 in size.")
        return np.broadcast_to(shared, (1, width)).T
    own = node_values(network, given, what="targets", seed=settings.seed, **_text_options(settings))
    if own.shape != values.shape:
        raise InputError(f"The target needs {counted(width, 'number')} a node, as the values have.")
    return own.reshape(network.n, -1).T


def _as_numbers(given: Any) -> Floats | None:
    try:
        return np.array(given.split(",") if isinstance(given, str) else given, float)
    except (TypeError, ValueError):
        return None


def default_values(variants: Iterable[Variant]) -> str:
    special = (each.default_values for each in variants if each.default_values != "gaussian")
    return next(special, "gaussian")


def integers(
    network: Network, stream: Stream, low: Whole = 0, high: Whole = 100, *, seed: Seed | None = None
) -> Floats:
    if low > high:
        raise InputError(f"integers needs low <= high; got {low} and {high}.")
    random = generator(stream[0] if seed is None else seed, stream[1])
    return np.asarray(random.integers(low, high, network.n, endpoint=True), float)


def _text_options(settings: Settings) -> dict[str, Any]:
    return {
        "encoding": settings.encoding,
        "decimal": settings.decimal,
        "separator": settings.separator,
    }
