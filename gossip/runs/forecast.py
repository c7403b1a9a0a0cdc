"""How long a run may take: the limits that keep it from going on for ever, and guesses of work."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.driver import Limits, step_budget
from gossip.network.graph import Network
from gossip.runs.settings import Settings
from gossip.variants.method import Method
from gossip.variants.rates import Rate
from gossip.world.channels.links import LOGNORMAL

# A method with no known rate gets this many times the budget of pairwise steps.
_BENEFIT_OF_DOUBT = 100


@dataclass(frozen=True, eq=False)
class Forecast:
    settings: Settings
    method: Method
    rate: Rate | None  # on ideal links and Poisson clocks, whatever the run has
    clock_rates: Floats | None
    last_change: float  # the time of the last event, or of the signal's last row

    @property
    def is_exhaustive(self) -> bool:
        """With tol 0 and a limit, a run that can take steps goes all the way to that limit."""
        settings = self.settings
        has_limit = settings.steps is not None or settings.time is not None
        return settings.tol == 0 and has_limit and self._network.m > 0

    @property
    def limits(self) -> Limits:
        settings = self.settings
        return Limits(settings.tol, settings.steps, self._budget if settings.time is None else None)

    def time_budget(self, wake_ups_per_time: float) -> float:
        """The budget as time, stretched for the waits, losses and detours of failing links."""
        network, steps = self._network, self.settings.steps or 0
        waits = 1 + 8 * self._slowest * network.degrees.max() ** 2 * wake_ups_per_time / network.n
        stretch = (100 if self.settings.events else 10) * waits / self._least_delivered**3
        time = max(self._budget, 100 * steps) / wake_ups_per_time * stretch
        return float(self.settings.links.detection + time)

    @cached_property
    def every_chance(self) -> float:
        """The steps within which each link has surely carried a message and its reply."""
        rows = self.method.constraints
        if not rows.rows:
            return 0.0
        rarest = rows.probabilities[rows.probabilities > 0].min() / rows.network.degrees.max()
        if self.clock_rates is not None:
            rarest *= self.clock_rates.min() / self.clock_rates.max()
        return float(100 / (min(rarest, 1 / self._period) * self._least_delivered**2))

    @cached_property
    def full_pass(self) -> float:
        """The steps within which each row has all but surely fired."""
        rows, steps = self.method.constraints, float(self._period)
        if rows.rows and not self.method.in_rounds and not self._network.contacts:
            steps = 20 / rows.probabilities[rows.probabilities > 0].min()
        return steps / self._least_delivered**2

    @cached_property
    def settling_steps(self) -> float:
        """The steps in which an error that is going to fall should have fallen to rounding."""
        rates = self.clock_rates
        return step_budget(self._decay * (1 if rates is None else rates.min() / rates.mean()), 1.0)

    @cached_property
    def expected_messages(self) -> float:
        """A rough measure of one trial's work, in which a wasted wake-up counts as a message."""
        settings, network, each = self.settings, self._network, self.method.messages_per_step
        steps = -math.log(min(1.0, max(settings.tol, 1e-32))) / self._decay + self._steps_by(
            self.last_change
        )
        steps = math.inf if self.is_exhaustive else steps
        steps = min(steps, math.inf if settings.steps is None else settings.steps)
        if not settings.is_ideal and network.m:
            latency = settings.links.latency_on(network)
            steps *= 1 + 2 * latency.slow * float(latency.scales.mean())
            each /= (1 - float(settings.links.loss_on(network).rates.mean())) ** 2
        steps = min(steps, math.inf if settings.time is None else self._steps_by(settings.time))
        # Setting an agent up costs about as much as 50 messages.
        return steps * each + 50 * network.n

    @property
    def _network(self) -> Network:
        return self.method.constraints.network

    @property
    def _period(self) -> int:
        """The steps after which the meetings or the rounds' networks repeat."""
        network = self._network
        return len(network.contacts.times if network.contacts else network.rounds or [0])

    def _steps_by(self, time: float) -> float:
        if trace := self._network.contacts:
            span = max(trace.times[-1] - trace.times[0], 1e-9)
            return float(self._period * max(0.0, time - trace.times[0]) / span) or self._period
        return time * (1 if self.method.in_rounds else self._network.n)

    @cached_property
    def _decay(self) -> float:
        """The decay if known; otherwise that of pairwise steps, or at worst a floor under it."""
        rate, network, method = self.rate, self._network, self.method
        decay = 1 / (network.n**2 * max(1, network.m))
        if rate and rate.decay is not None:
            decay = rate.decay or 1.0  # rounds that oscillate have none at all
        elif rate and rate.lambda2:
            decay = rate.lambda2 / (2 * network.m)
        elif rate and rate.contraction is not None:
            decay = (1 - rate.contraction) / network.n
        elif method.constraints.model != "edges":
            decay *= decay
        if network.contacts:  # an edge may come only once in a pass
            decay *= network.m / self._period
        if method.reads_gradient and "step" in method.parameters:  # no faster than plain descent
            step = float(np.min(method.parameters["step"]))
            decay = min(decay, step * method.constraints.metric.flattest)
        return min(decay, 1 / self._period) * self._stubborn_share

    @property
    def _stubborn_share(self) -> float:
        """Holding a share of the nodes' weight leaves an eigenvalue of that share of lambda2."""
        if not self.method.overlays:
            return 1.0
        weights, stubborn = self.method.constraints.metric, self.method.overlays[0].pinned
        heaviness = weights.among(np.flatnonzero(stubborn)).flattest / weights.typical
        return float(stubborn.mean()) * min(1.0, heaviness)

    @cached_property
    def _budget(self) -> int:
        is_guaranteed = self.rate and self.rate.decay is not None and self.method.is_sda
        stretch = 1 if is_guaranteed and not self._network.contacts else _BENEFIT_OF_DOUBT
        return step_budget(self._decay / stretch, self.settings.tol)

    @cached_property
    def _least_delivered(self) -> float:
        return 1 - float(self.settings.links.loss_on(self._network).rates.max(initial=0))

    @cached_property
    def _slowest(self) -> float:
        """A long delay on the slowest link."""
        latency = self.settings.links.latency_on(self._network)
        typical = 1.0 if latency.shape == LOGNORMAL else 0.0  # its mean can exceed most delays
        return float(latency.scales.max(initial=0) * max(latency.slow, typical))
