import signal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gossip
from gossip.consensus import spectra
from gossip.consensus.means import exact_means

ENGINES = ["agents", "compiled"]


def test_labels_of_any_type_are_kept():
    graph = nx.path_graph([("a", 1), "b", 3.5, frozenset([1])])
    nx.set_node_attributes(graph, dict(zip(graph, [1, 2, 3, 6], strict=True)), "pay")
    for values in ("pay", [1, 2, 3, 6], dict(reversed(list(graph.nodes(data="pay"))))):
        run = gossip.simulate(graph, values)
        assert (run.nodes, run.edges) == (list(graph), list(graph.edges))
        assert (run.c.tolist(), run.target) == ([1, 2, 3, 6], 3)


def test_what_a_simple_graph_lacks_is_dropped_with_one_notice(caplog):
    graph = nx.MultiDiGraph([(0, 1), (1, 0), (1, 1), (1, 2, {"weight": 5})])
    assert gossip.simulate(graph).edges == [(0, 1), (1, 2)]
    (message,) = caplog.messages
    assert all(part in message for part in ("direction", "1 self-loop", "1 parallel", "weights"))


def test_a_disconnected_graph_is_refused_with_its_remedy():
    graph = nx.Graph([(0, 1), (2, 3), (3, 4)])
    with pytest.raises(gossip.InputError, match=r"sizes 3, 2\..*--largest-component"):
        gossip.simulate(graph)
    run = gossip.simulate(graph, dict(enumerate([9, 9, 1, 2, 3])), largest_component=True)
    assert (run.nodes, run.target) == ([2, 3, 4], 2)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"values": [1, np.nan, 3]}, "NaN or infinite at node 1"),
        ({"values": [1, 2, np.inf]}, "NaN or infinite at node 2"),
        ({"values": [1, 2]}, "2 values for 3 nodes"),
        ({"values": {0: 1, 1: 2}}, "missing for node 2"),
        ({"values": {0: 1, 1: 2, 2: 3, 7: 4}}, "name 7"),
        ({"values": [1, "two", 3]}, "not at node 1"),
        ({"values": "gausian"}, "Did you mean 'gaussian'"),
        ({"values": [1e200, 0, 1]}, "too large"),
        ({"node_weights": [1, 0, 1]}, "above zero, and are not at node 1"),
        ({"variant": "pairwse"}, "Did you mean 'pairwise'"),
        ({"variant": "pairwise:omega=2"}, "below 2"),
        ({"engine": "agent"}, "Did you mean 'agents'"),
        ({"tol": -1}, "tol must be"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"snapshot": [1]}, "Did you mean 'snapshots'"),
        ({"variant": "push-sum", "stop": "certificate"}, "cannot give a certificate"),
    ],
)
def test_bad_input_is_refused_by_name(options, complaint):
    with pytest.raises(gossip.InputError, match=complaint):
        gossip.simulate("path:3", **options)


def test_value_specs():
    def made(spec, **options):
        return gossip.simulate("path:5", spec, steps=0, **options).c

    assert made("spike:2,height=3").tolist() == [0, 0, 3, 0, 0]
    assert made("ramp:0,8").tolist() == [0, 2, 4, 6, 8]
    assert ((made("uniform:3,4") > 3) & (made("uniform:3,4") < 4)).all()
    assert np.array_equal(made("gaussian:seed=4"), made("gaussian", seed=4))
    assert not np.array_equal(made("gaussian"), made("gaussian", seed=4))
    mode = np.cos(np.pi * (np.arange(5) + 0.5) / 5)
    np.testing.assert_allclose(made("slowest") * made("slowest")[0], mode / mode[0], atol=1e-12)


@pytest.mark.parametrize("variant", ["pairwise", "neighbour", "push-sum", "path", "flow-updating"])
@pytest.mark.parametrize(
    ("shift", "scale"), [(1e9, 1), (1e15, 1), (0, 1e150), (0, 1e-150), (0, 1e-320)]
)
def test_extreme_values_converge_or_stall(variant, shift, scale):
    values = shift + scale * np.random.default_rng(0).normal(size=10)
    run = gossip.simulate("petersen", values, variant=variant)
    assert run.status in (("converged",) if scale in (1e150, 1e-150) else ("converged", "stalled"))
    assert np.isfinite([*run.x, *run.trace["error"], run.mean]).all()
    exact = [Fraction(value) for value in values]
    target = sum(exact) / 10
    error = sum((Fraction(x) - target) ** 2 for x in run.x) / sum((c - target) ** 2 for c in exact)
    assert run.target == float(target)
    assert scale < 1e-300 or run.error == pytest.approx(float(error), rel=1e-12)


@given(st.lists(st.tuples(st.floats(-1e30, 1e30), st.floats(1e-3, 1e3)), min_size=1), st.booleans())
def test_the_target_is_right_to_the_last_digit(pairs, is_weighted):
    values, weights = np.round(pairs, 30).T
    exact = [Fraction(w) if is_weighted else 1 for w in weights]
    mean = sum(Fraction(v) * w for v, w in zip(values, exact, strict=True)) / sum(exact)
    assert exact_means(values[None], weights if is_weighted else None)[0] == float(mean)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_tolerance_beyond_precision_ends_as_stalled(engine):
    run = gossip.simulate("karate", tol=1e-60, engine=engine)
    assert (run.status, run.succeeded) == ("stalled", False)
    assert run.error < 1e-29


@pytest.mark.parametrize("engine", ENGINES)
def test_the_step_that_reached_tol_is_right_to_one_percent(engine):
    run = gossip.simulate("karate", engine=engine, record_every=10**6)
    errors = gossip.simulate("karate", engine=engine, tol=0, steps=run.steps, record_every=1).trace[
        "error"
    ]
    first = np.argmax(errors <= 1e-12)
    assert first <= run.steps <= 1.01 * first


@pytest.mark.parametrize("links", [gossip.Links(), gossip.Links(loss=0.3, latency=0.05)])
@pytest.mark.parametrize("variant", ["pairwise:omega=0.5", "neighbour", "path"])
def test_the_certificate_stops_a_run_that_has_truly_converged(variant, links):
    run = gossip.simulate("petersen", variant=variant, links=links, stop="certificate", tol=1e-9)
    assert run.status == "converged"
    assert run.error <= run.certificate * (1 + 1e-9) <= 1e-9


def test_the_certificate_is_not_fooled_by_agreement_on_a_wrong_value():
    run = gossip.simulate(
        "petersen",
        variant="pairwise:protocol=naive",
        links=gossip.Links(loss=0.3),
        stop="certificate",
    )
    assert run.status == "wrong-consensus"


def test_limits_that_the_user_sets():
    agents, compiled = (gossip.simulate("karate", time=7.5, engine=engine) for engine in ENGINES)
    assert (agents.status, agents.time, agents.succeeded) == ("time-limit", 7.5, True)
    assert (compiled.status, compiled.time, compiled.steps) == ("time-limit", 7.5, agents.steps)
    run = gossip.simulate("path:2", tol=0, steps=5000)
    assert (run.status, run.steps, run.succeeded) == ("step-limit", 5000, True)


def test_auto_takes_the_agents_for_short_runs_only():
    assert [gossip.simulate(graph).engine for graph in ("karate", "grid:20x20")] == ENGINES


def test_a_huge_graph_gets_theory_only_on_request(monkeypatch):
    assert gossip.simulate("cycle:20000", steps=10, theory=True).rho is not None
    monkeypatch.setattr(spectra.Spectrum, "__init__", lambda *_: pytest.fail("computed theory"))
    assert gossip.simulate("cycle:20000", steps=10).rho is None


@pytest.mark.parametrize("engine", ENGINES)
def test_ctrl_c_keeps_what_was_computed(engine):
    def interrupt(steps, error, fraction):
        signal.raise_signal(signal.SIGINT)

    run = gossip.simulate("cycle:900", engine=engine, tol=0, steps=10**15, progress=interrupt)
    assert (run.status, run.steps > 0) == ("interrupted", True)
    again = gossip.simulate("cycle:900", engine="compiled", tol=0, steps=run.steps)
    assert np.array_equal(run.x, again.x)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
