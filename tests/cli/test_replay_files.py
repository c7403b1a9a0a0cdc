"""`--html`, `--animate` and `gossip demo --export` write their files, and spare others."""

import numpy as np
import pytest
from PIL import Image, ImageSequence

import gossip


def test_run_writes_the_page_that_the_library_makes(cli, tmp_path):
    assert cli("run cycle:5 --seed 3 --html page.html").code == 0
    assert (tmp_path / "page.html").read_bytes() == gossip.simulate(
        "cycle:5", seed=3
    ).to_html().encode()


def test_compare_writes_a_page_and_an_animation(cli, tmp_path):
    line = "compare path:4 --trials 2 --jobs 1 --engine agents --tol 1e-3"
    assert cli(f"{line} --html page.html --animate film.gif").code == 0
    assert '"title":"neighbour"' in (tmp_path / "page.html").read_text(encoding="utf-8")
    with Image.open(tmp_path / "film.gif") as image:
        assert image.n_frames > 5


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run cycle:5 --html taken", "--force"),
        ("run cycle:5 --animate film.mp4", "ending .gif"),
        ("run grid:50x50 --html page.html", "up to 2,000 nodes"),
        ("compare complete:101 --animate film.gif", "5,000 edges"),
        ("demo --port 70000", "port"),
        ("demo --export .", "--force"),
    ],
)
def test_bad_requests_are_refused_before_any_work(cli, tmp_path, line, cause):
    for name in ("taken", "lesson-6.html"):
        (tmp_path / name).write_text("mine")
    code, out, err = cli(line)
    assert (code, out) == (2, "")
    assert cause in err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine", "mine"]


def test_force_overwrites(cli, tmp_path):
    (tmp_path / "taken").write_text("mine")
    assert cli("run path:2 --html taken --force").code == 0
    assert (tmp_path / "taken").read_bytes().startswith(b"<!doctype html>")


def test_the_animation_goes_from_two_colours_to_none(tmp_path):
    gossip.simulate("path:2", [0, 1]).animate(tmp_path / "film.gif")
    with Image.open(tmp_path / "film.gif") as image:
        frames = [np.array(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(image)]

    def blue_and_orange(frame):
        red, green, blue = frame[:, : frame.shape[1] // 2].T
        return np.sum(blue - red > 100), np.sum((red - blue > 150) & (green > 100))

    assert len(frames) == 2
    assert min(blue_and_orange(frames[0])) > 50
    assert blue_and_orange(frames[1]) == (0, 0)
