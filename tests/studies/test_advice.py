"""A refused study is changed as its refusal says, and then runs."""

import os

import networkx as nx
import pytest

import gossip
from gossip import InputError, Links

pytestmark = pytest.mark.slow


def compare(**options):
    usual = {"graph": "path:4", "variants": ["pairwise"], "trials": 2, "engine": "agents"}
    return gossip.compare(**usual | {"jobs": 1, "tol": 1e-3} | options)


def ring(n):
    return nx.cycle_graph(n)


def cubic(seed, n=8):
    return nx.random_regular_graph(3, int(n), seed)


def unseeded(seed):
    return nx.random_regular_graph(3, 30)


def by_kind(seed, kind):
    return cubic(seed)


FRESH = {"redraw": "network"}
NAMED_RATES = {"graph": cubic, "links": Links(clock_rates=dict.fromkeys(range(8), 2))}
REFUSALS = [
    ("give one of geometric.* or a function that takes a seed", FRESH, {"graph": "geometric:9"},
     {"graph": cubic}),
    ("give one of gaussian", {"redraw": "values", "values": "ramp"}, {"values": "gaussian"}),
    ("from that seed", FRESH | {"graph": unseeded}, {"graph": cubic}),
    ("Sweep each of those, or give it a default", {"graph": ring}, {"sweep": {"n": [4]}},
     {"graph": lambda n=4: ring(n)}),
    ("Let it return what it makes", {"graph": lambda: None}, {"graph": lambda: ring(4)}),
    ("Sweep numbers, text or lists", FRESH | {"graph": by_kind, "sweep": {"kind": [{"a": 1}]}},
     {"sweep": {"kind": [1, "a", [2]]}}),
    ("Give those as a list or by a spec", FRESH | NAMED_RATES,
     {"links": Links(clock_rates=[2] * 8)}, {"links": Links(clock_rates="uniform:1,2")}),
    ("Name at least one", {"variants": []}, {"variants": ["greedy"]}),
    ("Use some text", {"variants": {3: "pairwise"}}, {"variants": {"3": "pairwise"}}),
    ("List fewer values", {"sweep": {"seed": list(range(10**5))}}, {"sweep": {"seed": [1, 2]}}),
    ("Put a {placeholder} where the value goes", {"sweep": {"network.size": [4]}},
     {"graph": "path:{size}", "sweep": {"size": [4]}}),
    ("as in links.loss", {"sweep": {3: [0.1]}}, {"sweep": {"links.loss": [0.1]}}),
]  # fmt: skip


@pytest.mark.parametrize("case", REFUSALS, ids=lambda case: case[0])
def test_a_refused_comparison_succeeds_as_advised(case):
    advice, refused, *remedies = case
    with pytest.raises(InputError, match=advice):
        compare(**refused)
    for remedy in remedies:
        assert compare(**refused | remedy).succeeded


def inline(*nodes):
    return {"network": {"nodes": list(nodes), "edges": [[0, 1]]}}


@pytest.mark.parametrize(
    ("advice", "refused", "remedy"),
    [
        ("network is missing. Add it", {}, {"network": "path:3"}),
        ("lists a node twice. Keep one", inline(0, 1, 1), inline(0, 1)),
    ],
)
def test_a_refused_scenario_succeeds_as_advised(advice, refused, remedy):
    usual = {"version": 3, "variants": ["pairwise"], "trials": 1, "engine": "agents"}
    with pytest.raises(InputError, match=advice):
        gossip.study(usual | refused)
    assert gossip.study(usual | remedy).succeeded


@pytest.mark.parametrize("point", [None, 4])
def test_a_trial_of_a_sweep_is_asked_for_as_advised(point):
    result = compare(graph="cycle:{size}", sweep={"size": [20, 5]})
    with pytest.raises(InputError, match=r"as in (point=)?\{'size': 20\}"):
        result.run("pairwise", 0, point)
    assert len(result.run("pairwise", 0, {"size": 20}).x) == 20


def test_long_work_is_shortened_as_advised(monkeypatch, caplog):
    monkeypatch.setattr("gossip.studies.long_work._LONG_SECONDS", 30)
    monkeypatch.setattr("gossip.studies.plan.run_pieces", interrupt)
    long = {"graph": "cycle:100", "variants": ["neighbour"], "trials": 100, "jobs": 1}
    gossip.compare(**long)
    assert "choose other variants, fewer trials or a limit on the steps" in caplog.text
    caplog.clear()
    for remedy in ({"variants": ["pairwise"]}, {"trials": 1}, {"steps": 1000}):
        gossip.compare(**long | remedy)
        assert "may take" not in caplog.text


def test_work_that_kills_its_processes_is_done_with_fewer(monkeypatch):
    """As when the memory suffices for one trial at a time."""
    parent = os.getpid()

    def step(difference, norm, p):
        return -difference / norm if os.getpid() == parent else os._exit(1)

    def greedy(setting):
        return gossip.Exchange(constraints=setting.edge_equality(), step=step)

    monkeypatch.setattr("gossip.studies.workers._WORTH_PROCESSES_SECONDS", 0)
    with pytest.raises(InputError, match="Try fewer --jobs"):
        compare(variants={"a": greedy, "b": greedy}, jobs=2)
    assert compare(variants={"a": greedy, "b": greedy}, jobs=1).succeeded


def interrupt(*_):
    raise KeyboardInterrupt
