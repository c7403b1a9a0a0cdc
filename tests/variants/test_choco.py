"""Compressed gossip, against a dense version and against values worked out elsewhere."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import gossip
from gossip import InputError
from gossip.network.generators import GENERATORS
from gossip.variants.compressors import top_k
from tests.support import assert_reproduced, on_both

LONG = np.random.default_rng(0).normal(size=(25, 2000)) + 1


def dense(graph, x, compress, gamma, rounds):
    """For regular graphs, on which every weight is 1 / (1 + degree)."""
    swing = nx.laplacian_matrix(graph).toarray() / (1 + graph.degree[0])
    x, public = x.copy(), np.zeros(x.shape)
    for _ in range(rounds):
        public += [compress(row) for row in x - public]
        x -= gamma * swing @ public
    return x


def on_the_ring(options, rounds):
    details = {"variant": f"choco:{options}", "engine": "compiled", "record_every": 300}
    return gossip.simulate("cycle:25", LONG, tol=0, steps=rounds, **details)


@pytest.mark.long
def test_the_values_on_a_ring_of_25():
    assert on_the_ring("compress=none", 300).error == pytest.approx(2.58954354e-7, rel=1e-8)
    errors = on_the_ring("k=20,gamma=0.02", 3000).trace["error"]
    assert errors[1] == pytest.approx(0.107265374187, rel=1e-10)
    assert errors[10] == pytest.approx(0.00673, abs=5e-6)
    errors = on_the_ring("k=20,gamma=0.046", 3000).trace["error"]
    assert errors[3] < errors[1] < 1
    assert (errors[4:] > 1.25 * errors[3:-1]).all()  # it diverges, but late


@pytest.mark.parametrize("k", [1, 7, 299, 300])
@pytest.mark.parametrize("kind", ["normal", "heavy", "tied", "mostly zero"])
def test_top_k_of_a_long_vector_is_what_sorting_gives(kind, k):
    random = np.random.default_rng(k)
    vector = {
        "normal": random.normal(size=300),
        "heavy": random.standard_cauchy(300) ** 3,
        "tied": random.integers(-3, 4, 300) * 1.0,
        "mostly zero": random.normal(size=300) * (np.arange(300) % 60 == 1),
    }[kind]
    sent = top_k(vector, SimpleNamespace(p=SimpleNamespace(k=k)))
    assert ((sent == vector) | (sent == 0)).all()
    assert sorted(np.abs(sent)) == [0] * (300 - k) + sorted(np.abs(vector))[-k:]


def test_top_k_is_the_dense_recurrence():
    def top(row):
        return np.where(np.abs(row) >= np.sort(np.abs(row))[-3], row, 0)

    run = gossip.simulate("petersen", LONG[:10, :9], variant="choco:k=3,gamma=0.2", tol=0, steps=20)
    np.testing.assert_allclose(run.x, dense(nx.petersen_graph(), run.c, top, 0.2, 20), rtol=1e-12)
    assert run.messages == 20 * 30


class Net:
    """What a compressor needs of one."""

    def __init__(self, **p):
        self.p, self.random = type("P", (), p), np.random.default_rng(0).random


def test_random_k_keeps_each_entry_equally_often_and_qsgd_is_right_on_average():
    from gossip.variants.compressors import quantised, random_k

    vector, net = np.array([3.0, -1, 0.5, 2, -4]), Net(k=2, levels=2)
    kept = np.array([random_k(vector, net) for _ in range(4000)])
    assert ((kept != 0).sum(axis=1) == 2).all()
    np.testing.assert_allclose(kept.mean(axis=0), 0.4 * vector, rtol=0.06)
    sent = np.array([quantised(vector, net) for _ in range(4000)]) * (1 + 5**0.5 / 2)
    levels = sent / np.linalg.norm(vector) * 2
    np.testing.assert_allclose(levels, np.round(levels), atol=1e-12)
    np.testing.assert_allclose(sent.mean(axis=0), vector, atol=0.06)


SIZES = {
    "karate": "",
    "petersen": "",
    "grid": ":2x3",
    "torus": ":3",
    "hypercube": ":3",
    "barbell": ":3",
}
FAMILIES = [
    name + SIZES.get(name, ":7") for name in GENERATORS if name not in ("one-peer", "exponential")
]


@pytest.mark.long
@pytest.mark.parametrize("compress", ["top,k=1", "random,k=2", "qsgd,levels=1"])
def test_the_default_gamma_converges_on_every_family(compress):
    options = {"values": "gaussian:1,dim=8", "variant": f"choco:compress={compress}"}
    for family in FAMILIES:
        run = gossip.simulate(family, largest_component=True, engine="compiled", **options)
        assert run.status == "converged", family
        np.testing.assert_allclose(run.x.mean(axis=0), run.c.mean(axis=0), atol=1e-12)
    on_both("cycle:5", tol=0, steps=30, **options)


SIGNS = """
import numpy as np

def signs(vector, net):
    return np.sign(vector) * np.abs(vector).mean()
"""


def test_a_compressor_of_ones_own(tmp_path):
    (file := tmp_path / "mine.py").write_text(SIGNS)
    variant = f"choco:compress={file}:signs,gamma=0.3,bits=72"
    run = gossip.simulate("cycle:5", LONG[:5, :8], variant=variant, tol=0, steps=20)
    expected = dense(nx.cycle_graph(5), run.c, lambda v: np.sign(v) * np.abs(v).mean(), 0.3, 20)
    np.testing.assert_allclose(run.x, expected, rtol=1e-12)
    assert (run.variant, run.bits) == ("choco:compress=signs,gamma=0.3,bits=72", 200 * (32 + 72))
    assert_reproduced(run, tmp_path / "saved")
    with pytest.raises(InputError, match="--allow-code"):
        gossip.study(tmp_path / "saved" / "scenario.toml")


def test_a_compressors_mistake_is_shown_at_its_line():
    def broken(vector, net):
        return vector[99]

    with pytest.raises(InputError, match=r"test_choco.py, line \d+: IndexError"):
        gossip.simulate("cycle:5", variant=gossip.choco(compress=broken, gamma=1), engine="agents")


@pytest.mark.parametrize(
    ("variant", "words"),
    [
        ("choco:k=3", "only 1 to choose from"),
        ("choco:compress=zip", "Unknown compress"),
        ("choco:compress=qsgd,k=1", "k is for compress=top or random"),
        (gossip.choco(compress=lambda vector, net: vector), "needs its gamma"),
        (gossip.choco(compress=lambda vector: vector, gamma=1), r"function of \(vector, net\)"),
    ],
)
def test_bad_options_are_refused(variant, words):
    with pytest.raises(InputError, match=words):
        gossip.simulate("cycle:5", variant=variant)


def forgetful(vector, net):
    pass


def clipped(vector, net):
    return vector[:1]


@pytest.mark.parametrize("compress", [forgetful, clipped])
def test_a_compressor_must_return_a_whole_vector(compress):
    variant = gossip.choco(compress=compress, gamma=0.3, bits=64)
    with pytest.raises(gossip.InputError, match="whole vector"):
        gossip.simulate("path:3", "gaussian:dim=3", variant=variant)


def test_the_default_gamma_damps_weights_that_would_oscillate():
    assert gossip.simulate("cycle:4", variant="choco:compress=none,weights=metropolis").succeeded
