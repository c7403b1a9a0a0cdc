"""The unit of work in a comparison: some trials of one experiment.

How trials fall into pieces depends on the experiment alone, and never on the workers.
"""

import math
from dataclasses import dataclass
from threading import Event
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from gossip.core.status import Status
from gossip.core.streams import random_bits, stream_key
from gossip.core.trace import Recorder
from gossip.engines.building import compiled_engine
from gossip.jit import compiling
from gossip.runs.engine_choice import engine_name, expected_seconds, job_of
from gossip.runs.experiment import Experiment
from gossip.runs.tracking import Tracking
from gossip.studies.batch import Batch
from gossip.studies.outcomes import Outcomes

if TYPE_CHECKING:
    from gossip.engines.tight.engine import TightEngine

_NUMBERS_A_BATCH = 300_000
_ROWS_PER_E_FOLD = 16


@dataclass(frozen=True, eq=False)
class Piece:
    experiment: Experiment
    engine: str
    first: int
    count: int
    seconds: float  # a rough guess

    @property
    def seeds(self) -> NDArray[np.uint64]:
        """Trial 0 is the run of the seed itself; the others have seeds drawn from it."""
        seed = self.experiment.settings.seed
        trials = np.arange(self.first, self.first + self.count, dtype=np.uint64)
        drawn = random_bits(stream_key(seed, "trials"), trials) >> np.uint64(1)
        return np.where(trials == 0, np.uint64(seed), drawn)


def split(experiment: Experiment, trials: int) -> list[Piece]:
    """A piece is about a second's work, so that little is lost when a study is killed."""
    engine = engine_name(experiment, trials)
    with experiment.blaming_user():
        if engine == "compiled" and (experiment.variant.is_users or compiling.is_disabled()):
            engine = (
                "compiled"
                if compiled_engine(job_of(experiment), experiment.schedule(0))
                else "agents"
            )
    each = expected_seconds(experiment, engine)
    size = min(1 / each, _NUMBERS_A_BATCH / experiment.c.size)
    if each * trials > 0.02:  # enough work to share
        size = min(size, math.ceil(trials / 8))
    size = max(1, int(size))
    counts = {first: min(size, trials - first) for first in range(0, trials, size)}
    return [
        Piece(experiment, engine, first, count, each * count) for first, count in counts.items()
    ]


def run_piece(piece: Piece, cancel: Event | None = None) -> Outcomes:
    experiment, cancel = piece.experiment, cancel or Event()
    settings = experiment.settings
    with experiment.blaming_user(), np.errstate(over="ignore", invalid="ignore"):
        is_drawn = settings.order == "poisson" and not settings.contacts
        if (
            piece.engine == "compiled"
            and experiment.runs_tight
            and settings.stop == "error"
            and is_drawn
        ):
            schedule = experiment.schedule(piece.seeds)
            if engine := compiled_engine(job_of(experiment), schedule):
                batch = Batch(experiment, schedule, cast("TightEngine", engine), cancel)
                return batch.run(_recorder(experiment))
        trials = []
        for seed in piece.seeds:
            trials.append(_one_trial(piece, int(seed), cancel))
            if trials[-1].status[0] == Status.INTERRUPTED:
                return Outcomes.joined([*trials, Outcomes.unfinished(piece.seeds[len(trials) :])])
        return Outcomes.joined(trials)


def _one_trial(piece: Piece, seed: int, cancel: Event) -> Outcomes:
    tracking = Tracking(piece.experiment.reseeded(seed), seed, piece.engine)
    tracking.recorder, tracking.cancel = _recorder(piece.experiment), cancel
    status, trace = tracking.run()
    columns = [trace[name].astype(float) for name in ("step", "messages", "time", "error", "drift")]
    return Outcomes(
        np.array([seed], np.uint64),
        np.array([str(status)]),
        *(column[-1:] for column in columns),
        *(column[None] for column in columns[:-1]),
    )


def _recorder(experiment: Experiment) -> Recorder:
    settings = experiment.settings
    every = settings.record_every
    if not every and experiment.forecast.is_exhaustive and settings.steps:
        every = -(-settings.steps // 32)
    density = 4 * _ROWS_PER_E_FOLD if settings.has_changes else _ROWS_PER_E_FOLD
    return experiment.recorder(every, density)
