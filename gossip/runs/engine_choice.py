"""Which engine a run gets, and what to do when a user's rule cannot be compiled."""

from gossip.engines.building import Job
from gossip.jit import compiling
from gossip.runs.experiment import Experiment
from gossip.world.state import World

# Messages a second, roughly.
_AGENTS, _EVENT_LOOP, _TIGHT_LOOP = 300_000, 10_000_000, 400_000_000
# Seconds until a compiled loop runs. Ours are compiled once for an installation, and then only
# loaded; a user's are compiled in each process. The state of the cache is not consulted, so that
# the same call always gets the same engine.
_TIGHT_START, _OUR_EVENT_START, _USERS_EVENT_START = 1.0, 2.0, 4.0


def engine_name(experiment: Experiment, trials: int = 1) -> str:
    """For `auto`, the engine that should end sooner."""
    if experiment.settings.engine != "auto":
        return experiment.settings.engine
    # A loop for whole vectors is compiled anew for each length.
    is_new = experiment.variant.is_users or experiment.method.sees_vectors
    start = _USERS_EVENT_START if is_new else _OUR_EVENT_START
    start = _TIGHT_START if experiment.runs_tight else start
    is_short = trials * expected_seconds(experiment, "agents") <= start
    return "agents" if is_short or compiling.is_disabled() else "compiled"


def expected_seconds(experiment: Experiment, engine: str) -> float:
    """For one trial, once started."""
    compiled = _TIGHT_LOOP if experiment.runs_tight else _EVENT_LOOP
    length, messages = experiment.c.shape[1], experiment.forecast.expected_messages
    if engine == "agents":  # NumPy's arithmetic is slow to start, and then fast
        is_plain = length == 1 and not experiment.method.sees_vectors
        return messages / _AGENTS * (1 if is_plain else 4 + length / 300)
    return messages / compiled * (5 + length / 20 if experiment.method.sees_vectors else length)


def job_of(experiment: Experiment, *, is_open: bool = False) -> Job:
    settings = experiment.settings
    return Job(
        experiment.variant,
        experiment.method,
        experiment.c,
        lambda: World(experiment.method, experiment.network, experiment.c, experiment.events),
        links=settings.links if is_open or not settings.is_ideal else None,
        is_tight=experiment.runs_tight,
    )
