import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import gossip
from gossip.variants.registry import VARIANTS


def test_run_prints_its_verdict_first(cli):
    ended = cli("run path:3 --values ramp:0,8")
    assert (ended.code, ended.err) == (0, "")
    assert ended.out.splitlines()[1].startswith("The nodes agree on the true average, 4, to within")


@pytest.mark.parametrize(
    "line",
    [
        "compare petersen --variant pairwise:probabilities=node-clock --variant greedy --trials 2",
        "run path:3 --values gaussian:dim=5 --loss 0.1 --steps 4",
        "variants",
    ],
)
def test_output_fits_80_columns(cli, line):
    assert max(map(len, cli(line).out.splitlines())) <= 80


def test_a_table_that_is_cut_in_two_keeps_every_cell(cli):
    variant = "pairwise:probabilities=node-clock"
    line = f"compare petersen --variant {variant} --trials 2"
    first, second = (row.split()[1:] for row in cli(line).out.splitlines() if variant in row)
    table = gossip.compare("petersen", [variant], 2).table("markdown")
    assert first + second == table.splitlines()[2].replace("\\", "").replace("|", "").split()[1:]


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("run cycle 10", "write cycle:10."),
        ("rate grid 4 4", "write grid:4x4."),
        ("run geometric:50, radius=0.3", "write geometric:50,radius=0.3."),
        ("run karate 10", "Put quotes around"),
        ("run karate greedy", "with --variant greedy"),
        ("run path:3 --values 1, 2, 3", "write --values 1,2,3."),
        ("compare karate --variant a,b", "gossip compare karate --variant a --variant b\n"),
        ("compare karate --variant path greedy", "karate --variant path --variant greedy\n"),
        ("run karate --variant block:2,omega=1,path", "--variant block:2,omega=1 --variant path"),
        ("run path:3 --stubborn 0 1", "write --stubborn 0 --stubborn 1."),
        ("run path:3 --values 1,1,5 --stubborn 0 1", "write --stubborn 0 --stubborn 1."),
        ("run path:3 --measure range busiest --stubborn 0", "--measure range --measure busiest."),
        ("run path:3 --values 1,1,5 --seed 2 3", "Put quotes around"),
        ("run 'my plan.toml'", "gossip study 'my plan.toml'"),
    ],
)
def test_a_common_mistake_is_shown_the_right_form(cli, line, advice):
    Path("my plan.toml").write_text("version = 1")
    ended = cli(line)
    assert (ended.code, advice in ended.err) == (2, True)


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        (
            "rate karate",
            "nodes edges lambda2 rho decay rho_lower_bound steps_bound exact_decay contraction",
        ),
        ("rate path:1", "lambda2 rho"),
        (
            "run karate",
            "nodes edges variant engine seed status steps messages time "
            "target mean error duality_gap certificate rho",
        ),
        ("run karate --variant momentum:0.99", "error duality_gap rho"),
        ("compare petersen --trials 3", "results"),
    ],
)
def test_json_is_one_strict_object(cli, line, keys):
    assert set(keys.split()) <= cli(f"{line} --json").json.keys()


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--directed --variant push-sum", {"directed": True, "variant": "push-sum"}),
        ("--contacts repeat --variant pairwise", {"contacts": "repeat"}),
        ("--order cycle --signal s.csv", {"order": "cycle", "signal": "s.csv"}),
        ("--stubborn a --stubborn b --target 1", {"stubborn": ["a", "b"], "target": 1}),
    ],
)
def test_run_and_compare_take_the_flags_of_changing_networks(cli, flags, options):
    Path("net.csv").write_text("source,target,time\na,b,1\nb,c,2\nc,a,3\n")
    Path("s.csv").write_text("a,b,c\n1,2,3\n4,4,7\n")
    error = gossip.simulate("net.csv", steps=5, **options).error
    assert cli(f"run net.csv {flags} --steps 5 --json").json["error"] == error
    first, *_ = cli(f"compare net.csv {flags} --steps 5 --trials 1 --json").json["results"]
    assert first["mean_error"] == pytest.approx(error)


def test_the_advice_on_stubborn_nodes_works_as_typed(cli):
    one, two = "run path:4 --stubborn 0", "run path:4 --stubborn 0 --stubborn 3"
    advice = re.search(r"--target \S+\d", cli(one).prose)[0]
    assert "converged" in cli(f"{one} {advice}").out
    assert "give --tol 0 and --time" in cli(two).prose
    assert cli(f"{two} --tol 0 --time 9").code == 0


def test_the_flags_of_data_give_the_ridge_fit(cli):
    Path("rows.csv").write_text("who,u,t\n1,1,2\n0,2,3\n1,3,7\n")
    line = "run path:2 --data rows.csv --predict t --owner who --ridge 2"
    assert f"agree on the pooled fit, [{(2 + 6 + 21) / (14 + 2)}]" in cli(line).prose


def test_the_advice_on_noise_works_as_typed(cli):
    line = "run path:3 --values 9,0,0 --noise 0.01"
    ended = cli(line)
    assert ("raise --tol to above this error" in ended.prose, ended.code) == (True, 3)
    assert cli(f"{line} --tol {2 * cli(f'{line} --json').json['error']}").code == 0


def test_flags_reach_the_library(cli):
    Path("net.txt").write_text("a b\nb c\nx y\n")
    Path("v.csv").write_text("id;v;w\na;1,5;1\nb;3;1\nc;6;2\n")
    files = "--values v.csv --column v --node-weights v.csv --weight-column w --largest-component"
    figures = cli(
        f"run net.txt {files} --loss 0.2 --latency exponential:0.1 --duplicate 0.1 --seed 3 --json"
    ).json
    links = gossip.Links(loss=0.2, latency="exponential:0.1", duplicate=0.1)
    run = gossip.simulate("path:3", [1.5, 3, 6], node_weights=[1, 1, 2], links=links, seed=3)
    assert (figures["target"], figures["messages"], figures["error"]) == (
        4.125,
        run.messages,
        run.error,
    )


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("run karate --steps 1e2", 0),
        ("run karate --time 1", 0),
        ("run karate --tol 1e-50", 3),
        ("run karate --variant broadcast", 3),
        ("compare petersen --variant pairwise --variant broadcast --trials 2", 3),
        ("compare petersen --trials 2 --steps 5", 0),
        ("run", 2),
    ],
)
def test_exit_codes(cli, line, code):
    assert cli(line).code == code


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("run karat", "Did you mean 'karate'"),
        ("run missing.txt", "missing.txt"),
        ("run karate --tol abc", "tol must be"),
        ("run karate --loss 1", "loss must be"),
        ("rate grid:100000x100000", "too big"),
        ("rate cycle:2000 --exact", "600"),
        ("rate karate --variant quantized --exact", "is not linear"),
        ("run karate --variant nothing.py:x", "nothing.py"),
        ("compare karate --cost money", "Unknown cost"),
        ("compare karate --jobs 0", "jobs must be"),
        ("study nothing.toml", "nothing.toml"),
        ("run '\x1b[2J'", r"\x1b[2J"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_two(cli, line, complaint):
    ended = cli(f"{line} --json")
    assert (ended.code, ended.out, ended.err.count("\n")) == (2, "", 1)
    assert complaint in ended.err


@pytest.mark.usefixtures("blank_figures")
def test_results_are_overwritten_only_by_force(cli):
    assert cli("run petersen --seed 1 --out out --log log.jsonl").code == 0
    assert [
        cli(f"run petersen {where}").code
        for where in ("--out out", "--log log.jsonl", "--out log.jsonl")
    ] == [2, 2, 2]
    assert gossip.load("out").seed == 1
    assert cli("run petersen --out out --force").code == 0
    assert gossip.load("out").seed == 0


def test_the_catalogue_comes_from_the_registry(cli):
    entries = cli("variants --json").json["variants"]
    assert [entry["name"] for entry in entries] == list(VARIANTS)
    assert all(entry["citation"] and entry["messages"] and entry["summary"] for entry in entries)
    assert all(f"{name}: " in cli("variants").out for name in ("pairwise", "chebyshev"))


@pytest.mark.parametrize(
    "command", ["", "run", "rate", "compare", "study", "solve", "plot", "variants", "demo"]
)
def test_help_has_an_example_and_no_types_of_flags(cli, command):
    ended = cli(f"{command} --help")
    assert (ended.code, "Example" in ended.out, "<bool>" in ended.out) == (0, True, False)


@pytest.mark.parametrize(
    ("line", "unwanted"), [("--help", "numpy"), ("run karate", "numba matplotlib loky")]
)
def test_heavy_libraries_load_only_when_needed(line, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "gossip", *line.split()]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not {row.split("|")[-1].strip() for row in imports.splitlines()} & set(unwanted.split())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX terminal")
def test_a_terminal_shows_progress_and_ctrl_c_saves_the_run(tmp_path):
    import os
    import pty

    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "gossip", "run", "cycle:3000", "--out", tmp_path / "out"]
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(theirs)
        shown = b""
        while b" left" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert b"interrupted" in process.communicate()[0]
    os.close(ours)
    assert process.returncode == 130
    assert gossip.load(tmp_path / "out").steps > 0
