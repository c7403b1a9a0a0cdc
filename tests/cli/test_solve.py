import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import gossip

A = np.array([[1.0, 2, 0], [0, 1, 1], [1, 3, 1]])  # of rank 2
b = np.array([3.0, 2, 5])


@pytest.fixture
def command(cli):
    scipy.io.mmwrite("A.mtx", scipy.sparse.coo_array(A))
    np.savetxt("b.csv", b)
    return lambda line: cli(f"solve {line}")


def test_json_holds_the_least_norm_solution(command):
    code, out, err = command("A.mtx b.csv --json")
    found = json.loads(out)
    assert (code, err, found["status"]) == (0, "", "converged")
    assert (found["rows"], found["columns"], found["rank"]) == (3, 3, 2)
    assert found["residual"] <= 1e-10
    assert found["rho"] == pytest.approx(1 - np.linalg.svd(A)[1][1] ** 2 / np.sum(A**2))
    np.testing.assert_allclose(found["x"], np.linalg.pinv(A) @ b, atol=1e-8)


def test_every_option_reaches_the_library(command):
    np.savez("more.npz", c=[1, 0, 2], B=[1, 2, 3], y0=[1, 1, 0])
    Path("p.csv").write_text("1,2,5\n")
    _, out, _ = command(
        "A.mtx b.csv --c more.npz --B more.npz --y0 more.npz --sketch row:probabilities=p.csv "
        "--omega 0.5 --seed 3 --tol 0 --steps 7 --no-theory --json"
    )
    options = {"probabilities": [1, 2, 5], "omega": 0.5, "seed": 3, "tol": 0, "steps": 7}
    expected = gossip.solve(A, b, [1, 0, 2], [1, 2, 3], y0=[1, 1, 0], **options)
    assert (json.loads(out)["x"], json.loads(out)["rho"]) == (expected.x.tolist(), None)


def test_without_b_it_says_so(command):
    code, out, err = command("A.mtx --exact")
    assert code == 0
    assert "No b was given" in err
    assert "converged" in out
    assert "nonsingular" in out


def test_an_estimated_rho_is_labelled(command):
    assert "(estimated, ±" in command("A.mtx b.csv --sketch gaussian")[1]


def test_an_inconsistent_system_exits_with_3(command):
    Path("b.csv").write_text("3\n2\n6\n")
    code, out, err = command("A.mtx b.csv --json")
    assert (code, json.loads(out)["status"]) == (3, "stalled")
    assert "looks inconsistent" in err


def test_only_the_users_own_limit_is_a_success(command, monkeypatch):
    assert command("A.mtx b.csv --steps 2")[0] == 0
    monkeypatch.setattr("gossip.sda.solver._WORK", 0)
    np.save("close.npy", [[1, 1], [1, 1.00001]])
    code, out, _ = command("close.npy")
    assert code == 3
    assert "too ill-conditioned" in out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a.mtx", "Did you mean 'A.mtx'"),
        ("A.mtx A.mtx", "b has shape (3, 3)"),
        ("A.mtx b.csv --B A", "not positive definite"),
        ("A.mtx b.csv --sketch blok", "Did you mean 'block'"),
        ("A.mtx b.csv --steps many", "steps must be a whole number"),
    ],
)
def test_bad_input_exits_with_2(command, line, words):
    code, out, err = command(line)
    assert (code, out) == (2, "")
    assert words in err


@pytest.mark.parametrize("options", ["--exact", "--x0 b.csv --no-theory"])
def test_saved_results_load_exactly_and_are_not_overwritten(command, options):
    line = f"A.mtx b.csv {options} --out results --json"
    printed = json.loads(command(line)[1])
    loaded = gossip.load("results")
    assert {**loaded.summary(), "x": loaded.x.tolist()} == printed
    assert np.loadtxt("results/x.csv", skiprows=1).tolist() == printed["x"]
    again = gossip.solve(A, b, **({"exact": True} if loaded.theory else {"x0": b, "theory": False}))
    np.testing.assert_equal((loaded.y, loaded.trace), (again.y, again.trace))
    if again.theory:
        np.testing.assert_equal(dataclasses.asdict(loaded.theory), dataclasses.asdict(again.theory))
    assert Path("results/figure.png").read_bytes().startswith(b"\x89PNG")
    assert command(line)[0] == 2


@pytest.mark.parametrize("rhs", [b, np.zeros(3), np.array([1.0, 0, 0])])
def test_the_figure_draws_what_was_measured(rhs):
    found = gossip.solve(A, rhs)
    lines = found.plot().axes[0].lines
    drawn = lines[0].get_ydata().tolist() if lines else [0]
    assert drawn == found.trace["residual"].tolist()
