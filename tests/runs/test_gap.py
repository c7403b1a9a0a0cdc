"""The duality gap is P - D, whatever the links and events do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gossip
from gossip import Event, Links
from tests.support import connected_graphs, dense_rows, on_both

NAIVE = "pairwise:protocol=naive"


def test_a_wrong_consensus_is_not_called_optimal():
    run = on_both(
        "cycle:8", [96, 8, 64, 0, 80, 40, 12, 20], variant=NAIVE, seed=7, links=Links(loss=0.3)
    )
    assert run.duality_gap == pytest.approx(1066.2857154, abs=1e-7)


@given(
    graph=connected_graphs(most_nodes=6),
    variant=st.sampled_from(["pairwise", NAIVE, "neighbour"]),
    links=st.builds(
        Links,
        loss=st.sampled_from([0, 0.3]),
        latency=st.sampled_from([0, "exponential:0.3"]),
        noise=st.sampled_from([0, 0.1]),
    ),
    events=st.sampled_from([[], [Event("crash", 1, node=0, duration=3)]]),
    values=st.sampled_from(["gaussian", "gaussian:dim=2"]),
    node_weights=st.sampled_from([None, "degree"]),
)
def test_the_gap_is_the_primal_less_the_dual_in_every_row(graph, **options):
    trace = gossip.simulate(graph, engine="agents", steps=40, **options).trace
    size = max(trace["primal"].max(), np.abs(trace["dual"]).max())
    np.testing.assert_allclose(
        trace["duality_gap"], trace["primal"] - trace["dual"], rtol=0, atol=1e-13 * size
    )


@given(graph=connected_graphs(most_nodes=6), seed=st.integers(0, 99))
def test_the_gap_is_that_of_the_papers_objectives(graph, seed):
    links = Links(loss=0.3, latency=0.2, noise=0.05)
    run = gossip.simulate(graph, variant=NAIVE, links=links, steps=20, seed=seed, engine="agents")
    moved = dense_rows(graph, "pairwise").T @ run.y
    primal, dual = np.sum((run.x - run.c) ** 2) / 2, -run.c @ moved - moved @ moved / 2
    assert run.duality_gap == pytest.approx(primal - dual, abs=1e-12)


def test_the_gap_keeps_its_digits_where_the_difference_would_cancel():
    run = gossip.simulate("path:3", [1, 2, 6], tol=1e-28, engine="agents")
    residual = -np.diff(run.x)
    assert 0 < abs(run.duality_gap) < 1e-12
    assert run.duality_gap == pytest.approx(residual @ run.y, rel=1e-9)
