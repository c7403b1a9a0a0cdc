"""Experiments written back as settings to read, and as a scenario that needs no other data file."""

import os
import zlib
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from gossip.consensus.edges import TREE_NAMES
from gossip.consensus.probabilities import NAMES as PROBABILITIES
from gossip.core.arrays import Floats
from gossip.files.json_values import plain
from gossip.inputs.signals.signal import Signal
from gossip.inputs.values.node_values import RECIPES
from gossip.network.generators import GENERATORS
from gossip.network.graph import Network
from gossip.runs.experiment import Experiment
from gossip.runs.inputs import Inputs, default_values
from gossip.runs.stored_scenario import StoredScenario
from gossip.variants.variant import Variant
from gossip.world.events import Event

SCENARIO_VERSION = 2

# `slowest` is written out instead, since an eigenvector can differ between machines.
_RECIPES = (*RECIPES, "integers")


def described(experiment: Experiment) -> dict[str, Any]:
    """Every setting; data that was passed as an object shows as `given`."""
    settings = experiment.settings
    words = {each.name: _in_words(getattr(settings, each.name)) for each in fields(settings)}
    options = experiment.variant.options
    description: dict[str, Any] = plain(
        {
            **words,
            "values": words["values"]
            or (None if words["signal"] or words["data"] else default_values([experiment.variant])),
            "stubborn": _stubborn(experiment.inputs) or [],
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
    is_generated = is_generated and not settings.links.attribute_of("loss", "delivery")
    values = (
        default_values(e.variant for e in experiments)
        if settings.values is None
        else settings.values
    )
    is_recipe = isinstance(values, str) and _name(values) in _RECIPES
    is_recipe = is_recipe and settings.data is None and values not in inputs.network.node_attributes
    # Events that a process added on the way are known only from the run itself.
    events = applied if list(applied) != first.events[: len(applied)] else settings.events
    return {
        "version": SCENARIO_VERSION,
        "network": settings.graph if is_generated else _Later(partial(_network, inputs.network)),
        "largest_component": settings.largest_component if is_generated else None,
        "directed": (is_generated and settings.directed) or None,
        "contacts": settings.contacts,
        "order": None if settings.order == "poisson" else settings.order,
        "values": None if inputs.signal else values if is_recipe else inputs.values,
        "signal": inputs.signal and _Later(partial(_signal, inputs.signal)),
        "stubborn": _stubborn(inputs),
        "target": _target(inputs),
        "node_weights": inputs.node_weights if inputs.matrices is None else inputs.matrices,
        "variants": [_variant(experiment) for experiment in experiments],
        "trials": trials,
        "seed": settings.seed,
        "engine": settings.engine,
        "theory": settings.theory,
        "record_every": settings.record_every,
        "stopping": {name: getattr(settings, name) for name in ("tol", "steps", "time", "stop")},
        "links": None if settings.is_ideal and not events else _links(first),
        "events": [event_table(event) for event in events] or None,
    }


def _name(spec: str) -> str:
    return spec.partition(":")[0].strip()


def resolved_cases(
    cases: Sequence[tuple[Sequence[Experiment], int, Mapping[str, Any]]],
) -> dict[str, Any]:
    """One scenario for (experiments, trials, point) triples, stating once what they share."""
    each = [resolved_scenario(experiments, trials) for experiments, trials, _ in cases]
    if not cases[0][2]:
        return each[0]
    shared = {
        key: value
        for key, value in each[0].items()
        if len({StoredScenario({key: scenario[key]}).text for scenario in each}) == 1
    }
    own = ({k: v for k, v in scenario.items() if k not in shared} for scenario in each)
    return {
        **shared,
        "cases": [{"point": c[2], **rest} for c, rest in zip(cases, own, strict=True)],
    }


def code_files(variants: Iterable[Variant]) -> dict[str, str]:
    """The text of each file that holds a user's variant, by the name that its copy gets."""
    files = (Path(variant.file) for variant in variants if variant.is_users)
    return {_copy_name(file): _source(file) for file in files if file.is_file()}


def own_variants(experiments: Iterable[Experiment]) -> dict[int, Variant]:
    """Users' variants by position, so that a replay can run them again without reading code."""
    return _Unpickled({k: e.variant for k, e in enumerate(experiments) if e.variant.is_users})


class _Unpickled(dict[int, Variant]):
    """Pickles as empty: a user's functions may not pickle at all, and a result must."""

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, ()


def write_scenario(folder: Path, text: str, code: Mapping[str, str]) -> None:
    for name, content in {"scenario.toml": text, **code}.items():
        (folder / Path(name).name).write_bytes(content.encode(errors="surrogateescape"))


def _source(file: Path) -> str:
    return file.read_bytes().decode(errors="surrogateescape")


def _copy_name(file: Path) -> str:
    """With a checksum, so that two files of one name stay two, and no original is overwritten."""
    if not file.is_file():
        return f"{file.stem}.py"
    suffix = f"-{zlib.crc32(file.read_bytes()):08x}"
    return f"{file.stem.removesuffix(suffix)}{suffix}.py"


class _Later(Mapping[str, Any]):
    """A scenario's table that costs nothing unless it is written out."""

    def __init__(self, make: Callable[[], dict[str, Any]]) -> None:
        self._make = make

    @cached_property
    def _table(self) -> dict[str, Any]:
        return self._make()

    def __getitem__(self, key: str) -> Any:
        return self._table[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)


def _network(network: Network) -> dict[str, Any]:
    labels, weights = _labels(network), network.edge_attributes.get("weight")
    is_usable = weights is not None and weights.dtype.kind == "f" and np.isfinite(weights).all()
    return {
        "name": network.short_name,
        "directed": network.directed or None,
        "nodes": labels,
        "edges": [[labels[i], labels[j]] for i, j in network.ends.tolist()],
        "weights": weights if is_usable else None,
        "positions": network.positions,
        "rounds": network.rounds,
        "meetings": network.contacts and dict(vars(network.contacts)),
    }


def _signal(signal: Signal) -> dict[str, Any]:
    return signal.changes()._asdict()


def _stubborn(inputs: Inputs) -> list[Any] | None:
    if inputs.stubborn is None:
        return None
    labels = _labels(inputs.network)
    return [labels[i] for i in np.flatnonzero(inputs.stubborn)]


def _target(inputs: Inputs) -> Any:
    """In the shape of the values, or of one node's."""
    if inputs.target is None or inputs.values is None:
        return None
    is_shared = inputs.target.shape[1] == 1
    return inputs.target.T.reshape(inputs.values.shape[is_shared:])


def _labels(network: Network) -> list[Any]:
    """Labels that share a text, as 1.5 and "1.5" do, are told apart by their position."""
    labels = [_label(label) for label in network.labels]
    if len(set(labels)) == len(labels):
        return labels
    counts = Counter(labels)
    return [f"{label} ({i})" if counts[label] > 1 else label for i, label in enumerate(labels)]


def _label(label: Hashable) -> Any:
    value = plain(label)
    return value if type(value) in (int, str) else str(label)


def event_table(event: Event) -> dict[str, Any]:
    details = dict(event.details)
    for name in details.keys() & {"edge", "nodes", "neighbours"}:
        details[name] = [_label(label) for label in details[name]]
    if "value" in details:
        details["value"] = np.array(details["value"], float).tolist()
    if "node" in details:
        details["node"] = _label(details["node"])
    return {"kind": event.kind, "time": event.time, **details}


def _links(experiment: Experiment) -> dict[str, Any]:
    links, network = experiment.settings.links, experiment.method.constraints.network

    def reads_data(given: Any) -> bool:
        is_named = isinstance(given, str) and _name(given) in ("edge", "delivery")
        return is_named or not isinstance(given, str | float)

    def by_edge(numbers: Floats) -> Floats:
        return numbers if np.ptp(numbers, axis=1).any() else numbers[:, 0]

    rates = experiment.clock_rates
    return {
        **vars(links),
        "latency": by_edge(links.latency_on(network).scales)
        if reads_data(links.latency)
        else links.latency,
        "loss": by_edge(links.loss_on(network).when_good) if reads_data(links.loss) else links.loss,
        "clock_rates": None if rates is None else rates[: experiment.inputs.network.n],
    }


def _variant(experiment: Experiment) -> str | dict[str, Any]:
    """A spec; or a table, if an option is data or names some."""
    variant, rows = experiment.variant, experiment.method.constraints
    given = {**variant.options} if variant.spec.positional else dict(variant.spec.options)
    name = variant.spec.name
    if variant.users_function is not variant.build and ":" not in name:
        function = variant.users_function
        reference = f"{_copy_name(Path(variant.file))}:{function.__name__}"
        return {"name": name} | {k: reference if v is function else v for k, v in given.items()}
    if variant.is_users:
        own_name = name.rpartition(":")[2] if ":" in name else variant.build.__name__
        return {"name": f"{_copy_name(Path(variant.file))}:{own_name}", **given}
    data: dict[str, Any] = {}
    chosen = given.get("probabilities", "uniform")
    if not isinstance(chosen, str) or chosen not in PROBABILITIES:
        data["probabilities"] = rows.relative_rates
    if not isinstance(part := given.get("subgraph"), str | None) or part not in (None, *TREE_NAMES):
        data["subgraph"] = [[_label(end) for end in edge] for edge in rows.edges]
    if rows.custom:
        data["rows"] = rows.A.toarray()
    return {"name": name, **given, **data} if data else str(variant)
