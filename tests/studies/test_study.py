import subprocess
import sys
import time

import numpy as np
import pytest

import gossip
from tests.support import ROOT


@pytest.fixture
def scenario(tmp_path):
    def write(text, name="study.toml", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"version = 1\n{text}", encoding=encoding)
        return tmp_path / name

    return write


SWEEP = """
network = "cycle:{size}"
values = "slowest"
trials = 3
variants = ["pairwise:omega={omega}"]
[sweep]
size = [8, 16, 32]
omega = [1, 0.5]
stopping.tol = [1e-6]
[outputs]
cost = "steps"
"""


@pytest.mark.slow
def test_a_sweep_covers_every_point_and_its_saved_scenario_repeats_it(scenario, tmp_path):
    result = gossip.study(scenario(SWEEP), tmp_path / "out")
    points = [
        (row["size"], row["omega"], row["stopping.tol"], row["nodes"]) for row in result.results
    ]
    assert points == [(n, omega, 1e-6, n) for n in (8, 16, 32) for omega in (1, 0.5)]
    assert [fit["exponent"] for fit in result.exponents] == pytest.approx([3, 3], abs=0.15)
    for other in (gossip.load(tmp_path / "out"), gossip.study(tmp_path / "out/scenario.toml")):
        assert (other.results, other.exponents) == (result.results, result.exponents)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_paths_are_relative_to_the_file_in_any_encoding(scenario, tmp_path, monkeypatch, encoding):
    file = scenario(
        'title = "Réseau à côté"\nnetwork = "net.txt"\nvalues = "v.csv"', "inner/s.toml", encoding
    )
    file.with_name("net.txt").write_text("a b\nb c\n")
    file.with_name("v.csv").write_text("id,v\na,1\nb,2\nc,6\n")
    (tmp_path / "net.txt").write_text("a b\n")
    monkeypatch.chdir(tmp_path)
    result = gossip.study("inner/s.toml")
    assert (result.title, result.results[0]["nodes"]) == ("Réseau à côté", 3)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('netwrok = "karate"', "'netwrok'. Did you mean 'network'"),
        ('network = "karate"\n[links]\nlos = 0.1', r"\[links\].*Did you mean 'loss'"),
        ('network = "karate"\n[[events]]\nkind = "crash"\nnod = 1', "Did you mean 'node'"),
        ('network = "karate"\ntol = 1e-3', "stopping.tol"),
        ('network = "karate"\ntrials = "many"', "trials cannot be 'many'"),
        ('network = "karate"\ntrials = 0', "trials must be"),
        ("trials = 2", "network is missing"),
        ('network = "karate', "not valid TOML"),
        ('network = "karate"\n[sweep]\nlinks.loss = [0.1, 1]', "loss must be"),
        ('network = "karate"\n[sweep]\nlinks.los = [0.1]', "Did you mean 'loss'"),
        ('network = "cycle:{size}"\n[sweep]\nsizes = [3]', "Did you mean 'size'"),
        ('network = "karate"\n[sweep]\nseed = 3', "must be a list"),
        ('network = "karate"\nvariants = ["pairwise", "blok"]', "Did you mean 'block'"),
        ("network = { edges = [[1, 2, 3]] }", "pair of nodes"),
    ],
)
def test_a_mistake_is_named_before_any_work(scenario, tmp_path, text, complaint):
    with pytest.raises(gossip.InputError, match=f"study.toml: .*{complaint}"):
        gossip.study(scenario(text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_swept_name_never_hides_a_result(scenario):
    trials = gossip.study(
        scenario('network = "petersen"\ntrials = 2\n[sweep]\nseed = [1, 2]')
    ).trials
    assert (trials["swept_seed"].tolist(), len(set(trials["seed"]))) == ([1, 1, 2, 2], 4)


def test_a_later_version_is_refused(tmp_path):
    (tmp_path / "s.toml").write_text('version = 4\nnetwork = "karate"')
    with pytest.raises(gossip.InputError, match="version 4"):
        gossip.study(tmp_path / "s.toml")


@pytest.mark.parametrize(
    "text",
    [
        'variants = ["rule.py:capped"]',
        'variants = [{ name = "rule.py:capped", cap = 1 }]',
        'variants = ["rule.{ending}:capped"]\n[sweep]\nending = ["py"]',
    ],
)
def test_code_runs_only_when_allowed(scenario, tmp_path, text):
    mark = tmp_path / "ran"
    source = (ROOT / "scenarios/my_rule.py").read_text()
    (tmp_path / "rule.py").write_text(f"{source}\nopen({str(mark)!r}, 'w').close()\n")
    file = scenario(f'network = "petersen"\n{text}')
    with pytest.raises(gossip.InputError, match="--allow-code"):
        gossip.study(file)
    assert not mark.exists()
    assert gossip.study(file, allow_code=True).succeeded
    assert mark.exists()


LONG = 'network = "karate"\nvalues = "v.csv"\ntrials = 24\n[links]\nloss = 0.3'


@pytest.mark.slow
def test_a_killed_study_resumes_to_the_same_result_and_a_changed_one_is_refused(
    scenario, tmp_path, caplog
):
    file, out, values = scenario(LONG), tmp_path / "out", tmp_path / "v.csv"
    values.write_text(table := "id,v\n" + "".join(f"{i},{i * i}\n" for i in range(34)))
    with subprocess.Popen(
        [sys.executable, "-m", "gossip", "study", file, "--out", out, "--jobs", "1"]
    ) as process:
        while len(list(out.glob("pieces-*/*.npz"))) < 2 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert not (out / "summary.json").exists()
    min(out.glob("pieces-*/*.npz")).write_bytes(b"torn")

    values.write_text(table.replace(",4\n", ",5\n"))
    with pytest.raises(gossip.InputError, match="another scenario"):
        gossip.study(file, out)
    values.write_text(table)
    done = []
    resumed = gossip.study(file, out, jobs=1, progress=lambda trials, *_: done.append(trials))
    assert "Resuming" in caplog.text
    assert done[-1] < 24
    np.testing.assert_equal(resumed.trials, gossip.study(file, jobs=1).trials)
    assert gossip.study(file, out, progress=pytest.fail).results == resumed.results
    assert not list(out.glob("pieces-*"))
