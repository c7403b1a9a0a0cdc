import re

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import gossip
from gossip import Event
from gossip.views.text.summaries import run_summary


def summary(*arguments, **options):
    shown = run_summary(gossip.simulate(*arguments, **options))
    return {"verdict": shown.verdict, "remark": shown.remark, **dict(shown.lines)}


def numbers(text):
    return [
        float(each.replace(",", "")) for each in re.findall(r"-?\d(?:[\d,.]*\d)?(?:e.\d+)?", text)
    ]


@pytest.mark.parametrize("values", [[23_700, 97_900, 50_001], [1e9, 1e9 + 1, 1e9 + 3], [-1, 0, 1]])
def test_the_nodes_lie_where_the_summary_says(values):
    run = gossip.simulate("path:3", values)
    shown = run_summary(run)
    average, within = numbers(shown.verdict)
    farthest = np.abs(run.x - np.mean(values)).max()
    assert farthest <= within <= 1.1 * farthest
    assert average == pytest.approx(np.mean(values), abs=max(within / 10, 5e-15 * average))
    low, high, *private = numbers(dict(shown.lines)["values"])
    assert [low, high] == pytest.approx([run.x.min(), run.x.max()], abs=np.ptp(run.x) / 10)
    assert private == [min(values), max(values)]


def test_a_short_run_claims_no_agreement_and_no_decay():
    shown = summary("path:3", [8, 0, 1], steps=3)
    assert shown["verdict"] == "The nodes do not agree yet."
    assert not {"average", "fitted decay"} & shown.keys()


def test_a_wrong_consensus_names_both_values():
    run = gossip.simulate("path:3", [9, 0, 0], variant="broadcast", steps=300, tol=0)
    assert numbers(run_summary(run).verdict) == pytest.approx([run.x[0], 3], abs=1e-5)


def test_a_split_network_shows_the_average_of_each_part():
    shown = summary("path:4", [1, 5, 2, 4], events=[Event("crash", 0.1, node=1)])
    assert shown["verdict"].startswith("The network is split, and each part agrees")
    assert shown["averages"] == "3 for 2 nodes, 1 for 1 node"


def test_the_gap_has_a_scale_that_does_not_depend_on_the_unit():
    small, large = (summary("path:3", np.array([9, 0, 0]) * unit) for unit in (1, 1024))
    share, gap, optimum = numbers(small["duality gap"])
    assert (optimum, share) == (27, pytest.approx(abs(gap) / 27, rel=0.05))
    assert numbers(large["duality gap"])[0] == share


def test_a_run_that_outlasts_the_theory_is_explained():
    runs = (gossip.simulate("complete:3", [9, 0, 0], seed=seed, tol=0.1) for seed in range(99))
    late = next(run for run in runs if run.steps > run.rate.steps_bound)
    assert dict(run_summary(late).lines)["theory"].endswith("one run can take longer")
    assert "theory" not in summary("path:3", links=gossip.Links(loss=0.1))


def test_the_tracking_error_is_the_lag_just_before_a_change():
    cycle = nx.cycle_graph(10)
    slopes, mixing = 0.01 * np.arange(10), (np.eye(10) + nx.to_numpy_array(cycle)) / 3
    x, errors = np.zeros(10), []
    for k in range(1, 39):
        x = mixing @ (x + slopes)
        errors.append(np.sum((x - x.mean()) ** 2) / np.sum((k * (slopes - slopes.mean())) ** 2))
    shown = summary(
        cycle, signal=np.outer(np.arange(40), slopes), variant="synchronous:lazy-metropolis"
    )
    assert numbers(shown["tracking error"]) == pytest.approx([np.median([0, *errors])], rel=0.005)


def test_a_trace_is_told_in_its_own_time():
    graph = nx.Graph([(0, 1, {"time": 1_700_000_000}), (1, 2, {"time": 1_700_000_020})])
    run = gossip.simulate(graph, [8, 0, 0], contacts="once")
    shown = run_summary(run)
    assert numbers(dict(shown.lines)["time"]) == [1_700_000_020, 1_700_000_000]
    assert "--contacts repeat" in shown.remark
    left, right = gossip.plot_error(run, Figure().subplots()).get_xlim()
    assert 1_699_999_990 < left < right < 1_700_000_030
