"""One line of a comparison: a variant's trials at one point of a sweep, and their statistics."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.medians import interval_columns
from gossip.core.options import Document
from gossip.core.status import Status
from gossip.core.streams import stream_keys
from gossip.core.trace import fitted_decay
from gossip.files.json_values import plain
from gossip.runs.exact import ExactProblem
from gossip.studies.gathering import Gathering
from gossip.studies.outcomes import NETWORK, Outcomes
from gossip.variants.bits import Tariff
from gossip.variants.rates import Rate
from gossip.world.clocks.wake_times import wake_times

Cost = Literal["messages", "steps", "time", "bits"]
COSTS: tuple[Cost, ...] = ("messages", "steps", "time", "bits")
LOW, HIGH = 0.05, 0.95

_POINTS = 150
_SETTLED = [str(status) for status in (Status.WRONG_CONSENSUS, Status.STALLED, Status.OFFSET)]


class Band(NamedTuple):
    """The error over trials against a cost. NaN where ended trials leave a statistic unknown."""

    cost: Floats
    median: Floats
    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class TrialSet:
    variant: str
    point: Document
    network: str
    nodes: int
    edges: int
    engine: str
    tol: float
    succeeded: bool
    rate: Rate | None
    wake_ups_per_time: float | None  # None for rounds
    events: Sequence[tuple[float, str]]  # those that come at the same time in every trial
    gathering: Gathering
    exact: ExactProblem | Floats | None  # `expected`, or what it is worked out from
    tariff: Tariff | None = None  # None in a comparison of format 1, which did not count bits
    figures: Mapping[str, float | None] = field(default_factory=dict)  # that parts add, as medians
    key: str | None = None  # by which a study knows these trials again

    def paid(self, outcomes: Outcomes, cost: Cost) -> Floats:
        """By each of these trials, in all."""
        if cost == "bits":
            return self._bits(outcomes, outcomes.messages)
        return np.asarray(getattr(outcomes, cost))

    @property
    def outcomes(self) -> Outcomes:
        return self.gathering.whole

    @property
    def ends(self) -> Outcomes:
        """The `finished` trials, without their curves."""
        return self.gathering.ends

    @cached_property
    def finished(self) -> Outcomes:
        """The trials that statistics count. One that Ctrl-C cut off says nothing of its cost."""
        return self.outcomes.finished()

    @cached_property
    def has_own_stop(self) -> bool:
        """Whether tol applied to a measure, and so says nothing of the error."""
        return str(Status.REACHED) in self.gathering.statuses

    @cached_property
    def expected(self) -> Floats | None:
        """Rows of steps, and the exact E[error] at each. Only a figure or a save pays for it."""
        if not isinstance(self.exact, ExactProblem):
            return self.exact
        last = self.ends.steps.max(initial=0)
        steps = np.unique(np.round([*np.linspace(0, last, 80), *np.geomspace(1, last or 1, 40)]))
        curve = self.exact.at(steps) if last else None
        return None if curve is None else np.array([steps, curve])

    @property
    def disconnected(self) -> int | None:
        """The draws that were passed over, if each trial has drawn its network."""
        counts = self.ends.of_networks.get("disconnected")
        return None if counts is None else int(counts.sum())

    @property
    def decay_note(self) -> str | None:
        """Why the predicted decay is not simply this method's own guarantee, if it is not."""
        return self.rate.note if self.rate and self.rate.predicted_decay is not None else None

    @cached_property
    def result(self) -> Document:
        """A trial that did not converge has an infinite cost; a quantile that meets one is None."""
        outcomes, rate = self.ends, self.rate
        costs = {}
        to_tol: dict[str, Floats] = {
            k: np.where(outcomes.converged, self.paid(outcomes, k), np.inf) for k in COSTS
        }
        for cost, paid in to_tol.items():
            paid.sort()
            for name, share in (("median", 0.5), ("low", LOW), ("high", HIGH)):
                costs[f"{name}_{cost}"] = _quantile(paid, share) if len(paid) else None
        row: Document = plain(
            {
                **self.point,
                **{name: getattr(self, name) for name in ("variant", "nodes", "edges", "engine")},
                "trials": len(self.gathering.seeds),
                "converged": outcomes.converged.sum(),
                **costs,
                "mean_error": _mean(outcomes.error),
                "mean_bias": _mean(np.abs(outcomes.bias)),
                "fitted_decay": self._fitted_decay,
                "decay": rate.predicted_decay if rate else None,
                "rho": rate.rho if rate else None,
                "decay_note": self.decay_note,
                "statuses": self.gathering.statuses,
                **({} if self.disconnected is None else {"disconnected": self.disconnected}),
                **self._at_the_end(),
                **self.medians,
                **self.figures,
                **interval_columns({**to_tol, **self._totals, **self._last_measures}),
            }
        )
        return row

    @cached_property
    def medians(self) -> dict[str, float | None]:
        """The figures that parts add, and where the measures ended."""
        lasts = self._last_measures.items()
        return {
            **{name: each for name, each in self.figures.items() if not name.startswith("ci_")},
            **{f"median_{k}": float(np.median(v)) if len(v) else math.nan for k, v in lasts},
        }

    def measure_band(self, name: str, cost: Cost) -> Band:
        """On the costs of `band`. A trial that has ended keeps its last value."""
        outcomes, paid = self.finished, self._curve(cost)
        if not len(lengths := outcomes.lengths):
            return Band(*np.empty((5, 0)))
        grid = self._grid(paid[:, : lengths.max()], cost)
        curves = zip(paid, outcomes.measures[name], lengths, strict=True)
        values = np.array([_interpolated(grid, p[:n], v[:n]) for p, v, n in curves])
        return Band(grid, *_statistics(np.sort(values, axis=0)))

    def band(self, cost: Cost) -> Band:
        """Every finished trial counts at every cost, so that quick ones do not bias the late part.

        After its end, a trial that has settled keeps its error, and a converged one is known only
        to be within tol. A statistic is given as far as that leaves it certain to 1%.
        """
        outcomes, paid = self.finished, self._curve(cost)
        lengths = outcomes.lengths
        if not len(lengths):
            return Band(*np.empty((5, 0)))
        grid = self._grid(paid[:, : lengths.max()], cost)
        logs = np.log(np.clip(np.nan_to_num(outcomes.curve_error, nan=np.inf), 1e-300, 1e300))
        curves = zip(paid, logs, lengths, strict=True)
        errors = np.exp([self._between_rows(grid, p[:n], e[:n]) for p, e, n in curves])
        has_ended = grid > paid[np.arange(len(paid)), lengths - 1, None]
        is_final = np.isin(outcomes.status, _SETTLED) | (
            outcomes.converged & ((outcomes.error > self.tol) | self.has_own_stop)
        )
        is_open = has_ended & ~is_final[:, None]
        least = np.where(is_open, 0.0, errors)
        most = np.where(is_open & ~outcomes.converged[:, None], np.inf, errors)
        lower, upper = (_statistics(np.sort(each, axis=0)) for each in (least, most))
        return Band(grid, *np.where(upper <= 1.01 * lower, upper, np.nan))

    def cost_per_step(self, cost: Cost) -> float:
        """The average, for drawing theory, which counts steps, against another cost."""
        return float(np.sum(self.paid(self.ends, cost)) / max(1, np.sum(self.ends.steps)))

    @property
    def _fitted_decay(self) -> float | None:
        converged = self.ends.converged
        if self.events or not len(converged) or not (self.succeeded or converged.all()):
            return None
        band = replace(self, gathering=self.gathering.sample).band("steps")
        return fitted_decay(band.cost, band.median)

    @property
    def _last_measures(self) -> dict[str, Floats]:
        finals = {name: self.ends.final(name) for name in self.ends.measures}
        return {name: each[~np.isnan(each)] for name, each in finals.items()}

    @property
    def _totals(self) -> dict[str, Floats]:
        """What the finished trials spent and the errors that they left, converged or not."""
        spent = {f"spent_{cost}": self.paid(self.ends, cost) for cost in COSTS}
        return {**spent, "error": np.nan_to_num(self.ends.error, nan=np.inf, posinf=np.inf)}

    def _at_the_end(self) -> dict[str, float | None]:
        ends, count = self._totals, len(self.ends.seed)
        band = np.quantile(ends["error"], [LOW, HIGH], method="nearest") if count else (None, None)
        return {
            **{f"median_{k}": float(np.median(v)) if count else None for k, v in ends.items()},
            **dict(zip(("low_error", "high_error"), band, strict=True)),
        }

    def _between_rows(self, grid: Floats, paid: Floats, logs: Floats) -> Floats:
        """A last step may fall far below tol, even to zero, but the line meets tol only there."""
        if (
            len(logs) < 2
            or self.has_own_stop
            or not logs[-1] < (log_tol := np.log(max(self.tol, 1e-300))) < logs[-2]
        ):
            return np.asarray(np.interp(grid, paid, logs))
        towards_tol = np.interp(grid, paid, np.append(logs[:-1], log_tol))
        return np.asarray(np.where(grid < paid[-1], towards_tol, logs[-1]))

    def _bits(self, outcomes: Outcomes, messages: Floats) -> Floats:
        if outcomes.networks.size:
            return Tariff(*outcomes.networks.T[len(NETWORK) :]).bits(messages.T).T
        return self.tariff.bits(messages) if self.tariff else np.full(messages.shape, np.nan)

    def _curve(self, cost: Cost) -> Floats:
        if cost == "bits":
            return self._bits(self.finished, self.finished.curve_messages)
        curve: Floats = getattr(self.finished, f"curve_{cost}")
        steps = self.finished.curve_steps
        if curve.shape == steps.shape:
            return curve
        if self.wake_ups_per_time is None:
            return steps
        keys, counts = (
            stream_keys(self.finished.seed, "clock"),
            np.nan_to_num(steps).astype(np.int64),
        )
        parts = (slice(first, first + 200) for first in range(0, len(keys), 200))
        times = np.concatenate([wake_times(keys[part, None], counts[part]) for part in parts])
        nodes = self.finished.of_networks.get("nodes")  # each of which wakes at the rate 1
        rates = self.wake_ups_per_time if nodes is None else nodes[:, None]
        return np.where(np.isnan(steps), np.nan, times.reshape(steps.shape) / rates)

    def _grid(self, paid: Floats, cost: Cost) -> Floats:
        longest = paid[np.nanmax(paid, axis=1).argmax()]
        longest = longest[~np.isnan(longest)]
        if cost == "steps" and not self.events:
            return np.unique(longest)  # where all trials were measured, so nothing is interpolated
        jumps = (
            [t + nudge for t, _ in self.events for nudge in (-1e-9, 1e-9)] if cost == "time" else []
        )
        start, end = longest[0], longest[-1]  # a contact trace starts at its first meeting
        shares = np.geomspace(1e-5, 0.1, _POINTS // 2)  # for a logarithmic axis
        early = start + (end - start) * shares
        grid = np.unique([*early, *np.linspace(start, end, _POINTS), *jumps])
        return np.asarray(grid[(grid >= start) & (grid <= end)])


def _interpolated(grid: Floats, paid: Floats, values: Floats) -> Floats:
    """Between positive values it follows their logarithm, as most measures decay."""
    with np.errstate(all="ignore"):
        logs = np.interp(grid, paid, np.log(values))
    return np.where(np.isfinite(logs), np.exp(logs), np.interp(grid, paid, values))


def _mean(numbers: Floats) -> float | None:
    return float(numbers.mean()) if len(numbers) else None


def _statistics(ordered: Floats) -> Floats:
    median, low, high = (_quantile(ordered, share) for share in (0.5, LOW, HIGH))
    return np.array([median, ordered.mean(axis=0), low, high])


def _quantile(ordered: Floats, share: float) -> Floats:
    """NumPy's linear rule, but infinite rather than NaN beside an infinity."""
    whole, fraction = divmod(share * (len(ordered) - 1), 1)
    below = ordered[int(whole)]
    return np.asarray(
        (1 - fraction) * below + fraction * ordered[int(whole) + 1] if fraction else below
    )
