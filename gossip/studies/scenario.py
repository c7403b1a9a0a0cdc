"""Reads a scenario file into a plan. Every mistake in it is found before any trial runs."""

import os
import tomllib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gossip.core.errors import InputError
from gossip.core.specs import Spec
from gossip.files.inputs_read import PathLike, note_read
from gossip.files.sealed_arrays import Damaged, read_sealed
from gossip.files.text import read_text
from gossip.inputs.signals.signal import Signal
from gossip.network.generators import GENERATORS
from gossip.runs.scenario_writer import SCENARIO_VERSION
from gossip.runs.settings import Settings
from gossip.runs.stored_scenario import with_arrays
from gossip.studies.compare import Case, Plan
from gossip.studies.inline_network import inline_network
from gossip.studies.schema import Changes, InlineNetwork, Outputs, Scenario, validated
from gossip.studies.sweeps import expand
from gossip.variants.registry import resolve_variant
from gossip.variants.user_code import names_function, names_own_variant
from gossip.variants.variant import Variant
from gossip.world.channels.links import Links
from gossip.world.events import Event

_PASSED_ON = (
    *("seed", "engine", "theory", "record_every", "largest_component", "format", "radius"),
    *("column", "weight_column", "encoding", "decimal", "separator", "drop_nonpositive"),
    *("directed", "contacts", "order", "stubborn", "predict", "owner", "ridge"),
)
_FILE_OPTIONS = ("probabilities", "subgraph", "rows")


def read_scenario(
    file: PathLike, *, allow_code: bool, encoding: str | None = None
) -> tuple[Plan, Outputs]:
    text = read_text(Path(file), encoding)
    try:
        document = with_arrays(_parsed(text), partial(_saved_array, Path(file).parent))
        return plan_of(document, Path(file).parent, allow_code=allow_code)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def plan_of(document: dict[str, Any], folder: Path, *, allow_code: bool) -> tuple[Plan, Outputs]:
    """Paths in `document` are relative to `folder`."""
    version = document.get("version", SCENARIO_VERSION)
    if isinstance(version, int) and not 1 <= version <= SCENARIO_VERSION:
        raise InputError(
            f"It has version {version!r}, and this gossip reads up to {SCENARIO_VERSION}. "
            "Correct it, or upgrade gossip."
        )
    points = [(point, validated(each)) for point, each in expand(document)]
    reader = _Reader(folder, allow_code)
    cases = [reader.case(scenario, point) for point, scenario in points]
    first = points[0][1]
    return Plan(cases, first.outputs.cost, first.outputs.measure, first.title), first.outputs


def settings_of(document: dict[str, Any], folder: Path) -> Settings:
    """Of a scenario with no sweep. Its variants are not read, so no code is run."""
    return _Reader(folder, allow_code=False).settings(validated(document))


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"It is not valid TOML: {error}.") from None


def _saved_array(folder: Path, file: str, name: str) -> NDArray[Any]:
    note_read(folder / file)
    try:
        return read_sealed(folder / file)[name]
    except (Damaged, KeyError):
        raise InputError(
            f"It needs the array {name} of {folder / file}, which cannot be read. "
            "Keep that file beside the scenario, as it was saved."
        ) from None


class _Reader:
    def __init__(self, folder: Path, allow_code: bool) -> None:
        self._folder, self._allow_code = folder, allow_code

    def case(self, scenario: Scenario, point: Mapping[str, Any]) -> Case:
        settings = self.settings(scenario)
        variants = [self._variant(each) for each in scenario.variants]
        return Case.of(settings, variants, scenario.trials, point)

    def settings(self, scenario: Scenario) -> Settings:
        links = dict(scenario.links)
        links["clock_rates"] = self._data(links["clock_rates"])
        return Settings.of(
            self._network(scenario.network, directed=scenario.directed),
            self._data(scenario.values),
            node_weights=self._data(scenario.node_weights),
            signal=self._signal(scenario.signal),
            data=self._data(scenario.data),
            target=self._data(scenario.target),
            links=Links(**links),
            events=[Event(**dict(event)) for event in scenario.events],
            **dict(scenario.stopping),
            **{name: getattr(scenario, name) for name in _PASSED_ON},
        )

    def _signal(self, source: Any) -> Any:
        if not isinstance(source, Changes):
            return self._data(source)
        nodes = int(np.sum(np.equal(source.times, 0)))
        return Signal.of_changes(nodes, source.times, source.nodes, source.values)

    def _network(self, source: Any, *, directed: bool) -> Any:
        if isinstance(source, list):
            return [self._network(each, directed=directed) for each in source]
        if isinstance(source, InlineNetwork):
            return inline_network(source, directed=directed)
        return source if source.partition(":")[0] in GENERATORS else self._data(source)

    def _data(self, source: Any) -> Any:
        """A file's path from the scenario's folder; anything else as it is."""
        if not isinstance(source, str):
            return source
        path = self._folder / source
        # A file that exists only beside the working folder must be missed, not taken instead.
        return path if os.path.isfile(path) or os.path.isfile(source) else source

    def _code(self, reference: str) -> str:
        if not self._allow_code:
            raise InputError(
                f"It names Python code, {reference}, which would run with your rights. "
                "If you trust it, add --allow-code (allow_code=True)."
            )
        return os.path.join(self._folder, reference.strip())  # noqa: PTH118

    def _variant(self, source: str | dict[str, Any]) -> Variant:
        options = {"name": source} if isinstance(source, str) else dict(source)
        name = options.pop("name", None)
        if not isinstance(name, str):
            raise InputError('A variant\'s table needs a name, as in { name = "block", size = 4 }.')
        if names_own_variant(name):
            name = self._code(name)
        else:  # an option of one of ours may name a function
            given = {**Spec.parse(name).options, **options}
            options |= {k: self._code(v) for k, v in given.items() if names_function(v)}
        variant = resolve_variant(name, options)
        spec: Spec = variant.spec
        if variant.is_users:
            return variant
        files = {k: self._data(v) for k, v in variant.options.items() if k in _FILE_OPTIONS}
        files = {key: value for key, value in files.items() if isinstance(value, Path)}
        if "rows" in files:  # which may have been given by position
            spec = Spec(spec.name, (), spec.options)
        return variant.configured(spec.with_options(**files))
