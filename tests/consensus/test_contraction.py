import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from gossip.consensus.contraction import period_contraction, push_contraction
from gossip.consensus.spectra import UnresolvedSpectrum
from gossip.inputs.networks.sources import read_network


def dense_contraction(*graphs):
    product = np.eye(len(graphs[0]))
    for graph in graphs:
        hears = nx.to_numpy_array(graph, sorted(graph)).T + np.eye(len(graph))
        product = hears / hears.sum(axis=0) @ product
    return np.sort(np.abs(np.linalg.eigvals(product)))[-2] ** (1 / len(graphs))


@pytest.mark.parametrize("n", [16, 400])
def test_a_directed_cycle_contracts_by_a_cosine(n):
    cycle = read_network(nx.cycle_graph(n, nx.DiGraph), directed=True)
    assert 1 - push_contraction(cycle) == pytest.approx(1 - np.cos(np.pi / n), rel=1e-8)


@pytest.mark.parametrize("spec", ["one-peer:1", "one-peer:32", "one-peer:1024", "complete:7"])
def test_exact_averaging_contracts_by_exactly_zero(spec):
    assert push_contraction(read_network(spec)) == 0


def test_a_de_bruijn_graph_needs_several_periods_to_reach_zero():
    each = np.arange(64)
    shifts = np.r_[2 * each % 64, (2 * each + 1) % 64], np.r_[each, each]
    assert period_contraction([sparse.csr_array((np.full(128, 0.5), shifts))]) == 0


@pytest.mark.parametrize("n", [12, 400])
def test_one_peer_follows_the_eigenvalues_of_its_circulants(n):
    hops = 2 ** np.arange((n - 1).bit_length())
    moduli = np.abs(np.cos(np.pi * np.outer(np.arange(1, n), hops) / n)).prod(axis=1)
    found = push_contraction(read_network(f"one-peer:{n}"))
    assert found == pytest.approx(moduli.max() ** (1 / len(hops)), rel=1e-8)


def test_the_exponential_graph_has_its_published_gap():
    assert push_contraction(read_network("exponential:64")) == pytest.approx(1 - 2 / 7)


@pytest.mark.parametrize(("n", "directed"), [(20, True), (20, False), (310, True), (310, False)])
@pytest.mark.parametrize("rounds", [1, 3])
def test_random_networks_agree_with_the_dense_formula(n, directed, rounds):
    graphs = [nx.fast_gnp_random_graph(n, 3 / n, seed, directed) for seed in range(rounds)]
    nx.add_cycle(graphs[0], range(n))
    network = read_network(graphs if rounds > 1 else graphs[0], directed=directed)
    assert push_contraction(network) == pytest.approx(dense_contraction(*graphs), rel=1e-7)


def test_a_negative_eigenvalue_can_be_the_slowest():
    sides = np.kron([[0, 1], [1, 0]], np.ones((160, 160)))
    assert push_contraction(read_network(sides)) == pytest.approx(159 / 161)


def test_a_long_period_does_not_fade_into_rounding():
    assert push_contraction(read_network(["cycle:6"] * 150)) == pytest.approx(2 / 3)


def test_a_defective_eigenvalue_keeps_its_digits():
    chain = np.diag([0.5, 0.5, 0.5, 0.5, 1]) + np.diag([0.5] * 4, -1)
    assert period_contraction([chain]) == pytest.approx(0.5, rel=1e-12)


def test_eigenvalues_that_rounding_moves_are_refused():
    stays = np.r_[0.4, np.full(98, 0.3), 0.9]
    drift = np.diag(stays) + np.diag([0.6] * 99, -1) + np.diag([0.1] * 99, 1)
    with pytest.raises(UnresolvedSpectrum, match="six digits"):
        period_contraction([drift])
