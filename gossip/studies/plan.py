"""All the lines of a comparison, and the running of those trials that are not yet known."""

import math
from collections.abc import Sequence
from typing import Protocol

from gossip.core.driver import Progress
from gossip.core.errors import counted, unknown
from gossip.core.status import Status
from gossip.runs.saved_variants import OwnCode, code_files
from gossip.runs.scenario_writer import joined_cases
from gossip.runs.stored_scenario import StoredScenario
from gossip.runs.tracking import tariff_of
from gossip.studies.cases import Case
from gossip.studies.comparison import Comparison
from gossip.studies.comparison_record import ComparisonInternals
from gossip.studies.draws import SOURCES
from gossip.studies.gathering import Gathering
from gossip.studies.lines import Line
from gossip.studies.long_work import announce_long_work
from gossip.studies.outcomes import Outcomes
from gossip.studies.trial_set import Cost, TrialSet
from gossip.studies.work_units import engines_for, split
from gossip.studies.workers import Scheduler, run_pieces
from gossip.world.measures.measure import Measure, median_figures
from gossip.world.options import STEPS, TIME, TOL, trial_seeds
from gossip.world.part import notes_of
from gossip.world.topologies.topology import Topology


class Store(Protocol):
    """Keeps finished trials, by the key of their line."""

    fingerprint: str

    def get(self, key: str) -> list[Outcomes]: ...

    def put(self, key: str, outcomes: Outcomes) -> None: ...


class Plan:
    def __init__(
        self, cases: Sequence[Case], cost: Cost, measure: str = "cost", title: str | None = None
    ) -> None:
        self._cost, self._measure = cost, measure
        named = [set(notes_of(case.assemblies[0].parts.members).measures) for case in cases]
        if measure not in (known := ["cost", "bias", "error", *sorted(set.intersection(*named))]):
            raise unknown("measure in [outputs]:", measure, known)
        self._title = title or _default_title(cases[0])
        self._places = [(case, k) for case in cases for k in range(len(case.assemblies))]
        self.lines = [case.lines[k] for case, k in self._places]
        self.trials = [case.trials for case, _ in self._places]
        self.own_code = OwnCode(
            [line.assembly.variant for line in self.lines],
            [case.functions for case, _ in self._places],
        )
        self._code = code_files(self.own_code.all_functions())
        resolved = joined_cases([(case.point, case.scenario) for case in cases])
        outputs = {"cost": cost, "measure": measure}
        self.scenario = StoredScenario({**resolved, "title": title, "outputs": outputs})

    @property
    def keys(self) -> list[str]:
        return [case.keys[k] for case, k in self._places]

    def run(
        self,
        jobs: int | None,
        scheduler: "Scheduler | None",
        progress: Progress | None,
        store: Store | None = None,
    ) -> Comparison:
        keys = self.keys if store else [""] * len(self.lines)
        done = [store.get(key) if store else [] for key in keys]
        sized = list(zip(self.lines, self.trials, strict=True))
        seeds = [trial_seeds(line.assembly.options, 0, trials) for line, trials in sized]
        engines = engines_for(self.lines, self.trials)
        waiting = [
            (number, piece)
            for number, line in enumerate(self.lines)
            for piece in split(line, engines[number], Outcomes.lack(done[number], seeds[number]))
        ]
        pieces, trials, seconds = [piece for _, piece in waiting], 0, 0.0
        total, ran = sum(piece.seconds for piece in pieces), dict[int, Outcomes]()

        def on_done(index: int, outcomes: Outcomes) -> None:
            nonlocal trials, seconds
            number, piece = waiting[index]
            ran[index] = outcomes
            if store:
                store.put(keys[number], outcomes)
            # The ends are found now, so that the table after Ctrl-C need not wait for them.
            trials, seconds = trials + len(outcomes.ends.seed), seconds + piece.seconds
            if progress:
                progress(trials, math.nan, seconds / total)

        announce_long_work(pieces)
        try:
            run_pieces(pieces, on_done, jobs, scheduler)
        except KeyboardInterrupt:
            if store:
                raise
        for index in sorted(ran):
            done[waiting[index][0]].append(ran.pop(index))
        trial_sets = [
            _trial_set(*place, engines[k], Gathering.of(done[k], seeds[k]), keys[k] or None)
            for k, place in enumerate(self._places)
        ]
        internals = ComparisonInternals(
            measure=self._measure,
            trial_sets=trial_sets,
            scenario=self.scenario,
            code=self._code,
            own_code=self.own_code,
            fingerprint=store.fingerprint if store else None,
        )
        return Comparison(self._title, self._cost, internals)


def _default_title(first: Case) -> str:
    fresh = " and ".join(name.replace("network", "networks") for name in first.redraw)
    fresh = fresh and f" on fresh {fresh}"
    if first.point:
        return f"Sweep over {', '.join(first.point)}{fresh and ','}{fresh}"
    name = first.assemblies[0].parts.start.network.short_name
    name = first.options[SOURCES["network"]] if "network" in first.redraw else name
    return f"{name}, {counted(first.trials, 'trial')}{fresh}"


def _trial_set(
    case: Case, place: int, engine: str, gathering: Gathering, key: str | None
) -> TrialSet:
    """Theory is left out where it would hold for the first trial's draw alone."""
    line: Line = case.lines[place]
    assembly = line.assembly
    options, parts, network = assembly.options, assembly.parts, assembly.setting.network
    schedule, prediction = parts.clock.schedule(assembly.method, 0), assembly.prediction
    is_random = parts.changed(Topology, lambda part: part.redrawn(assembly.seed)) is not parts
    events = [(each.time, "" if is_random else each.kind) for each in parts.changes.events[:200]]
    nodes, edges = gathering.ends.median_size or (network.n, network.m)
    traces = (trace for piece in gathering.pieces for trace in piece.traces())
    return TrialSet(
        variant=case.names[place],
        point=case.point,
        network=network.name,
        nodes=nodes,
        edges=edges,
        engine=engine,
        tol=options[TOL],
        succeeded=all(
            Status(status).is_success(options[STEPS], options[TIME])
            for status in gathering.statuses
        ),
        rate=prediction.closest_rate if not line.draws or line.keeps_its_method else None,
        wake_ups_per_time=None if schedule.in_rounds else schedule.rate,
        events=[*events, *notes_of(parts.members).moments],
        gathering=gathering,
        tariff=tariff_of(assembly),
        figures=median_figures(parts.of_kind(Measure), traces),
        exact=None if case.point or line.draws else prediction.exact_problem(assembly.observer),
        key=key,
    )
