"""Gathers a finished simulation into a `Run`, with the theory beside what was measured."""

from dataclasses import replace

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.status import Status
from gossip.core.trace import Trace
from gossip.runs.matching import alternatives
from gossip.runs.run import Run
from gossip.runs.run_record import MAX_DRAWN_EDGES, RunInternals, Snapshots, with_notes
from gossip.runs.saved_variants import code_files, own_variants
from gossip.runs.scenario_writer import described, resolved_scenario
from gossip.runs.stored_scenario import StoredScenario
from gossip.runs.tracking import Tracking
from gossip.world.topologies.topology import Topology

_MOST_NUMBERS_COPIED = 2_000_000


def finished_run(tracking: Tracking, status: Status, trace: Trace) -> Run:
    assembly, observer, world = tracking.assembly, tracking.observer, tracking.world
    rows, x, y = assembly.method.constraints, tracking.x, tracking.y
    paths = trace.pop("watched")
    weights = rows.weights * observer.counted
    true_mean = observer.target
    if true_mean is None:
        true_mean = np.broadcast_to(observer.targets, x.shape) @ (
            weights / max(weights.sum(), 1e-300)
        )
    c = world.values.T if world else assembly.c.T
    counts, opening = tracking.engine.counts, tracking.tariff.opening_messages
    counts = counts._replace(sent=counts.sent + opening, delivered=counts.delivered + opening)
    if not assembly.influence.needs_messages and not tracking.happened:
        counts = counts._replace(delivered=counts.sent)  # a broadcast counts once
    parts = assembly.parts.changed(Topology, lambda part: part.as_it_happened(tracking.happened))
    run = Run(
        status=status,
        variant=str(assembly.variant),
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
        rate=assembly.prediction.rate,
        settings=described(assembly),
        internals=RunInternals(
            network=rows.network,
            edge_count=assembly.setting.network.m,
            model=rows.model,
            flows=_flows(tracking, y),
            watched=tracking.watched,
            paths=paths,
            scenario=StoredScenario(resolved_scenario([replace(assembly, parts=parts)])),
            code=code_files([assembly.variant]),
            own_variants=own_variants([assembly.variant]),
            exact=None if tracking.happened else assembly.prediction.exact_problem(observer),
        ),
    )
    terms = (part.terms(assembly.options) for part in parts.members)
    advice = alternatives(assembly.variant, list(terms)) if status is Status.OFFSET else None
    return with_notes(run, parts.members, advice)


def shaped(tracking: Tracking, array: Floats) -> Floats:
    """A copy of a (coordinate, item) array, in the shape of the user's values."""
    return np.array(array[0] if _holds_numbers(tracking) else array.T, order="C")


def _holds_numbers(tracking: Tracking) -> bool:
    return np.asarray(tracking.assembly.setting.values).ndim == 1


def _handed_over(tracking: Tracking, array: Floats) -> Floats:
    """Long vectors are not copied, unless a `Simulation` may yet go on with them."""
    is_long = len(array) > 1 and array.size > _MOST_NUMBERS_COPIED
    return array.T if is_long and tracking.engine.name == "compiled" else shaped(tracking, array)


def _per_coordinate(tracking: Tracking, numbers: Floats) -> float | Floats:
    return float(numbers[0]) if _holds_numbers(tracking) else numbers.copy()


def _flows(tracking: Tracking, y: Floats | None) -> Floats | None:
    rows, world = tracking.assembly.method.constraints, tracking.world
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
