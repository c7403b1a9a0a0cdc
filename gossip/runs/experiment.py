"""One variant on one network with its values, links and limits, ready to be run from any seed."""

import copy
import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gossip.consensus.constraints import Constraints
from gossip.consensus.spectra import UnresolvedSpectrum
from gossip.core.arrays import Floats
from gossip.core.errors import InputError, notice
from gossip.core.trace import Recorder
from gossip.inputs.values.node_values import positive_node_values
from gossip.jit.faults import blaming
from gossip.runs.forecast import Forecast
from gossip.runs.inputs import Inputs, load_inputs
from gossip.runs.observer import Aim, Observer
from gossip.runs.refusals import require_meaningful
from gossip.runs.settings import Settings
from gossip.variants.bits import Tariff
from gossip.variants.method import Method
from gossip.variants.rates import Rate, Theory, is_quickly_exact, withdrawn
from gossip.variants.registry import resolve_variant
from gossip.variants.stubborn import holding
from gossip.variants.user_code import notice_unseeded_randomness
from gossip.variants.variant import Setting, Variant
from gossip.world.clocks.schedule import Schedule
from gossip.world.clocks.scripted import Cycles, Meetings
from gossip.world.state import World
from gossip.world.timeline import definite, with_newcomers

# Up to here the rate takes about a second at most, and is computed unasked.
THEORY_NODES, THEORY_EDGES, _THEORY_MATRIX_ROWS = 10_000, 500_000, 4_000
_EXACT_NUMBERS = 100_000


class Experiment:
    def __init__(
        self, settings: Settings, variant: Variant, inputs: Inputs, *, is_quiet: bool = False
    ) -> None:
        assert inputs.values is not None
        self.settings, self.variant, self.inputs = settings, variant, inputs
        self.events = definite(settings.events, inputs.network, inputs.values, settings.seed)
        grown = with_newcomers(self.events, inputs.network, inputs.values, inputs.node_weights)
        self.network, self.values, self.node_weights = grown
        self.c = self.values.reshape(self.network.n, -1)
        self.method = self._built_method()
        require_meaningful(settings, variant, self.method, inputs)
        if settings.contacts == "once" and (trace := self.method.constraints.network.contacts):
            end, given = float(trace.times[-1]), settings.time
            if given is not None:  # on failing links, the last exchanges may finish in it
                end = min(end, given) if settings.links.are_ideal else given
            self.settings = replace(settings, time=end)
        if not is_quiet:
            self._give_notices()
        if self.events:  # a rehearsal finds a bad event before the run does
            world = World(self.method, self.network, self.c, self.events)
            for event in self.events:
                world.apply(event)

    @classmethod
    def of(cls, settings: Settings) -> "Experiment":
        variant = resolve_variant(settings.variant)
        return cls(settings, variant, load_inputs(settings, [variant]))

    def blaming_user(self) -> AbstractContextManager[None]:
        """Reports an exception in a user's own rules as bad input, with its line."""
        return blaming(self.variant.file) if self.variant.is_users else nullcontext()

    def reseeded(self, seed: int) -> "Experiment":
        """For a trial: the same values, with random events drawn anew."""
        if not any(event.rate for event in self.settings.events):
            return self
        settings = replace(self.settings, seed=seed)
        if any(event.kind == "join" for event in settings.events):
            trial = Experiment(settings, self.variant, self.inputs, is_quiet=True)
        else:  # the method, which may have been costly to build, stays as it is
            trial = copy.copy(self)
            trial.settings = settings
            vars(trial).pop("forecast", None)
            trial.events = definite(settings.events, self.network, self.values, seed)
        return trial

    def __getstate__(self) -> dict[str, Any]:
        """Workers get theory's results, without its factorisations or the user's graph object."""
        known: dict[str, Any] = {"_ideal_rate": self._ideal_rate, "row_decay": self.row_decay}
        known["settings"] = replace(self.settings, graph=None, values=None, variant=None)
        return {name: value for name, value in (vars(self) | known).items() if name != "theory"}

    @property
    def size(self) -> int:
        """The number of nonzeros that a measurement reads."""
        return self.network.n + 2 * self.method.constraints.network.m

    @property
    def signal_end(self) -> float | None:
        """The time of the signal's last row."""
        return float(self.inputs.signal.times.max(initial=0)) if self.inputs.signal else None

    @cached_property
    def forecast(self) -> Forecast:
        return Forecast(
            replace(self.settings, graph=None, values=None, variant=None),
            self.method,
            self._ideal_rate,
            self.clock_rates,
            last_change=max(self.events[-1].time if self.events else 0.0, self.signal_end or 0.0),
        )

    @property
    def exact_problem(self) -> tuple[Constraints, float, Floats] | None:
        """The rows, omega and initial deviations, if they quickly give the exact expected error."""
        is_quick = is_quickly_exact(self.method.constraints) and self.c.size <= _EXACT_NUMBERS
        if not (is_quick and self.method.is_sda and self.rate and self.rate.bound_factor):
            return None
        deviations = self.observer.deviations(self.c.T).T
        return self.method.constraints, self.method.parameters["omega"], deviations

    @cached_property
    def theory(self) -> Theory:
        return Theory(self.method)

    @property
    def tariff(self) -> Tariff:
        faults = replace(self.settings.links, clock_rates=None)
        return self.method.tariff(self.c.shape[1], can_fail=not faults.are_ideal)

    @property
    def stubborn(self) -> Any:
        return self.method.overlays[0].pinned if self.method.overlays else None

    @property
    def aim(self) -> Aim:
        return Aim(self.stubborn, self.inputs.target)

    @cached_property
    def observer(self) -> Observer:
        """For the network as a whole, before any event."""
        return Observer(self.method.constraints, self.c.T, self.aim)

    @cached_property
    def clock_rates(self) -> Floats | None:
        given = self.settings.links.clock_rates
        if given is None:
            return None
        rates = positive_node_values(
            self.inputs.network,
            given,
            "clock rates",
            seed=self.settings.seed,
            **self.inputs.reading,
        )
        return np.concatenate([rates, np.ones(self.network.n - len(rates))])

    def recorder(self, every: int | None, density: int = 64) -> Recorder:
        # A round reads the whole network, as a measurement does.
        width = 1 if self.method.in_rounds else self.c.shape[1]
        return Recorder(self.size, every, self.settings.steps, density, width)

    def schedule(self, seeds: ArrayLike) -> Schedule:
        if trace := self.method.constraints.network.contacts:
            return Meetings(self.method, seeds, trace, repeats=self.settings.contacts == "repeat")
        if self.settings.order == "cycle":
            return Cycles(self.method, seeds)
        return Schedule(self.method, seeds, self.clock_rates)

    @cached_property
    def rate(self) -> Rate | None:
        """What theory says of this very run. None where it is neither asked for nor cheap."""
        settings, rate = self.settings, self._ideal_rate
        if rate is None:
            return None
        if departure := self._departure_from_theory:
            return withdrawn(rate, f"No rate is guaranteed {departure}.")
        if settings.is_ideal or rate.decay is None:
            return rate
        if settings.signal is not None:
            note = "While the signal moves, rho is a reference and not a bound."
            return replace(rate, bound_factor=None, steps_bound=None, note=note)
        if settings.links.noise:
            note = "On noisy links the error has a floor, and rho is a reference until it is near."
            return replace(rate, bound_factor=None, steps_bound=None, note=note)
        note = "On links that are not ideal, rho is a reference and not a guarantee."
        return replace(rate, bound_factor=None, note=note)

    @cached_property
    def row_decay(self) -> float | None:
        """What the certificate divides by, if there is a certificate."""
        has_certificate = self.rate and self.method.has_duals and not self.settings.has_changes
        try:
            return self.theory.row_decay if has_certificate else None
        except UnresolvedSpectrum:
            if self.settings.stop == "certificate":
                raise
            return None

    @property
    def freeze_step(self) -> float:
        """From here on, a run that changes nothing has had every chance to."""
        may_freeze = self.variant.is_users or self.aims_elsewhere
        return self.forecast.every_chance if may_freeze and self.network.m else math.inf

    @property
    def aims_elsewhere(self) -> bool:
        """Whether the values may rightly go elsewhere than to the target."""
        is_aimed = self.stubborn is not None or self.inputs.target is not None
        return is_aimed or self.variant.offset is not None

    @property
    def runs_tight(self) -> bool:
        """Whether the compiled engine needs no messages for it."""
        method = self.method
        is_told_whom = self.settings.contacts is not None and not method.draws_rows
        needs_messages = is_told_whom or method.sees_vectors or not method.has_tight_loop
        return self.settings.is_ideal and not needs_messages

    @property
    def keeps_its_sum(self) -> bool:
        """Whether ideal links are known to leave no bias, however it looks on the way."""
        variant = self.variant
        return not variant.is_users and variant.conserves is not None and not self.aims_elsewhere

    @cached_property
    def _ideal_rate(self) -> Rate | None:
        settings, network = self.settings, self.network
        is_asked = settings.theory or settings.stop == "certificate"
        is_cheap = network.n <= THEORY_NODES and network.m <= THEORY_EDGES
        if self.inputs.matrices is not None:
            is_cheap = self.c.size <= _THEORY_MATRIX_ROWS
        # A run that will never come to rest needs the rate to know when it has had time enough.
        is_needed = bool(settings.links.noise or settings.stubborn)
        if not is_asked and (settings.theory is False or not (is_cheap or is_needed)):
            return None
        theory = Theory(replace(self.method, overlays=())) if settings.stubborn else self.theory
        try:
            return theory.rate(network, str(self.variant), settings.tol, with_exact=False)
        except UnresolvedSpectrum as error:
            if is_asked:
                raise
            notice(f"{error} The run goes on without it.")
            return None

    @property
    def _departure_from_theory(self) -> str | None:
        settings = self.settings
        departures = {
            "when a trace sets the meetings": settings.contacts,
            "when nodes wake in cycles": settings.order == "cycle",
            "with stubborn nodes": settings.stubborn,
            "towards a target of your own": settings.target is not None,
        }
        return next((words for words, applies in departures.items() if applies), None)

    def _built_method(self) -> Method:
        inputs, newcomers = self.inputs, self.network.n - self.inputs.network.n
        if newcomers and inputs.target is not None and inputs.target.shape[1] > 1:
            raise InputError("The target has no entry for a node that joins. Give one for all.")
        if newcomers and inputs.matrices is not None:
            raise InputError("A node that joins has no data or matrix. Let one crash and recover.")
        with self.blaming_user():
            method = self.variant.method(
                Setting(
                    self.network, self.node_weights, self.values, inputs.reading, inputs.matrices
                )
            )
        if inputs.stubborn is None:
            return method
        return replace(method, overlays=(holding(np.pad(inputs.stubborn, (0, newcomers))),))

    def _give_notices(self) -> None:
        variant = self.variant
        if variant.is_users:
            notice_unseeded_randomness(variant, self.method)
        if variant.may_diverge and not self.settings.is_ideal:
            notice(
                f"{variant} can diverge on these links: {variant.may_diverge}. "
                "For a method that cannot, use pairwise."
            )
