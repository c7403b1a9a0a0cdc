"""`--force` spares inputs and others' files, a folder has one writer, and numbers get saved."""

import itertools
import json
import os
import shutil
import stat
import subprocess
import sys
import threading
from pathlib import Path

import matplotlib
import pytest

import gossip
from gossip.files.claims import claimed
from gossip.files.folders import require_free
from gossip.files.inputs_read import note_read, protecting_inputs
from gossip.runs import saved_run
from gossip.runs.assembly import Assembly
from gossip.studies import saved_comparison
from gossip.views.figures import whole as figures

VALUES = "id,v\n0,1\n1,2\n2,6\n"
SCENARIO = '# my notes\nversion = 1\nnetwork = "path:3"\ntrials = 2\n'

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs links, pipes or devices")
pytestmark = pytest.mark.usefixtures("blank_figures")


def contents(folder="."):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    ("file", "text", "line"),
    [
        ("nodes.csv", VALUES, "run path:3 --values nodes.csv --out ."),
        ("trials.csv", "0 1\n1 2\n", "compare trials.csv --trials 2 --out ."),
        ("x.csv", "2,0\n0,1\n", "solve x.csv --out ."),
        ("results.csv", SCENARIO, "study results.csv --out ."),
        ("net.txt", "0 1\n", "run net.txt --log ./net.txt"),
        ("v.csv", VALUES, "run path:3 --values v.csv --html v.csv"),
        ("net.gif", "0 1\n", "compare net.gif --animate net.gif"),
    ],
)
def test_force_never_replaces_an_input(cli, file, text, line):
    Path(file).write_text(text)
    before = contents()
    ended = cli(f"{line} --force")
    assert (ended.code, contents()) == (2, before)
    assert f"{file} is an input" in ended.err or f"'{file}', which gossip has no" in ended.err


def test_an_earlier_results_own_table_is_spared_once_it_is_an_input(cli):
    cli("run path:3 --out out")
    before, values = contents(), "--values out/nodes.csv --column x --out out --force"
    assert "is an input" in cli(f"run path:3 {values}").err
    assert contents() == before
    assert cli(f"compare path:3 --trials 2 {values}").code == 0
    assert Path("out/nodes.csv").read_bytes() == before[Path("out/nodes.csv")]
    assert not Path("out/trace.csv").exists()


@posix_only
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_known_under_any_name(cli, link):
    Path("net.txt").write_text("0 1\n")
    link("net.txt", "other")
    assert "is an input" in cli("run net.txt --log other --force").err
    assert Path("net.txt").read_text() == "0 1\n"


def test_a_python_session_may_replace_what_it_read_earlier(tmp_path):
    gossip.simulate("path:3", [1, 2, 6]).save(tmp_path)
    again = gossip.simulate("path:3", tmp_path / "nodes.csv", column="value", seed=1)
    assert gossip.load(again.save(tmp_path, force=True)).seed == 1


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("figure.png", "run path:3 --out out"),
        ("summary.json", "run path:3 --out out"),
        ("results.md", "compare path:3 --trials 2 --out out"),
        ("results.md", "study s.toml --out out"),
        ("run-1/trace.csv", "study s.toml --out out"),
        ("index.html", "demo --export out"),
    ],
)
def test_force_never_replaces_a_file_that_is_not_ours(cli, file, line):
    Path("s.toml").write_text(f"{SCENARIO}[outputs]\nruns = true")
    Path("out", file).parent.mkdir(parents=True)
    Path("out", file).write_text('{"files": ["mine"]}')
    before = contents()
    ended = cli(f"{line} --force")
    assert (ended.code, contents()) == (2, before)
    assert f"'{Path(file).name}', which gossip has no record of writing" in ended.err


def test_a_clash_is_found_before_the_work_from_the_names_that_a_result_has(tmp_path):
    run = gossip.simulate("path:3").save(tmp_path / "run")
    comparison = gossip.compare("path:3", trials=2).save(tmp_path / "comparison")
    for folder, names in ((run, saved_run.FILES), (comparison, saved_comparison.FILES)):
        assert {file.name for file in folder.iterdir()} == {*names, "summary.json"}
    with protecting_inputs():
        require_free(run, force=True, names=saved_run.FILES)
        with pytest.raises(gossip.InputError, match="is an input"):
            note_read(run / "nodes.csv")


def test_a_study_saves_beside_its_own_scenario_and_leaves_that_as_it_is(cli):
    cli("run path:3 --out saved")
    for trials in (2, 3):
        text = SCENARIO.replace("2", str(trials))
        Path("saved/scenario.toml").write_text(text)
        assert cli("study saved/scenario.toml --out saved --force").code == 0
        assert Path("saved/scenario.toml").read_text() == text
        assert gossip.load("saved").results[0]["trials"] == trials
    assert "no record of writing" in cli("run path:3 --out saved --force").err


def test_a_saved_scenario_that_is_run_unchanged_stays_part_of_the_result(cli):
    cli("compare path:3 --trials 2 --out saved")
    assert cli("study saved/scenario.toml --out saved --force").code == 0
    assert cli("run path:3 --out saved --force").code == 0


def test_a_summary_cannot_claim_files_outside_its_folder(cli):
    cli("run path:3 --out out")
    Path("mine.txt").write_text("mine")
    summary = json.loads(Path("out/summary.json").read_text())
    summary["files"] += ["../mine.txt", str(Path("mine.txt").absolute())]
    Path("out/summary.json").write_text(json.dumps(summary))
    assert cli("run path:3 --out out --force").code == 0
    assert Path("mine.txt").read_text() == "mine"


def test_force_mends_a_save_that_was_killed_half_way(cli):
    cli("run path:3 --out out")
    staging = Path("out", ".gossip-" + "0" * 32)
    staging.mkdir()
    for name in ("trace.csv", "summary.json"):
        Path("out", name).rename(staging / name)
    assert cli("run path:3 --seed 1 --out out --force").code == 0
    assert (gossip.load("out").seed, staging.exists()) == (1, False)


@posix_only
def test_a_named_pipe_is_written_to_and_stays_a_pipe(cli):
    os.mkfifo("page")
    heard = []
    reader = threading.Thread(target=lambda: heard.append(Path("page").read_bytes()), daemon=True)
    reader.start()
    assert cli("run path:2 --html page").code == 0
    assert stat.S_ISFIFO(Path("page").stat().st_mode)
    reader.join()
    assert heard[0].startswith(b"<!doctype html>")


def test_a_folder_in_use_is_refused_and_a_killed_holder_leaves_nothing(cli):
    Path("s.toml").write_text(SCENARIO)
    hold = "from gossip.files.claims import claimed\nwith claimed('out'): input('held\\n')"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold], **pipes) as holder:
        holder.stdout.readline()
        for line in ("run path:3", "compare path:3", "solve missing.csv", "study s.toml"):
            ended = cli(f"{line} --out out --force")
            assert (ended.code, ended.out, "in use" in ended.err) == (2, "", True)
        with pytest.raises(gossip.InputError, match="in use"):
            gossip.simulate("path:3").save("out", force=True)
        holder.kill()
    assert list(Path("out").iterdir()) == []
    assert cli("study s.toml --out out").code == 0


@pytest.mark.parametrize("line", ["run path:3", "study s.toml"])
def test_a_command_holds_its_folder_while_it_works(cli, monkeypatch, line):
    def compete():
        with pytest.raises(gossip.InputError, match="in use") as refusal, claimed("out"):
            pass
        refusals.append(refusal)

    def started(*arguments, **fields):
        rival = threading.Thread(target=compete)
        rival.start()
        rival.join()
        start(*arguments, **fields)

    refusals, start = [], Assembly.__init__
    monkeypatch.setattr(Assembly, "__init__", started)
    Path("s.toml").write_text(SCENARIO)
    assert cli(f"{line} --out out").code == 0
    assert refusals


def test_a_command_that_fails_leaves_no_folder(cli):
    assert cli("run nothing.txt --out a/b").code == 2
    assert list(Path().iterdir()) == []


def test_settings_that_cannot_be_drawn_with_give_way_to_the_defaults(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with matplotlib.rc_context({"text.usetex": True}):
        ended = cli("run path:3 --out out")
        assert matplotlib.rcParams["text.usetex"]
    assert (ended.code, "default settings" in ended.err) == (0, True)
    assert Path("out/figure.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("line", ["run path:3", "compare path:3", "solve A.csv", "study s.toml"])
def test_the_numbers_are_saved_though_no_figure_can_be_drawn(cli, monkeypatch, line):
    Path("A.csv").write_text("2,0\n0,1\n")
    Path("s.toml").write_text(SCENARIO)
    monkeypatch.setattr(figures, "_figure_of", lambda _: 1 / 0)
    ended = cli(f"{line} --out out")
    assert (ended.code, gossip.load("out").succeeded) == (0, True)
    assert "(division by zero). The numbers are saved without it" in ended.err
    assert "figure.png" not in ended.err


@posix_only
@pytest.mark.parametrize(
    "line",
    [
        "run path:3 --log z.html --html z.html",
        "run path:3 --log z.html --html a/../z.html",
        "run path:3 --log link/z.gif --animate r/z.gif",
        "run path:3 --log hard --html r/mine",
        "run path:3 --log a --html a/z.html",
        "run path:3 --out r --log r/trace.csv",
        "run path:3 --out new --html new/summary.json",
        "run path:3 --out link --log r/nodes.csv/log",
        "run path:3 --out a/b --log a",
        "run path:3 --out new --html new",
        "compare path:3 --html z.gif --animate z.gif",
        "compare path:3 --out r --html r/duals.csv",
    ],
)
def test_two_outputs_with_one_path_are_refused_before_the_run(cli, line):
    cli("run path:3 --out r --log r/mine")
    Path("link").symlink_to("r")
    Path("hard").hardlink_to("r/mine")
    before = contents()
    ended = cli(f"{line} --force")
    assert (ended.code, ended.out, contents()) == (2, "", before)
    assert any(cause in ended.err for cause in ("are one file", "as a folder", "is a folder"))


@posix_only
def test_outputs_may_share_a_folder_or_a_device(cli):
    assert cli("run path:3 --out r --log r/log --html r/pages/z.html").code == 0
    assert cli("run path:3 --log /dev/null --html /dev/null").code == 0


def save_until_killed(result, renames):
    """In a process of its own, which dies without any cleaning up. Returns whether it finished."""

    def fatal(operation):
        def perform(*arguments, **options):
            if next(count) == renames:
                os._exit(1)
            operation(*arguments, **options)

        return perform

    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    try:
        count = itertools.count()
        os.replace, os.unlink = fatal(os.replace), fatal(os.unlink)
        with protecting_inputs():
            note_read("out/nodes.csv")
            result.save("out", force=True)
        os._exit(0)
    finally:
        os._exit(2)


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_rename_leaves_the_old_result_or_the_new_whole(cli, monkeypatch):
    def visible(folder):
        files = (file for file in Path(folder).iterdir() if file.is_file())
        return {file.name: file.read_bytes() for file in files}

    monkeypatch.setattr(figures, "save_figure", lambda *_: None)
    old, new = gossip.simulate("path:3"), gossip.solve([[2, 0], [0, 1]], [1, 1])
    old.save("old").joinpath("notes.txt").write_text("mine")
    before, found = visible("old"), []
    spared = {name: before[name] for name in ("notes.txt", "nodes.csv")}
    after = visible(new.save("new")) | spared
    for renames in range(100):
        shutil.copytree("old", "out")
        is_finished = save_until_killed(new, renames)
        found.append(type(gossip.load("out")))
        if found[-1] is gossip.Run:
            assert visible("out") == before
        else:
            stamped = dict.fromkeys(("summary.json", "arrays.npz"))
            assert visible("out") | stamped == after | stamped
        new.save("out", force=True)
        assert {file.name for file in Path("out").iterdir()} | {"nodes.csv"} == after.keys()
        assert not any(map(Path.is_symlink, Path("out").iterdir()))
        shutil.rmtree("out")
        if is_finished:
            break
    assert (is_finished, found[0], found[-2]) == (True, gossip.Run, gossip.Solution)


def test_a_file_system_without_links_takes_a_forced_save(cli, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(Path, "symlink_to", refuse)
    cli("run path:3 --out out")
    assert cli("run path:3 --seed 1 --out out --force").code == 0
    assert gossip.load("out").seed == 1
