"""What a comparison measured, and the tidy columns that follow from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gossip.core.arrays import Array
from gossip.core.errors import InputError
from gossip.core.options import Document
from gossip.core.specs import checked
from gossip.core.status import Status
from gossip.files.json_values import plain
from gossip.runs.saved_variants import OwnCode
from gossip.runs.stored_scenario import StoredScenario
from gossip.studies.scaling import series_of
from gossip.studies.trial_set import COSTS, Cost, TrialSet

FORMAT_VERSION = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComparisonInternals:
    """What the package's own views and saved form need of a comparison. It is not public."""

    measure: str  # what a sweep's figure shows: cost, bias, error, or a measure
    trial_sets: Sequence[TrialSet]
    scenario: StoredScenario
    code: Mapping[str, str]  # the text of each Python file that the scenario names
    own_code: OwnCode = field(default_factory=OwnCode)  # it is not saved
    fingerprint: str | None = None  # of the study that saved it
    format_version: int = FORMAT_VERSION  # of a loaded comparison, the one that it was saved with


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonRecord:
    """All of a `Comparison` that is saved, or computed from what is saved."""

    title: str
    cost: Cost  # what tables and figures show unless told otherwise
    internals: ComparisonInternals

    @property
    def results(self) -> list[Document]:
        """One row of statistics for each variant at each point of the sweep."""
        rows = [trial_set.result for trial_set in self.internals.trial_sets]
        blank = dict.fromkeys(name for row in rows for name in row)
        return [blank | row for row in rows]

    @cached_property
    def trials(self) -> dict[str, Array]:
        """Tidy columns, one row per trial: `pandas.DataFrame(comparison.trials)`."""
        return self._tidy(
            [
                {"trial": np.arange(len(trial_set.outcomes.seed))}
                | {name: getattr(trial_set.outcomes, name) for name in ("seed", "status")}
                | {cost: trial_set.paid(trial_set.outcomes, cost) for cost in COSTS}
                | {name: getattr(trial_set.outcomes, name) for name in ("error", "bias")}
                | {name: trial_set.outcomes.final(name) for name in trial_set.outcomes.measures}
                | trial_set.outcomes.of_networks
                for trial_set in self.internals.trial_sets
            ]
        )

    def curves(self, cost: str | None = None) -> dict[str, Array]:
        """Tidy columns of the error's median, mean and 5% and 95% quantiles against a cost.

        Each measure adds its median.
        """
        chosen = chosen_cost(self, cost)
        parts = []
        for trial_set in self.internals.trial_sets:
            band, names = trial_set.band(chosen)._asdict(), trial_set.outcomes.measures
            medians = {f"median_{k}": trial_set.measure_band(k, chosen).median for k in names}
            parts.append({chosen: band.pop("cost"), **band, **medians})
        return self._tidy(parts)

    @property
    def exponents(self) -> list[Document]:
        """For a sweep: each median cost that follows a power of the swept number, or of n."""
        return [
            {
                "series": line.label,
                "against": line.against,
                "cost": self.cost,
                "exponent": line.exponent,
            }
            for line in series_of(self.internals.trial_sets, "cost", self.cost)
            if line.exponent is not None
        ]

    @property
    def succeeded(self) -> bool:
        """Whether every trial converged, or reached a limit that the user set."""
        return all(trial_set.succeeded for trial_set in self.internals.trial_sets)

    @property
    def interrupted(self) -> bool:
        return any(
            Status.INTERRUPTED in trial_set.gathering.statuses
            for trial_set in self.internals.trial_sets
        )

    @cached_property
    def scenario(self) -> str:
        """A scenario file's text that reproduces this comparison."""
        return self.internals.scenario.whole_text

    def summary(self) -> Document:
        """What `gossip compare --json` prints."""
        figures: Document = plain(
            {
                "title": self.title,
                "cost": self.cost,
                "results": self.results,
                "exponents": self.exponents,
            }
        )
        return figures

    def _tidy(self, parts: list[Document]) -> dict[str, Array]:
        lengths = [len(next(iter(part.values()))) for part in parts]
        keys = [
            {**trial_set.point, "variant": trial_set.variant}
            for trial_set in self.internals.trial_sets
        ]
        return {
            **{name: np.repeat([key[name] for key in keys], lengths) for name in keys[0]},
            **{
                name: np.concatenate(
                    [
                        part.get(name, np.full(n, np.nan))
                        for part, n in zip(parts, lengths, strict=True)
                    ]
                )
                for name in dict.fromkeys(name for part in parts for name in part)
            },
        }


def chosen_cost(comparison: ComparisonRecord, cost: str | None) -> Cost:
    """The cost that was asked for, or else the comparison's own."""
    chosen: Cost = checked("cost", cost or comparison.cost, Cost)
    if chosen == "bits" and not all(each.tariff for each in comparison.internals.trial_sets):
        raise InputError("This comparison was saved before bits were counted. Run it again.")
    return chosen
