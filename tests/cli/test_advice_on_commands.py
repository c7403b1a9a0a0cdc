"""A refused command is changed as its refusal says, and then does its work."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gossip
from gossip.files.claims import claimed
from gossip.views.lab.server import LabServer

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("blank_figures")]

RELEASED = Path(__file__).parents[1] / "data/released"
SCENARIO = "version = 3\nnetwork = 'path:3'\nvariants = ['pairwise']\ntrials = 2\n"
MAKER = "import networkx\ndef ring():\n    return networkx.cycle_graph(4)\n"


@pytest.fixture
def cli(cli, monkeypatch):
    """With files to name, and a lab that stops as soon as it has started."""
    monkeypatch.setattr(LabServer, "serve_forever", lambda _: None)
    monkeypatch.setattr("gossip.views.lab.answers.warm_up", lambda: None)
    Path("my net.txt").write_text("1 2\n2 3\n")
    Path("w.csv").write_text("id,a,b\n0,1,5\n1,2,6\n2,6,7\n")
    Path("maker.py").write_text(MAKER)
    Path("s.toml").write_text(SCENARIO)
    Path("code.toml").write_text(SCENARIO.replace("path:3", "maker.py:ring"))
    Path("tracks.csv").write_text("t,id,x,y\n0,a,0,0\n1,a,1,1\n0,b,1,0\n1,b,1,0\n")
    return cli


DEMO, SOLVED = "demo --no-browser --port 0", f"plot '{RELEASED / 'solution-1'}'"
REFUSALS = [
    ("write grid:2x2.", "rate grid 2 2", "rate grid:2x2"),
    ("Put quotes around", "run my net.txt", "run 'my net.txt'"),
    ("write --stubborn 0 --stubborn 1.", "run path:3 --values 1,1,5 --target 1 --stubborn 0 1",
     "run path:3 --values 1,1,5 --target 1 --stubborn 0 --stubborn 1"),
    ("gossip compare path:3 --variant pairwise --variant greedy",
     "run path:3 --variant pairwise,greedy", "compare path:3 --variant pairwise --variant greedy"),
    ("write --measure range --measure busiest.", "run path:3 --measure=range busiest",
     "run path:3 --measure range --measure busiest"),
    ("gossip study s.toml", "run s.toml", "study s.toml"),
    ("Write name:positional,key=value", "run path:3 --variant block:omega=1,2",
     "run path:3 --variant block:2,omega=1"),
    ("Did you mean 'my net.txt'?", "run 'my nett.txt'", "run 'my net.txt'"),
    ("Check the path", "run elsewhere/net.txt", "run './my net.txt'"),
    ("Give a readable file", "run path:3 --values ./", "run path:3 --values w.csv --column a"),
    ("Choose a smaller network", "run cycle:999999999", "run cycle:9"),
    ("give it with --node-weights", "run path:3 --weight-column a",
     "run path:3 --weight-column a --node-weights w.csv"),
    ("Give a file of them, and --radius", "run path:3 --topology tracks",
     "run tracks.csv --radius 2 --topology tracks"),
    ("Choose another --out", "run path:3 --out s.toml", "run path:3 --out other"),
    ("Choose another place", "run path:3 --log s.toml/log", "run path:3 --log log"),
    ("Rename one", "run path:3 --log a --html a/b", "run path:3 --log c --html a/b"),
    ("a name of its own", "run path:3 --log z.html --html z.html",
     "run path:3 --log z.log --html z.html"),
    ("the ending .gif or .mp4", "run path:2 --animate a.avi", "run path:2 --animate a.gif"),
    ("Leave it out", f"{SOLVED} --out a.png --cost steps", f"{SOLVED} --out a.png"),
    ("Ask for a figure: .png", f"{SOLVED} --out a.gif", f"{SOLVED} --out a.png"),
    ("If you trust it, add --allow-code", "study code.toml", "study code.toml --allow-code"),
    ("Give FILE or --export, not both", f"{DEMO} path:3 --export d", f"{DEMO} path:3"),
    ("Name one: gossip demo FILE", f"{DEMO} --values 1,2,3", f"{DEMO} path:3 --values 1,2,3"),
    ("Use gossip study with --html and --allow-code", f"{DEMO} code.toml",
     "study code.toml --html a.html --allow-code"),
    ("Choose a smaller network, or replay this one with gossip run --html", f"{DEMO} star:101",
     f"{DEMO} star:9", "run star:101 --html a.html"),
]  # fmt: skip


def refusal(cli, line):
    ended = cli(line)
    assert ended.code == 2
    return " ".join(ended.err.split())


@pytest.mark.parametrize("case", REFUSALS, ids=lambda case: case[0])
def test_a_command_works_as_advised(cli, case):
    advice, refused, *remedies = case
    assert advice in refusal(cli, refused)
    for remedy in remedies:
        assert cli(remedy).code == 0


def test_a_folder_that_is_taken_is_left_forced_or_cleared(cli):
    cli("run path:3 --out out")
    assert "Choose another folder, or overwrite with --force" in refusal(
        cli, "run karate --out out"
    )
    assert cli("run path:4 --out other").code == cli("run path:4 --out out --force").code == 0
    Path("mine").mkdir()
    Path("mine/trace.csv").write_text("mine")
    assert "or move it away" in refusal(cli, "run path:3 --out mine --force")
    Path("mine/trace.csv").rename("trace.csv")
    assert cli("run path:3 --out mine").code == 0


def test_a_folder_that_is_in_use_is_waited_for(cli):
    line = [sys.executable, "-m", "gossip", "run", "path:3", "--engine", "agents", "--out"]
    with claimed("out"):
        said = subprocess.run([*line, "out"], capture_output=True, text=True).stderr
        assert "Wait for it to end, or choose another --out" in " ".join(said.split())
        assert cli("run path:3 --out other").code == 0
    assert cli("run path:3 --out out").code == 0


def test_a_study_that_is_done_changed_or_damaged_is_computed_again(cli):
    cli("study s.toml --out out")
    assert "Use --force to compute them again" in " ".join(
        cli("study s.toml --out out").err.split()
    )
    assert "already holds" not in cli("study s.toml --out out --force").err
    Path("s.toml").write_text(SCENARIO.replace("path:3", "path:4"))
    advice = "Choose another --out, or replace that work with --force"
    assert advice in refusal(cli, "study s.toml --out out")
    assert cli("study s.toml --out other").code == cli("study s.toml --out out --force").code == 0
    assert gossip.load("out").results == gossip.load("other").results
    summary = Path("out/summary.json")
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"title": None}))
    assert "Compute it again, into another folder" in refusal(cli, "plot out --out a.png")
    assert (
        cli("study out/scenario.toml --out again").code == cli("plot again --out a.png").code == 0
    )


def test_a_comparison_without_bits_is_run_again(cli):
    old = RELEASED / "comparison-1"
    assert "Run it again" in refusal(cli, f"plot '{old}' --out a.png --cost bits")
    cli(f"study '{old}/scenario.toml' --out new")
    assert cli("plot new --out a.png --cost bits").code == 0


def test_saved_code_is_run_once_it_is_trusted(cli):
    cli(
        "run path:3 --out out --variant " + str(RELEASED.parents[2] / "scenarios/my_rule.py:capped")
    )
    assert "add --allow-code" in refusal(cli, "plot out --out a.html")
    assert cli("plot out --out a.html --allow-code").code == 0


def test_a_scenario_for_the_lab_is_given_its_values_in_itself(cli):
    assert "Set values there" in refusal(cli, f"{DEMO} s.toml --values 1,2,3")
    Path("s.toml").write_text(SCENARIO + "values = '1,2,3'")
    assert cli(f"{DEMO} s.toml").code == 0


def test_what_the_lab_leaves_out_is_replayed(cli):
    Path("s.toml").write_text(SCENARIO.replace("'pairwise'", "'pairwise', 'greedy', 'neighbour'"))
    assert "gossip study --html replays it all" in " ".join(cli(f"{DEMO} s.toml").err.split())
    assert cli("study s.toml --html a.html").code == 0
    assert "neighbour" in Path("a.html").read_text()


def test_tracks_too_long_for_the_lab_are_replayed(cli, monkeypatch):
    monkeypatch.setattr("gossip.views.lab.scenario.MAX_TRACK_ROWS", 3)
    assert "Replay them with gossip run --html" in refusal(cli, f"{DEMO} tracks.csv --radius 2")
    assert cli("run tracks.csv --radius 2 --html a.html").code == 0


def test_a_port_that_is_taken_is_changed(cli):
    with LabServer(0) as taken:
        port = taken.server_address[1]
        assert "Choose another, or omit --port" in refusal(cli, f"demo --no-browser --port {port}")
        assert cli(DEMO).code == 0
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("gossip.cli.demo.USUAL_PORT", port)
            assert cli("demo --no-browser").code == 0


@pytest.mark.parametrize(
    ("program", "advice"), [(None, "the ending .gif"), ("false", "Write a .gif instead")]
)
def test_an_mp4_that_cannot_be_made_gives_way_to_a_gif(cli, monkeypatch, program, advice):
    if program:
        Path("ffmpeg").symlink_to(shutil.which(program))
    monkeypatch.setenv("PATH", str(Path.cwd()))
    assert advice in refusal(cli, "run path:2 --animate a.mp4")
    assert cli("run path:2 --animate a.gif").code == 0


def test_a_problem_too_large_for_the_memory_is_made_smaller(cli, monkeypatch):
    simulate = gossip.simulate

    def on_a_small_machine(graph, *more, **options):
        if graph == "path:99":
            raise MemoryError
        return simulate(graph, *more, **options)

    monkeypatch.setattr(gossip, "simulate", on_a_small_machine)
    assert "Choose a smaller problem" in refusal(cli, "run path:99")
    assert cli("run path:3").code == 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_that_cannot_be_written_is_sent_elsewhere(tmp_path):
    def run_into(file):
        with Path(file).open("w") as out:
            line = [sys.executable, "-m", "gossip", "rate", "path:3"]
            return subprocess.run(line, stdout=out, stderr=subprocess.PIPE, text=True)

    assert "Send it elsewhere" in " ".join(run_into("/dev/full").stderr.split())
    assert run_into(tmp_path / "out").returncode == 0
    assert "rho" in (tmp_path / "out").read_text()
