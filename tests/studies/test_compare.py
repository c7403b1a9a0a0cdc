import csv
import importlib
import io
import multiprocessing
import os
import re
import signal
import time

import loky
import networkx as nx
import numpy as np
import pytest

import gossip
from gossip import Event, Links
from gossip.studies import processes, workers
from tests.support import ROOT

CAPPED = f"{ROOT}/scenarios/my_rule.py:capped"


@pytest.mark.parametrize(
    ("variant", "options"),
    [
        ("pairwise", {}),
        ("neighbour", {"time": 30}),
        ("pairwise", {"tol": 1e-50}),
        ("pairwise", {"tol": 0, "steps": 77}),
        ("pairwise", {"stop": "certificate"}),
        ("accelerated", {}),
        ("private", {}),
        ("broadcast", {}),
        ("momentum:0.97", {}),
        ("chebyshev", {}),
    ],
)
def test_each_trial_of_a_batch_is_the_run_of_its_seed(variant, options):
    values = np.arange(10.0) ** 2
    trials = gossip.compare(
        "petersen", [variant], 6, values=values, engine="compiled", **options
    ).trials
    assert len(set(trials["seed"])) == 6
    for k, seed in enumerate(trials["seed"]):
        run = gossip.simulate(
            "petersen", values, variant=variant, seed=int(seed), engine="compiled", **options
        )
        assert [trials[name][k] for name in ("status", "steps", "messages")] == [
            run.status,
            run.steps,
            run.messages,
        ]
        np.testing.assert_allclose(
            [trials["time"][k], trials["error"][k]], [run.time, run.error], rtol=1e-12
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"engine": "compiled"},
        {"links": Links(loss=0.2), "events": [Event("crash", rate=0.3, until=9, duration=2)]},
    ],
    ids=["threads", "processes"],
)
def test_results_do_not_depend_on_the_workers(options, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_PROCESSES_SECONDS", 0)
    alone, shared = (
        gossip.compare("petersen", ["pairwise", CAPPED], 9, jobs=jobs, **options) for jobs in (1, 3)
    )
    np.testing.assert_equal(alone.trials, shared.trials)
    assert alone.results == shared.results


def test_trials_that_do_not_converge_count_as_infinitely_costly():
    full = gossip.compare("karate", ["pairwise"], 41)
    steps = np.sort(full.trials["steps"])
    assert [
        full.results[0][f"{name}_steps"] for name in ("low", "median", "high")
    ] == pytest.approx(np.quantile(steps, [0.05, 0.5, 0.95]))
    for kept, median in ((30, steps[20]), (10, None)):
        (result,) = gossip.compare("karate", ["pairwise"], 41, steps=int(steps[kept])).results
        assert (
            result["converged"]
            == np.sum(steps <= steps[kept])
            == 41 - result["statuses"]["step-limit"]
        )
        assert (result["median_steps"], result["high_steps"]) == (median, None)


def test_trials_that_stop_early_do_not_bias_the_curves():
    stopped = gossip.compare("karate", ["pairwise"], 60, tol=1e-4, record_every=25)
    steps = stopped.trials["steps"]
    whole = gossip.compare(
        "karate", ["pairwise"], 60, tol=0, steps=int(steps.max()), record_every=25
    )
    early, full = stopped.curves("steps"), whole.curves("steps")
    assert np.nanmax(early["steps"][~np.isnan(early["median"])]) > np.quantile(steps, 0.3)
    for name in ("median", "mean", "low", "high"):
        known = ~np.isnan(early[name])
        np.testing.assert_allclose(early[name][known], full[name][known], rtol=0.011)


def test_curves_by_time_end_where_the_slowest_trial_does():
    result = gossip.compare("karate", ["pairwise"], 5, engine="compiled")
    assert result.curves("time")["time"][-1] == result.trials["time"].max()


def test_curves_by_time_span_the_meetings_of_a_trace():
    graph = nx.Graph([(0, 1, {"time": 1_700_000_000}), (1, 2, {"time": 1_700_000_020})])
    times = gossip.compare(graph, ["pairwise"], 1, contacts="once").curves("time")["time"]
    assert (times[0], times[-1]) == (1_700_000_000, 1_700_000_020)


def test_hours_of_work_are_announced_before_they_start(monkeypatch, caplog):
    def start(*_):
        assert re.search(r"core, neighbour may take \d+ hours, by", caplog.text)
        raise KeyboardInterrupt

    monkeypatch.setattr("gossip.studies.plan.run_pieces", start)
    assert gossip.compare("cycle:300").interrupted


def interrupt(*_):
    signal.raise_signal(signal.SIGINT)


def test_ctrl_c_keeps_the_trials_that_had_finished_and_counts_only_those():
    result = gossip.compare("grid:12x12", ["pairwise", "block"], 80, jobs=1, progress=interrupt)
    cut, unstarted = result.results
    assert (result.interrupted, cut["statuses"]) == (True, {"converged": 10, "interrupted": 70})
    assert cut["median_steps"] == np.median(result.trials["steps"][:10])
    whole = gossip.compare("grid:12x12", ["pairwise"], 10, engine=cut["engine"])
    figures = cut.keys() - {"trials", "statuses"}
    assert {k: cut[k] for k in figures} == pytest.approx({k: whole.results[0][k] for k in figures})
    np.testing.assert_allclose(result.curves()["median"], whole.curves()["median"])
    assert (unstarted["median_steps"], unstarted["mean_error"]) == (None, None)
    assert ("10/80" in result.table(), "∞" in result.table()) == (True, False)


def test_after_ctrl_c_the_decay_is_fitted_to_the_first_trials(monkeypatch, tmp_path, no_figures):
    monkeypatch.setattr("gossip.studies.gathering._SAMPLE", 4)
    options = {"graph": "grid:12x12", "variants": ["pairwise"], "measures": ["range"], "jobs": 1}
    cut = gossip.compare(**options, trials=80, progress=interrupt)
    (row,), ranges = cut.results, cut.trials["range"]
    first = gossip.compare(**options, trials=4, engine=row["engine"])
    assert row["fitted_decay"] == first.results[0]["fitted_decay"]
    assert (row["converged"], row["median_range"]) == (10, np.nanmedian(ranges))
    assert gossip.load(cut.save(tmp_path / "out")).results == [row]


def test_a_predicted_decay_that_is_a_fallback_is_marked_in_every_table():
    result = gossip.compare("petersen", ["pairwise", "greedy"], 2)
    own, fallback = result.results
    assert (own["decay_note"], "pairwise steps" in fallback["decay_note"]) == (None, True)
    head, _, first, second, *_ = result.table().splitlines()
    assert head.endswith("| decay per step | predicted per step |")
    assert ("*" in first, second.endswith(r"\* |")) == (False, True)
    assert all(fallback["decay_note"] in result.table(s) for s in ("markdown", "latex", "csv"))


def test_a_worker_ends_when_its_parents_end_of_the_pipe_closes():
    lifeline, own_end = multiprocessing.Pipe(duplex=False)
    with loky.ProcessPoolExecutor(
        1, initializer=processes._serve_parent, initargs=(lifeline,)
    ) as pool:
        assert pool.submit(abs, -1).result() == 1
        busy = pool.submit(time.sleep, 60)
        own_end.close()
        assert isinstance(busy.exception(timeout=30), loky.BrokenProcessPool)


@pytest.mark.slow
def test_a_comparison_comes_back_exactly_and_its_scenario_repeats_it(tmp_path):
    result = gossip.compare(
        "petersen", ["pairwise", "broadcast", "synchronous"], 4, values=range(10)
    )
    loaded = gossip.load(result.save(tmp_path))
    for other in (loaded, gossip.study(tmp_path / "scenario.toml")):
        np.testing.assert_equal(other.trials, result.trials)
        np.testing.assert_equal(other.curves("time"), result.curves("time"))
        assert other.results == result.results
    assert {"figure.png", "figure.pdf", "figure.svg", "results.tex"} <= {
        f.name for f in tmp_path.iterdir()
    }


def test_tables_keep_text_as_text():
    def awkward(setting, note=""):
        return gossip.Exchange(constraints=setting.edge_equality())

    awkward.__name__ = "=a|$x$<b>%"
    result = gossip.compare("petersen", [awkward], 2)
    assert r"| =a\|\$x\$\<b\>% |" in result.table("markdown")
    assert r"=a\textbar{}\$x\$\textless{}b\textgreater{}\% &" in result.table("latex")
    (row,) = csv.DictReader(io.StringIO(result.table("csv")))
    assert (row["variant"], float(row["mean_error"])) == (
        "'=a|$x$<b>%",
        result.results[0]["mean_error"],
    )


def test_pandas_takes_the_columns_directly():
    pandas = pytest.importorskip("pandas")
    result = gossip.compare("petersen", ["pairwise", "neighbour"], 5)
    medians = pandas.DataFrame(result.trials).groupby("variant", sort=False)["messages"].median()
    assert medians.tolist() == [row["median_messages"] for row in result.results]


def die(difference, norm, p):
    os._exit(1)


def test_a_worker_that_dies_is_reported(monkeypatch):
    def fatal(setting):
        return gossip.Exchange(constraints=setting.edge_equality(), step=die)

    monkeypatch.setattr(workers, "_WORTH_PROCESSES_SECONDS", 0)
    with pytest.raises(gossip.InputError, match="A worker process has died"):
        gossip.compare("karate", [fatal, fatal], 1, engine="agents", jobs=2)


def test_workers_get_the_present_values_of_a_rules_modules(tmp_path, monkeypatch):
    (tmp_path / "gains.py").write_text("SHARE = 0.5")
    monkeypatch.syspath_prepend(tmp_path)
    gains = importlib.import_module("gains")
    gains.SHARE = 0.25

    def scaled(setting):
        rows = setting.edge_equality()
        return gossip.Exchange(constraints=rows, step=lambda gap, norm, p: -gains.SHARE * gap)

    monkeypatch.setattr(workers, "_WORTH_PROCESSES_SECONDS", 0)
    trials = gossip.compare("path:2", [scaled, scaled], 1, steps=1, jobs=2).trials
    assert trials["error"] == pytest.approx([0.25, 0.25])


def test_the_table_after_ctrl_c_pads_no_curve_of_an_unfinished_trial():
    cut = gossip.compare("grid:12x12", ["pairwise"], 80, jobs=1, progress=interrupt)
    assert cut.results[0]["fitted_decay"] > 0
    assert "whole" not in vars(cut.internals.trial_sets[0].gathering)
