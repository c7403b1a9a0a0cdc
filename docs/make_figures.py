"""Makes the manual's figures and its catalogue of variants, by the commands that it shows.

Run it as: python docs/make_figures.py [NAME ...]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from gossip.views.catalogue import as_markdown

ROOT = Path(__file__).parents[1]
IMAGES = ROOT / "docs" / "images"
MARKER = "<!-- Made by: python docs/make_figures.py catalogue -->\n"

COMMANDS = {
    "run": "run karate",
    "compared": "compare geometric:100,radius=0.2 --variant pairwise --variant accelerated "
    "--variant path",
    **{file.stem: f"study scenarios/{file.name}" for file in ROOT.glob("scenarios/*.toml")},
}


def gossip(line: str, *more: object) -> None:
    ended = subprocess.run(
        [sys.executable, "-m", "gossip", *line.split(), *map(str, more)], cwd=ROOT
    )
    if ended.returncode not in (0, 3):  # some scenarios show variants that end biased
        sys.exit(ended.returncode)


def keep(figure: Path, name: str) -> None:
    """With a palette, a figure takes a third of the space."""
    Image.open(figure).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
        IMAGES / f"{name}.png", optimize=True
    )


def make(name: str, scratch: Path) -> None:
    if name == "catalogue":
        page = ROOT / "docs" / "variants.md"
        head = page.read_text(encoding="utf-8").partition(MARKER)[0]
        page.write_text(f"{head}{MARKER}\n{as_markdown()}", encoding="utf-8")
    elif name == "karate":
        gossip("run karate --tol 1e-6 --force --animate", IMAGES / "karate.gif")
    elif name == "rank_deficient":
        subprocess.run([sys.executable, ROOT / "scenarios" / f"{name}.py", scratch], check=True)
        keep(scratch / f"{name}.png", name)
    else:
        gossip(COMMANDS[name], "--out", scratch)
        keep(scratch / ("run-1/figure.png" if name == "partition" else "figure.png"), name)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["catalogue", "karate", "rank_deficient", *COMMANDS]:
        with tempfile.TemporaryDirectory() as folder:
            make(name, Path(folder))
