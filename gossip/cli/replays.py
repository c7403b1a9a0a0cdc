"""`--html` and `--animate`, which `run` and `compare` share."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import gossip
from gossip.cli import output
from gossip.cli.options import option
from gossip.core.errors import logger

if TYPE_CHECKING:
    from gossip.core.options import Document
    from gossip.runs.run import Run
    from gossip.studies.comparison import Comparison

Html = Annotated[Path | None, option("Write a page that replays it, offline.", "FILE", "Output")]
Animate = Annotated[Path | None, option("Write a .gif or .mp4 for slides.", "FILE", "Output")]


def check(network: str, options: "Document", html: Path | None, animation: Path | None) -> None:
    """Refuse an animation's ending, or a network too large to draw, before the run."""
    if not (html or animation):
        return
    from gossip.views.replay.film import require_drawable
    from gossip.views.replay.video import format_of

    if animation:
        format_of(animation)
    reading = options.keys() & inspect.signature(gossip.read_network).parameters
    logger.disabled = True  # the run reads the network again, and gives the notices then
    try:
        read = gossip.read_network(network, **{name: options[name] for name in reading})
    finally:
        logger.disabled = False
    require_drawable(read.n, read.m)


def write(result: "Run | Comparison", html: Path | None, animation: Path | None) -> None:
    if html:
        result.to_html(html)
        output.tell(f"Wrote the replay page {html}")
    if animation:
        from gossip.views.figures.drawing import with_fallback_settings

        with_fallback_settings(lambda: result.animate(animation))
        output.tell(f"Wrote the animation {animation}")
