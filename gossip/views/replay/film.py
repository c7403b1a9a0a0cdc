"""A run as frames to play: one for each of its first steps, and ever fewer from there on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gossip.core.arrays import Flags, Floats
from gossip.core.errors import InputError
from gossip.core.status import Status
from gossip.core.trace import Trace
from gossip.network.graph import Network
from gossip.runs.experiment import Experiment
from gossip.sda.theory.bounds import contraction
from gossip.variants.rates import expected_curve, is_quickly_exact
from gossip.views.layout import layout
from gossip.views.replay.camera import Camera, has_flows
from gossip.views.replay.opening import Flight, film_opening, links_down_at_the_start
from gossip.world.events import Event

MAX_NODES, MAX_EDGES = 2_000, 5_000
MAX_NUMBERS = 1_000_000  # in all the nodes' vectors
# Colours fade once the values are within this many times the distance at which a run ends.
_FADING = 30


@dataclass(frozen=True)
class Budget:
    """For one film: its size in a page, its single frames, and the settings of its `Camera`."""

    size: float = 2_700_000
    opening: int = 1_000
    work: float = math.inf
    density: int = 48

    def shared_by(self, films: int) -> "Budget":
        return replace(self, size=self.size / films, work=self.work / films)


@dataclass(frozen=True, eq=False)
class Film:
    """`frames` has the columns of `Camera`. The first `opening` of them leave out nothing.

    `network` has the edges that work at some time.
    """

    title: str
    experiment: Experiment
    network: Network
    status: Status
    is_cut_short: bool
    frames: Trace
    opening: int
    flights: Sequence[Flight]
    events: Sequence[Event]
    budget: Budget
    remark: str | None = None
    obstacle: str | None = None  # why it has only its first frame

    @property
    def steps(self) -> int:
        return int(self.frames["step"][-1])

    def spent(self, cost: str) -> Floats:
        """The steps, the time or another cost up to each frame."""
        return self.frames["step" if cost == "steps" else cost]

    @property
    def follows_clock(self) -> bool:
        """Whether the run's time is that of the user's own data."""
        return self.network.contacts is not None or self.experiment.inputs.signal is not None

    @cached_property
    def stubborn(self) -> Flags:
        flags = self.experiment.stubborn
        return np.zeros(self.network.n, bool) if flags is None else flags

    @cached_property
    def present(self) -> Flags:
        """For each frame, the edges that the network has in its round."""
        rounds = self.network.rounds or [np.arange(self.network.m)]
        by_round = np.array([np.isin(np.arange(self.network.m), edges) for edges in rounds])
        numbers = np.maximum(np.ceil(self.frames["time"]) - 1, 0).astype(int)
        return np.asarray(by_round[numbers % len(rounds)])

    @cached_property
    def reach(self) -> Floats:
        """For each frame, how far from its target a value gets the fullest colour."""
        targets, live = self.frames["targets"], self.frames["live"] & ~self.stubborn

        def farthest(values: Floats) -> Floats:
            distances = np.abs(values - targets)
            return np.asarray(distances.max(axis=1, where=live & (distances < 1e300), initial=0))

        widest = farthest(self.frames["private"]).max() or 1.0
        share = np.clip(_FADING * math.sqrt(self.experiment.settings.tol), 1e-12, 1)
        return _rounded_up(np.maximum(farthest(self.frames["x"]), max(share * widest, 1e-300)))

    @cached_property
    def points(self) -> Floats:
        return layout(self.experiment.network)

    @cached_property
    def bound(self) -> Floats | None:
        rate = self.experiment.rate
        if rate is None or rate.decay is None or rate.bound_factor is None:
            return None
        return rate.bound_factor * contraction(rate.decay, self.frames["step"])

    @cached_property
    def expected(self) -> Floats | None:
        exact = self.experiment.exact_problem
        if not exact or not is_quickly_exact(exact[0]) or not self.steps:
            return None
        return expected_curve(*exact, self.frames["step"])


def film_of(
    experiment: Experiment,
    budget: Budget,
    title: str | None = None,
    engine: str = "agents",
    *,
    is_open: bool = False,
) -> Film:
    """Run to the end on `engine`, and through the opening once more on agents that keep a log."""
    if experiment.c.size > MAX_NUMBERS:
        raise InputError(
            f"A replay takes up to {MAX_NUMBERS:,} numbers in all the nodes' vectors; these have "
            f"{experiment.c.size:,}. Choose shorter ones, or save a figure with --out."
        )
    with experiment.blaming_user(), np.errstate(all="ignore"):
        camera = Camera(
            experiment, engine, is_open=is_open, most_work=budget.work, density=budget.density
        )
        status, sampled = camera.run()
        first, flights = film_opening(
            experiment, camera.steps, budget.opening, budget.size / 2, is_open=is_open
        )
    # Engines add up the same waiting times in different orders.
    later = (sampled["step"] > first[-1]["step"]) | (sampled["time"] > first[-1]["time"] + 1e-9)
    later[-1] |= not np.allclose(sampled["x"][-1], first[-1]["x"], 1e-13, 0)  # settled at the end
    frames = {
        name: np.concatenate([[frame[name] for frame in first], column[later]])
        for name, column in sampled.items()
    }
    is_drawn = np.asarray(frames["working"].any(axis=0))
    untold = links_down_at_the_start(experiment)
    frames["events"] -= untold
    for name in ("working", "flows") if has_flows(experiment) else ("working",):
        frames[name] = frames[name][:, is_drawn]
    return Film(
        title=title or str(experiment.variant),
        experiment=experiment,
        network=experiment.method.constraints.network.with_edges(is_drawn),
        status=status,
        is_cut_short=camera.is_cut_short and status is Status.STEP_LIMIT,
        frames=frames,
        opening=len(first),
        flights=flights,
        events=camera.happened[untold:],
        budget=budget,
    )


def _rounded_up(numbers: Floats) -> Floats:
    """To a number that is quickly read."""
    decades, leads = 10 ** np.floor(np.log10(numbers)), np.array([1, 1.5, 2, 3, 4, 6, 8, 10])
    return np.asarray(decades * leads[np.searchsorted(leads[:-1], numbers / decades)])


def require_drawable(nodes: int, edges: int) -> None:
    if nodes > MAX_NODES or edges > MAX_EDGES:
        raise InputError(
            f"A replay shows up to {MAX_NODES:,} nodes and {MAX_EDGES:,} edges; this network has "
            f"{nodes:,} and {edges:,}. Choose a smaller one, or save a figure with --out."
        )
