"""The result of one simulation: its record, and the ways to show and save it."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from gossip.files.inputs_read import PathLike
from gossip.runs.run_record import RunRecord
from gossip.runs.saved_run import save_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Run(RunRecord):
    """Node arrays follow `nodes`, and have a second axis if each node holds a vector."""

    def __repr__(self) -> str:
        return (
            f"<Run of {self.variant} on {self.internals.network.name}: {self.status} after "
            f"{self.steps:,} steps, error {self.error:.3g}>"
        )

    def _repr_html_(self) -> str:
        from gossip.views.notebook import format_html

        return format_html(self)

    def plot(self) -> "Figure":
        """A Matplotlib figure of the values, the error, the duality gap and the dual weights."""
        from gossip.views.figures.whole import plot_run

        return plot_run(self)

    def to_html(self, file: PathLike | None = None) -> str:
        """A self-contained page that replays this run; also written to `file`."""
        from gossip.views.replay.page import replay_page

        return replay_page(self, file=file)

    def animate(self, file: PathLike) -> None:
        """Write a GIF or an MP4 of this run, by the file's ending."""
        from gossip.views.replay.animation import animate

        animate(self, file)

    def save(self, folder: PathLike, *, force: bool = False) -> Path:
        """Write a summary, tables, the scenario and the figure; `gossip.load` reads them back."""
        from gossip.views.figures.whole import save_figure

        return save_run(self, folder, partial(save_figure, self), force=force)
