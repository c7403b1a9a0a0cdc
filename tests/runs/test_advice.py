"""Each refusal or remark is met, and its advice is then followed."""

import re

import networkx as nx
import numpy as np
import pytest

import gossip
from gossip import Event, InputError, Links
from gossip.views.text.columns import remarks
from gossip.views.text.summaries import run_summary

ROWS = np.random.default_rng(0).normal(size=(20, 3))
DATA = {"data": gossip.Data(ROWS[:, :2], ROWS[:, 2]), "values": None}
ROUNDS = {"graph": [nx.Graph([(0, 1), (2, 3)]), nx.Graph([(1, 2), (3, 0)])]}
CHAIN = ["x0 = x1", "x1 = x2"]


def simulate(**options):
    usual = {"graph": "path:4", "values": [1, 2, 3, 10], "engine": "agents", "tol": 1e-6}
    return gossip.simulate(**usual | options)


def remark(run):
    return run_summary(run).remark or ""


def path(edge=None, node=None):
    graph = nx.path_graph(4)
    for name, value in (edge or {}).items():
        nx.set_edge_attributes(graph, value, name)
    for name, value in (node or {}).items():
        nx.set_node_attributes(graph, value, name)
    return {"graph": graph}


def variant(given):
    return {"variant": given}


def custom(*rows):
    return variant(gossip.custom(rows=[*CHAIN, *rows]))


def pairwise(**options):
    return variant(gossip.pairwise(**options))


def events(*arguments, **details):
    return {"events": [Event(*arguments, **details)]}


def links(**faults):
    return {"links": Links(**faults)}


def exchange(**rules):
    return variant(lambda s: gossip.Exchange(constraints=s.edge_equality(), **rules))


LAST = custom("x2 = x3")
BY_DEGREE = variant("synchronous:weights=lazy-metropolis")
# The advice, the options that meet it, and each way of following it.
REFUSALS = [
    ("Remove it", custom("x2 = x3", "x1 = x1"), LAST),
    ("coefficients sum to zero", custom("x2 = 2 x3"), LAST),
    ("Use finite ones", custom({2: np.inf, 3: -1}), custom({2: 1, 3: -1})),
    ("Add 1 more independent row", custom(), LAST),
    ("Write it like x1 = x2 [+]", custom("x2 == x3"), custom("2 x[2] = x[1] + x[3]")),
    ("Give a number", custom({2: "a", 3: -1}), custom({2: 1, 3: -1})),
    (
        "matrix with 4 columns",
        variant(gossip.custom(rows=np.diff(np.eye(3), axis=0))),
        variant(gossip.custom(rows=np.diff(np.eye(4), axis=0))),
    ),
    (
        "Add edges that join them",
        pairwise(subgraph=[(0, 1), (2, 3)]),
        pairwise(subgraph=[(0, 1), (1, 2), (2, 3)]),
    ),
    ("Use zero or more", pairwise(probabilities=[1, -1, 1]), pairwise(probabilities=[1, 1, 1])),
    ("across the cut", pairwise(probabilities=[1, 0, 1]), pairwise(probabilities=[1, 0.1, 1])),
    (
        "exactly one per edge",
        pairwise(probabilities={(0, 1): 1}),
        pairwise(probabilities={(0, 1): 1, (1, 2): 1, (3, 2): 1}),
    ),
    ("Use probabilities=uniform", variant("pairwise:probabilities=weights"), variant("pairwise")),
    ("give its edges a 'weight'", variant("pairwise:probabilities=weights"), path({"weight": 2})),
    (
        "Raise all but one",
        variant(gossip.neighbour(probabilities=[0, 1, 1, 0])),
        variant(gossip.neighbour(probabilities=[0, 1, 1, 1])),
    ),
    (
        "Use lazy-metropolis or best-constant",
        variant("synchronous:weights=fdla") | {"node_weights": [1, 2, 1, 2]},
        BY_DEGREE,
        variant("synchronous:weights=best-constant"),
    ),
    ("Use lazy-metropolis", variant("synchronous:weights=best-constant") | ROUNDS, BY_DEGREE),
    (
        "Use uniform, row-norm or node-clock",
        variant("pairwise:probabilities=optimal") | DATA,
        *(pairwise(probabilities=name) for name in ("uniform", "row-norm", "node-clock")),
    ),
    ("Lower size", variant("block:size=4"), variant("block:size=3")),
    ("Lower it", variant("choco:k=2"), variant("choco:k=1")),
    ("Leave it out", variant("choco:levels=4"), variant("choco")),
    (
        "Start from half the share",
        variant(gossip.choco(compress=lambda vector, net: vector / 2)),
        variant(gossip.choco(compress=lambda vector, net: vector / 2, gamma=0.375)),
    ),
    ("such as 'pairwise'", variant(3), variant("pairwise")),
    ("Keep one", variant("pairwise:omega=1,omega=1"), variant("pairwise:omega=1")),
    (r'such as \["flow"\]', exchange(fields=3), exchange(fields=["flow"])),
    ("Rename it", exchange(fields=["in"]), exchange(fields=["inflow"])),
    ("Use --engine agents", {"log": id, "engine": "compiled"}, {"engine": "agents"}),
    ("Keep it at 1 or below", BY_DEGREE | links(latency=1.5), links(latency=1)),
    (
        "x and y attributes, or choose another",
        path() | links(latency="distance:0.1"),
        path(node={"x": {0: 0, 1: 1, 2: 2, 3: 3}, "y": 0}),
        links(latency=0.1),
    ),
    ("Keep it below 1", path({"lost": 1}) | links(loss="edge:lost"), path({"lost": 0.3})),
    ("Drop it, or add --contacts", {"starter": "either"}, {"starter": "first"}),
    ("list of gossip.Event", {"events": ["crash"]}, events("crash", 1, node=0, duration=1)),
    (
        "Lower a rate or an until",
        events("crash", rate=1e6, until=9, duration=1),
        events("crash", rate=1, until=9, duration=1),
    ),
    (
        "Choose a new label",
        events("join", 1, node=3, value=1, neighbours=[0]),
        events("join", 1, node=4, value=1, neighbours=[0]),
    ),
    ("Give one with --data", {"ridge": 1}, DATA),
    ("list of their labels", {"stubborn": {0: 1}, "target": 1}, {"stubborn": [0]}),
    (
        "Leave one out",
        {"stubborn": [0, 1, 2, 3], "target": 1, "values": [1, 1, 1, 2]},
        {"stubborn": [0, 1, 2]},
    ),
    (
        "gaussian:dim=2",
        {"node_weights": np.tile(np.eye(2), (4, 1, 1))},
        {"values": "gaussian:dim=2"},
    ),
    ("Rescale them", {"node_weights": [1e40] * 4}, {"node_weights": [1e10] * 4}),
    ("write grid:", {"graph": "grid", "values": None}, {"graph": "grid:2x2"}),
    ("ROWSxCOLUMNS", {"graph": "grid:2by2"}, {"graph": "grid:2x2"}),
    ("product even", {"graph": "regular:5,3", "values": None}, {"graph": "regular:6,3"}),
]


@pytest.mark.parametrize("case", REFUSALS, ids=lambda case: case[0])
def test_a_refusals_advice_leads_to_the_answer(case):
    advice, refused, *remedies = case
    with pytest.raises(InputError, match=advice):
        simulate(**refused)
    for remedy in remedies:
        assert simulate(**refused | remedy).status == "converged"


@pytest.mark.parametrize("name", ["chebyshev", "extra"])
def test_weights_that_oscillate_give_way_to_lazy_ones(name):
    pair = {"graph": "path:2", "values": [0, 1]}
    with pytest.raises(InputError, match="Use lazy-metropolis"):
        simulate(variant=f"{name}:weights=max-degree", **pair)
    assert simulate(variant=f"{name}:weights=lazy-metropolis", **pair).status == "converged"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("advice", "unstable", "remedy"),
    [
        ("beta", variant("momentum:beta=0.95"), variant("momentum:beta=0.2")),
        ("omega", variant("momentum:beta=0.3,omega=1.9"), variant("momentum:beta=0.3,omega=1")),
        ("step", variant("extra:step=9"), variant("extra:step=0.1")),
        (
            "gamma",
            variant("choco:gamma=1") | {"values": "gaussian:dim=30", "tol": 1e-2},
            variant("choco:gamma=0.02"),
        ),
        (
            "--latency",
            variant("accelerated")
            | {"graph": "cycle:24", "values": None}
            | links(latency="exponential:1"),
            links(latency=0.001),
        ),
    ],
)
def test_lowering_what_a_divergence_names_mends_it(advice, unstable, remedy):
    run = simulate(**unstable)
    assert run.status == "diverged"
    assert re.search(f"Lower .*{advice}", remark(run))
    assert simulate(**unstable | remedy).status == "converged"


@pytest.mark.parametrize(("limit", "faults"), [("steps", {}), ("time", links(loss=0.1))])
def test_a_run_that_is_out_of_budget_gets_there_with_more(limit, faults, monkeypatch):
    """The advised limit must lift the budget, which is made small here."""
    monkeypatch.setattr("gossip.runs.forecast._BENEFIT_OF_DOUBT", 1)
    monkeypatch.setattr("gossip.runs.forecast.Forecast.time_budget", lambda *_: 200.0)
    slow = exchange(step=lambda difference, norm, p: -difference * 1e-3) | faults
    slow |= {"graph": "path:2", "values": [0, 1]}
    run = simulate(**slow)
    assert f"Allow more with --{limit}." in remark(run)
    assert simulate(**slow, **{limit: 100 * getattr(run, limit)}).status == "converged"


@pytest.mark.slow
def test_less_noise_gives_a_lower_floor():
    loud, quiet = (
        simulate(**links(noise=size), variant="synchronous", tol=1e-12) for size in (0.1, 0.001)
    )
    assert "Lower --noise for a lower floor" in remark(loud)
    assert quiet.noise_floor < loud.noise_floor / 1000


def test_a_smaller_step_comes_to_rest_nearer():
    far, near = (simulate(variant=f"dgd:step={step}", tol=1e-12) for step in (0.2, 0.02))
    assert "a smaller step=" in remark(far)
    assert near.error < far.error / 10


def test_stubborn_nodes_that_differ_are_given_their_target_or_a_time():
    held = {"values": [0, 5, 5, 3], "stubborn": [0, 3], "variant": "synchronous"}
    assert "give that with --target" in remark(simulate(**held))
    assert simulate(**held, target=[0, 1, 2, 3]).status == "converged"
    assert simulate(**held, tol=0, time=20).succeeded


def test_a_target_that_is_missed_is_corrected_or_watched():
    assert "Check --target. To watch" in remark(simulate(target=5))
    assert simulate(target=4).status == "converged"
    watched = simulate(target=5, tol=0, time=500)
    assert (watched.succeeded, watched.time) == (True, 500)


def test_nodes_that_are_meant_to_agree_elsewhere_are_told_where():
    def rise(node, correction, p):
        node.x += max(2 * correction, 0)

    options = {"values": [1, 2, 3, 10], "engine": "agents", "jobs": 1}
    highest = [exchange(apply=rise)["variant"]]
    assert "say where with --target" in " ".join(
        remarks(gossip.compare("path:4", highest, 2, **options))
    )
    assert gossip.compare("path:4", highest, 2, target=10, **options).succeeded


def test_a_join_that_comes_too_late_is_stated_beforehand():
    join = Event("join", 1, node=2, value=6, neighbours=[0])
    with pytest.raises(InputError, match=r"pass it in events=\["):
        gossip.Simulation("path:2", [1, 2]).apply(join)
    np.testing.assert_allclose(gossip.Simulation("path:2", [1, 2], events=[join]).run().x, 3, 1e-5)


def test_a_random_recovery_is_written_as_a_duration():
    with pytest.raises(InputError, match="Give what it undoes a duration"):
        Event("recover", rate=1, until=5)
    run = simulate(**events("crash", rate=1, until=5, duration=1))
    assert (run.status, "recover" in {event.kind for event in run.events}) == ("converged", True)


def test_a_traces_time_is_given_in_its_own_units(tmp_path):
    (file := tmp_path / "trace.csv").write_text("time,source,target\n100,0,1\n101,1,2\n102,2,3\n")
    with pytest.raises(InputError, match=r"at 100\. Give a later time"):
        simulate(graph=file, contacts="once", time=5)
    assert simulate(graph=file, contacts="once", time=101).steps == 2
    arcs = {"graph": file, "contacts": "once", "directed": True, "variant": "push-sum"}
    file.write_text(file.read_text() + "103,3,0\n")
    with pytest.raises(InputError, match="Drop --starter"):
        simulate(**arcs, starter="either")
    assert simulate(**arcs).steps == 4
