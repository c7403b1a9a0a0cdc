"""What docs/paper.md says of gossip, and that everything it names exists."""

import pkgutil
import re

import networkx as nx
import numpy as np
import pytest

import gossip
from tests.sda.reference import dual_step, edge_rows, neighbour_rows, pinv, row_decay
from tests.support import ROOT

KARATE = nx.Graph(nx.karate_club_graph().edges)
VALUES = np.random.default_rng(0).normal(size=34)


def test_the_page_names_only_what_exists():
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    sources = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/*.py"))
    cited = set(re.findall(r"`(test_\w+)`", page))
    assert cited
    assert not cited - set(re.findall(r"def (test_\w+)\(", sources))
    for name in re.findall(r"`(gossip(?:\.\w+)+)", page):
        pkgutil.resolve_name(name)


@pytest.mark.parametrize("variant", ["pairwise", "neighbour"])
def test_gossip_is_the_row_sketch_on_its_constraints(variant):
    rows = gossip.constraints(KARATE, variant)
    A, zero = rows.A.toarray(), np.zeros(rows.A.shape[0])
    run = gossip.simulate(KARATE, VALUES, variant=variant, tol=0, steps=1)
    S = np.eye(len(A))[:, np.flatnonzero(run.y)]
    np.testing.assert_allclose(run.y, dual_step(A, zero, VALUES, np.eye(34), zero, S))
    np.testing.assert_allclose(run.x, VALUES + run.y @ A)
    assert run.x.sum() == pytest.approx(VALUES.sum())
    solved = gossip.solve(A, zero, VALUES, probabilities=rows.probabilities)
    np.testing.assert_allclose(solved.x, VALUES.mean(), atol=1e-7)
    assert solved.rho == pytest.approx(gossip.rate(KARATE, variant).rho, abs=1e-12)


def test_the_papers_own_constraint_forces_consensus():
    rows = [[1, -1, 1, -1], [1, -1, 0, 0], [0, 1, -1, 0]]  # the first is x1 = x2 + x4 - x3
    run = gossip.simulate("complete:4", [1, 2, 3, 10], variant=gossip.custom(rows=rows))
    np.testing.assert_allclose(run.x, 4, atol=1e-4)


def test_the_gap_is_no_bound_but_the_certificate_is():
    trace = gossip.simulate(KARATE, VALUES, record_every=1, tol=0, steps=500).trace
    assert trace["duality_gap"][:2] == pytest.approx([0, 0], abs=1e-14)
    assert (trace["duality_gap"] < 0).any()
    assert np.all(trace["error"][1:] <= trace["certificate"][1:])


def test_model_2_has_the_papers_rate_only_with_row_norm_probabilities():
    A, _ = neighbour_rows(KARATE)
    printed = np.linalg.svd(A)[1][-2] ** 2 / np.sum(A**2)
    uniform = gossip.rate(KARATE, "neighbour:probabilities=uniform").decay
    assert gossip.rate(KARATE, "neighbour").decay == pytest.approx(printed)
    assert uniform == pytest.approx(row_decay(A, np.full(34, 1 / 34)))
    assert uniform != pytest.approx(printed, rel=1e-3)


def test_dual_limits_differ_by_circulations_around_the_least_norm_flow():
    A, c = edge_rows(nx.lollipop_graph(3, 1))[0].toarray(), VALUES[:4]
    limits = np.array(
        [gossip.solve(A, np.zeros(4), c, seed=seed, theory=False).y for seed in range(100)]
    )
    circulations = limits - pinv(A @ A.T) @ (-A @ c)
    np.testing.assert_allclose(circulations @ A, 0, atol=1e-8)
    spread = circulations.std(axis=0)
    assert spread[:3].min() > 0.01  # the triangle
    assert spread[3] < 1e-8  # the edge on no cycle
    assert np.all(np.abs(circulations.mean(axis=0)) <= 4 * spread / 10 + 1e-8)


def test_edge_weights_do_not_enter_the_papers_laplacian():
    weighted = nx.karate_club_graph()
    assert gossip.rate(weighted).lambda2 == pytest.approx(0.468525, abs=1e-6)
    assert nx.laplacian_spectrum(weighted)[1] == pytest.approx(1.187, abs=1e-3)
