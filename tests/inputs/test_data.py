import re
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from gossip.core.errors import InputError
from gossip.inputs.data.fits import Data, local_fits, node_matrices
from gossip.inputs.networks.sources import read_network
from gossip.inputs.values.node_values import node_values
from tests.support import PUBLIC_DATA, needs_public_data

PAIR, NAMED = read_network("path:2"), read_network(nx.path_graph("ab"))
X = np.array([[1, 0], [2, 1], [0, 3], [1, 1], [4, 0.5]])
T = np.array([1, 2, 0.5, 4, 5])
FRAME = pd.DataFrame({"u": X[:, 0], "y": T, "who": list("ababa"), "v": X[:, 1]})


def pooled(fits):
    return np.linalg.solve(fits.matrices.sum(0), np.einsum("ijk,ik->j", *fits))


def assert_fits(fits, owners, ridge=0):
    for node, (matrix, value) in enumerate(zip(*fits, strict=True)):
        own = np.array(owners) == node
        np.testing.assert_allclose(matrix, X[own].T @ X[own] + ridge / 2 * np.eye(2))
        np.testing.assert_allclose(matrix @ value, X[own].T @ T[own])
        assert (matrix == matrix.T).all()


def test_a_matrix_for_each_node_pools_to_the_known_fit():
    random = np.random.default_rng(0)
    data = Data(random.normal(size=(10, 5, 3)), random.normal(size=(10, 5)))
    fit = pooled(local_fits(read_network("cycle:10"), data))
    assert fit == pytest.approx([0.18436301, -0.16143081, 0.01884888], abs=1e-8)


def test_every_source_gives_the_same_fits(tmp_path, write, caplog):
    np.savez(tmp_path / "a.npz", X=X, y=T)
    io.savemat(tmp_path / "a.mat", {"A": sparse.csc_array(X), "b": T})
    FRAME.to_csv(tmp_path / "a.csv")
    libsvm = "\n".join(f"{t} 1:{u} 2:{v}" for (u, v), t in zip(X, T, strict=True))
    bare = "\n".join(f"{t} {u} {v}" for (u, v), t in zip(X, T, strict=True))
    roles = {"predict": "y", "owner": "who"}
    for source, options in [
        (Data(X.tolist(), T[:, None]), {}),
        (Data(sparse.csr_array(X), T, list("ababa")), {}),
        (Data(FRAME[["u", "v"]], FRAME.y, FRAME.who), {}),
        (FRAME, roles),
        (tmp_path / "a.csv", roles),
        (tmp_path / "a.npz", {}),
        (tmp_path / "a.mat", {}),
        (write(libsvm, "libsvm"), {}),
        (write(bare, "bare"), {"predict": "1"}),
    ]:
        assert_fits(local_fits(NAMED, source, ridge=3, **options), [0, 1, 0, 1, 0], ridge=3)
    assert "5 rows of 2 features, dealt to the nodes in turn, 2 to 3 each" in caplog.messages[-1]
    assert "Column 'y' is predicted from 'u', 'v'" in caplog.text


def test_owners_decide_and_those_outside_the_largest_component_are_left_out(write, caplog):
    network = read_network(
        nx.union(nx.empty_graph("z"), nx.path_graph("ab")), largest_component=True
    )
    frame = FRAME.assign(who=list("bbzaa"), u=[1, 2, np.nan, 1, 4])
    for source in (frame, write(frame.to_csv(index=False))):
        assert_fits(local_fits(network, source, predict="y", owner="who"), [1, 1, -1, 0, 0])
        assert "Left out 1 row" in caplog.messages[-1]


def test_a_fit_keeps_its_digits_whatever_the_condition_and_the_units():
    features = np.array([[1, 1], [1, 1 + 2e-5], [1, 1 - 2e-5]]) * [1e9, 1e-9]
    fits = local_fits(read_network("path:1"), Data(features, features @ [2e-9, 3e9]))
    np.testing.assert_allclose(fits.values, [[2e-9, 3e9]], rtol=1e-9)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (Data(X, T, [0] * 5), "node 1 .* 0 rows for 2 features"),
        (Data(X[:3], T[:3]), "node 1 .* 1 row for 2 features"),
        (Data(X[:, [0, 0, 1]] * [1e9, 1e9, 1], T), "node 0, 1 .* depend on the others"),
        (Data(0 * X, T), "node 0, 1 .* all zero"),
    ],
)
def test_a_singular_block_is_refused_with_a_ridge_that_works(data, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        local_fits(PAIR, data)
    ridge = float(re.search(r"--ridge (\S+),", str(refusal.value))[1])
    assert np.isfinite(local_fits(PAIR, data, ridge=ridge).values).all()


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("u,y\n1,2\n3,4", {}, "--predict: 'u', 'y'"),
        ("u,y\n1,2\n3,4", {"predict": "z"}, "Unknown column 'z'"),
        ("u,y\n1,2\n3,4", {"predict": "y", "owner": "y"}, "the same column"),
        ("u,y\n0,2\n1,4", {"predict": "y", "owner": "u"}, "no column is left"),
        ("u,y\n1,2\n,4", {"predict": "y"}, "line 3: column 'u' has ''"),
        ("u,kind,y\n1,cat,2\n3,dog,4", {"predict": "y"}, "column 'kind' holds text"),
        ("u,at,y\n1,0,2\n3,7,4", {"predict": "y", "owner": "at"}, "line 3: the owner '7' is no"),
        ("0,1\n1.5,2.5\n3.5,4.5", {"predict": "1"}, "line 1: .* pandas' header"),
        ("1 1:2\n2 1:3", {"predict": "y"}, "Leave out --predict"),
        ("1 1:2\n2 999999999:3", {}, "999,999,999 features, and the limit is 200"),
        (FRAME, {"predict": "y"}, "column 'who' holds text"),
        (FRAME, {"predict": "y", "owner": "who"}, "the owner 'a', 'b' is no node"),
        (Data(X, [1, 2, None, 4, 5]), {}, "t is missing, NaN or infinite in row 2"),
        (Data(X, T[:4]), {}, r"shape \(5,\)"),
        (Data(T, T), {}, "rows by features"),
        (Data(X, T, [0, 1]), {}, "a sequence of 5 nodes"),
        (Data(np.ones((3, 2, 1)), np.ones((3, 2))), {}, "3 matrices for 2 nodes"),
        (Data(FRAME[["u"]], FRAME.y[::-1]), {}, "different indexes"),
        (Data(1e200 * X, T), {}, "too large"),
        (Data(X, T, ridge=1), {"ridge": 2}, "given both"),
        (Data(X, T, ridge=-1), {}, "--ridge"),
        ((X, T), {}, r"gossip.Data\(X, t\)"),
    ],
)
def test_bad_data_is_refused_by_name(write, source, options, cause):
    with pytest.raises(InputError, match=cause):
        local_fits(PAIR, write(source) if isinstance(source, str) else source, **options)


def test_too_many_numbers_are_refused_before_they_are_made():
    with pytest.raises(InputError, match="hold 400,000,000 numbers"):
        local_fits(read_network("complete:100"), Data(np.ones((1, 200)), [1]))


@needs_public_data
def test_public_data_pools_to_the_ridge_fit():
    path = PUBLIC_DATA / "field" / "heart_scale"
    rows = [line.split() for line in path.read_text().splitlines()]
    cells = [dict(cell.split(":") for cell in row[1:]) for row in rows]
    features = np.array([[row.get(str(j), 0) for j in range(1, 14)] for row in cells], float)
    targets = np.array([row[0] for row in rows], float)
    fit = np.linalg.solve(features.T @ features + np.eye(13), features.T @ targets)
    assert pooled(local_fits(read_network("karate"), path, ridge=1)) == pytest.approx(
        fit, rel=1e-10
    )


BLOCKS = np.array([[[2, 1], [1 + 1e-15, 2]], [[1e-20, 0], [0, 1e20]]])


def test_node_weights_may_be_matrices(tmp_path, write):
    np.save(tmp_path / "b.npy", BLOCKS)
    for source in (BLOCKS, BLOCKS.tolist(), {"b": BLOCKS[1], "a": BLOCKS[0]}, tmp_path / "b.npy"):
        blocks = node_matrices(NAMED, source)
        np.testing.assert_allclose(blocks, BLOCKS)
        assert (blocks == blocks.swapaxes(1, 2)).all()
    np.save(tmp_path / "b.npy", T)
    for other in (None, "degree", [1, 2], [], {"a": 1}, FRAME, write("a,1"), tmp_path / "b.npy"):
        assert node_matrices(NAMED, other) is None


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ([[1, np.nan], [0, 1]], "node 'b' has NaN"),
        ([[1, 0.5], [0, 1]], "node 'b' is not symmetric"),
        ([[1, 2], [2, 1]], "node 'b' is not positive definite"),
        ([[-1, 0], [0, -1]], "node 'b' is not positive definite"),
        ([[0, 0], [0, 0]], "node 'b' is not positive definite"),
        ([[1]], "all of one size"),
    ],
)
def test_bad_matrices_are_refused_by_name(second, cause):
    with pytest.raises(InputError, match=cause):
        node_matrices(NAMED, [np.eye(2), second])


def test_long_vectors_are_copied_at_most_once():
    given = np.ones((2, 200_000))
    for source in ("gaussian:dim=200000", given, given.astype(np.float32), dict(enumerate(given))):
        tracemalloc.start()
        values = node_values(PAIR, source)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 1.1 * given.nbytes
        assert not np.shares_memory(values, given)
