"""`--html` and `--animate`, which `run` and `compare` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from gossip.cli import output
from gossip.cli.options import option

if TYPE_CHECKING:
    from gossip.studies.comparison import Comparison
    from gossip.studies.run import Run

Html = Annotated[Path | None, option("Write a page that replays it, offline.", "FILE", "Output")]
Animate = Annotated[Path | None, option("Write an animation for slides.", "FILE.gif", "Output")]


def check(html: Path | None, animation: Path | None, *, force: bool) -> None:
    """Refuse a file's name before any work is done."""
    from gossip.core.files import require_new_file

    for file in filter(None, (html, animation)):
        require_new_file(file, force=force)
    if animation:
        from gossip.views.replay.animation import require_gif

        require_gif(animation)


def write(result: "Run | Comparison", html: Path | None, animation: Path | None) -> None:
    if html:
        result.to_html(html)
        output.tell(f"Wrote the replay page {html}")
    if animation:
        result.animate(animation)
        output.tell(f"Wrote the animation {animation}")
