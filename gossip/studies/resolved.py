"""Experiments written back as settings to read, and as a scenario that needs no other data file."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from gossip.consensus.probabilities import NAMES as PROBABILITIES
from gossip.core.files import plain
from gossip.engines.events import Event
from gossip.network.generators import GENERATORS
from gossip.network.graph import Network
from gossip.studies.experiment import Experiment
from gossip.studies.inputs import default_values

SCENARIO_VERSION = 1


def described(experiment: Experiment) -> dict[str, Any]:
    """Every setting; data that was passed as an object shows as `given`."""
    settings = experiment.settings
    words = {each.name: _in_words(getattr(settings, each.name)) for each in fields(settings)}
    options = experiment.variant.options
    description: dict[str, Any] = plain(
        {
            **words,
            "values": words["values"] or default_values([experiment.variant]),
            "variant": str(experiment.variant),
            "variant_options": {name: _in_words(value) for name, value in options.items()},
            "links": {name: _in_words(value) for name, value in vars(settings.links).items()},
            "events": [event_table(event) for event in settings.events],
            "snapshots": settings.snapshots,
        }
    )
    return description


def _in_words(value: Any) -> Any:
    return value if value is None or isinstance(value, str | int | float | os.PathLike) else "given"


def resolved_scenario(
    experiments: Sequence[Experiment], trials: int = 1, applied: Sequence[Event] = ()
) -> dict[str, Any]:
    """The experiments share all but their variant. `applied` are the events that really came."""
    first = experiments[0]
    settings, inputs = first.settings, first.inputs
    is_generated = isinstance(settings.graph, str) and _name(settings.graph) in GENERATORS
    values = (
        default_values(e.variant for e in experiments)
        if settings.values is None
        else settings.values
    )
    is_recipe = isinstance(values, str) and _name(values) in _RECIPES
    is_recipe = is_recipe and values not in inputs.network.node_attributes
    # Events that a process added on the way are known only from the run itself.
    events = applied if list(applied) != first.events[: len(applied)] else settings.events
    return {
        "version": SCENARIO_VERSION,
        "network": settings.graph if is_generated else network_table(inputs.network),
        "largest_component": settings.largest_component if is_generated else None,
        "values": values if is_recipe else inputs.values,
        "node_weights": inputs.node_weights,
        "variants": [_variant(experiment) for experiment in experiments],
        "trials": trials,
        "seed": settings.seed,
        "engine": settings.engine,
        "theory": settings.theory,
        "stopping": {name: getattr(settings, name) for name in ("tol", "steps", "time", "stop")},
        "links": None if settings.is_ideal and not events else _links(first),
        "events": [event_table(event) for event in events] or None,
    }


_RECIPES = ("gaussian", "uniform", "spike", "ramp", "degree", "integers")


def _name(spec: str) -> str:
    return spec.partition(":")[0].strip()


def network_table(network: Network) -> dict[str, Any]:
    weights = network.edge_attributes.get("weight")
    is_numbered = isinstance(network.labels, range) and network.labels == range(network.n)
    return {
        "name": network.name,
        "nodes": network.labels if is_numbered else _Labels(network.labels),
        "links": network.ends,
        "weights": weights if weights is not None and weights.dtype.kind == "f" else None,
        "positions": network.positions,
    }


class _Labels(Sequence[Any]):
    """Labels as TOML can hold them, converted only if the scenario is written."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self._labels = labels

    def __len__(self) -> int:
        return len(self._labels)

    def __getitem__(self, index: Any) -> Any:
        return _label(self._labels[index])


def _label(label: Hashable) -> Any:
    value = plain(label)
    return value if type(value) in (int, str) else str(label)


def event_table(event: Event) -> dict[str, Any]:
    details = dict(event.details)
    for name in details.keys() & {"edge", "nodes", "neighbours"}:
        details[name] = [_label(label) for label in details[name]]
    if "node" in details:
        details["node"] = _label(details["node"])
    return {"kind": event.kind, "time": event.time, **details}


def _links(experiment: Experiment) -> dict[str, Any]:
    links, network = experiment.settings.links, experiment.method.constraints.network

    def reads_data(given: Any) -> bool:
        return _name(given) == "edge" if isinstance(given, str) else not isinstance(given, float)

    rates = experiment.clock_rates
    return {
        **vars(links),
        "latency": links.latency_on(network).scales if reads_data(links.latency) else links.latency,
        "loss": links.loss_on(network).when_good if reads_data(links.loss) else links.loss,
        "clock_rates": None if rates is None else rates[: experiment.inputs.network.n],
    }


def _variant(experiment: Experiment) -> str | dict[str, Any]:
    """A spec; or a table, if an option is data or names some."""
    variant, rows = experiment.variant, experiment.method.constraints
    given = {**variant.options} if variant.spec.positional else dict(variant.spec.options)
    name, build = variant.spec.name, variant.build
    if not build.__module__.startswith("gossip."):
        own_name = name.rpartition(":")[2] if ":" in name else build.__name__
        name = f"{Path(build.__code__.co_filename).resolve()}:{own_name}"
        return {"name": name, **given}
    data: dict[str, Any] = {}
    chosen = given.get("probabilities", "uniform")
    if not isinstance(chosen, str) or chosen not in PROBABILITIES:
        data["probabilities"] = rows.relative_rates
    if not isinstance(part := given.get("subgraph"), str | None) or part not in _TREES:
        data["subgraph"] = [[_label(end) for end in edge] for edge in rows.edges]
    if rows.custom:
        data["rows"] = rows.A.toarray()
    return {"name": name, **given, **data} if data else str(variant)


_TREES = (None, "spanning-tree", "tree")
