"""Gathers a finished simulation into a `Run`, with the theory beside what was measured."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.status import Status
from gossip.core.trace import Trace
from gossip.runs.experiment import Experiment
from gossip.runs.run import Run
from gossip.runs.run_record import MAX_DRAWN_EDGES, RunInternals, Snapshots
from gossip.runs.scenario_writer import code_files, described, own_variants, resolved_scenario
from gossip.runs.stored_scenario import StoredScenario
from gossip.runs.tracking import Tracking
from gossip.sda.theory.bounds import contraction, theorem_bounds

_MOST_NUMBERS_COPIED = 2_000_000


def finished_run(tracking: Tracking, status: Status, trace: Trace) -> Run:
    experiment, observer, world = tracking.experiment, tracking.observer, tracking.world
    rows, x, y = experiment.method.constraints, tracking.x, tracking.y
    paths = trace.pop("watched")
    weights, stubborn = rows.weights * observer.counted, experiment.stubborn
    true_mean = observer.target
    if true_mean is None:
        true_mean = np.broadcast_to(observer.targets, x.shape) @ (
            weights / max(weights.sum(), 1e-300)
        )
    c = world.values.T if world else experiment.c.T
    counts, opening = tracking.engine.counts, tracking.tariff.opening_messages
    counts = counts._replace(sent=counts.sent + opening, delivered=counts.delivered + opening)
    if experiment.settings.is_ideal and not tracking.happened:
        counts = counts._replace(delivered=counts.sent)  # a broadcast counts once
    return Run(
        status=status,
        variant=str(experiment.variant),
        engine=tracking.engine.name,
        seed=tracking.seed,
        target=None if observer.target is None else _per_coordinate(tracking, observer.target),
        mean=_per_coordinate(tracking, true_mean + observer.drift(x)),
        c=_handed_over(tracking, c),
        x=_handed_over(tracking, x),
        y=None if y is None else _handed_over(tracking, y),
        targets=_handed_over(tracking, np.broadcast_to(observer.targets, x.shape)),
        node_weights=rows.metric.entries,
        live=observer.live,
        trace=trace,
        snapshots=_snapshots(tracking),
        message_counts=counts._asdict(),
        given_up=tracking.engine.given_up,
        events=list(tracking.happened),
        rate=experiment.rate,
        settings=described(experiment),
        internals=RunInternals(
            network=rows.network,
            edge_count=experiment.network.m,
            model=rows.model,
            flows=_flows(tracking, y),
            watched=tracking.watched,
            paths=paths,
            scenario=StoredScenario(resolved_scenario([experiment], applied=tracking.happened)),
            code=code_files([experiment.variant]),
            own_variants=own_variants([experiment]),
            stubborn=stubborn,
            signal_end=experiment.signal_end,
            origin=rows.network.contacts.origin if rows.network.contacts else None,
            exact=None if tracking.happened else experiment.exact_problem,
        ),
    )


def shaped(tracking: Tracking, array: Floats) -> Floats:
    """A copy of a (coordinate, item) array, in the shape of the user's values."""
    return np.array(array[0] if tracking.experiment.values.ndim == 1 else array.T, order="C")


def _handed_over(tracking: Tracking, array: Floats) -> Floats:
    """Long vectors are not copied, unless a `Simulation` may yet go on with them."""
    is_long = len(array) > 1 and array.size > _MOST_NUMBERS_COPIED
    return array.T if is_long and tracking.engine.name == "compiled" else shaped(tracking, array)


def _per_coordinate(tracking: Tracking, numbers: Floats) -> Any:
    return float(numbers[0]) if tracking.experiment.values.ndim == 1 else numbers.copy()


def _flows(tracking: Tracking, y: Floats | None) -> Floats | None:
    rows, world = tracking.experiment.method.constraints, tracking.world
    if y is None or rows.network.m > MAX_DRAWN_EDGES or not np.isfinite(y[0]).all():
        return None
    working = world.working if world else np.ones(rows.network.m, bool)
    return np.asarray(rows.flow_matrix(working) @ y[0])


def _snapshots(tracking: Tracking) -> Snapshots:
    taken = tracking.snapshots
    duals = [shaped(tracking, y) for _, _, y in taken if y is not None]
    return Snapshots(
        np.array([step for step, _, _ in taken], np.int64),
        np.array([shaped(tracking, x) for _, x, _ in taken]),
        np.array(duals) if duals else None,
    )


def bounds_for(experiment: Experiment) -> Callable[[Any], dict[str, Floats]]:
    """Theory's curves as a function of the steps. The slow part is done now, before the run."""
    rate = experiment.rate
    if rate is None or (decay := rate.decay) is None or experiment.events:
        return lambda steps: {}
    if rate.steps_bound is None and not rate.bound_factor:  # not even a reference
        return lambda steps: {}
    if not experiment.method.is_sda:
        return lambda steps: {"error_bound": (rate.bound_factor or 1) * contraction(decay, steps)}
    optimum = experiment.observer.optimum  # also U_0, since y starts at 0
    matrix_norm = experiment.theory.matrix_norm
    return lambda steps: {
        **theorem_bounds(steps, decay, optimum, optimum, matrix_norm),
        "error_at_rho_lower_bound": contraction(1 / max(rate.nodes - 1, 1), steps),
    }
