"""Films as a GIF or an MP4 for slides: the networks, beside their error."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg

from gossip.core.arrays import Floats
from gossip.files.inputs_read import PathLike
from gossip.files.writing import write_atomically
from gossip.runs.run import Run
from gossip.studies.comparison import Comparison
from gossip.views.figures import style
from gossip.views.replay.camera import Budget
from gossip.views.replay.film import Film
from gossip.views.replay.painters import ErrorPainter, NetworkPainter, ValuesPainter
from gossip.views.replay.rerun import films_of, shared_cost
from gossip.views.replay.video import Still, format_of

_MAX_NETWORKS = 3
_SINGLE_STEPS, _LATER_FRAMES = 8, 56
_SLOW, _QUICK, _LAST = 440, 120, 2_000  # milliseconds


def animate(result: Run | Comparison, file: PathLike) -> None:
    """Write a GIF or an MP4, by the file's ending, of a run or of a comparison's first trials.

    Up to three variants play side by side, and keep pace by the comparison's cost.
    """
    video = format_of(file)
    films = films_of([result], Budget(opening_frames=100), _MAX_NETWORKS)
    cost = shared_cost([result], films)
    has_moving_aim = len(films) == 1 and films[0].notes.followed is not None
    figure = style.new_figure(4.6 + 3.6 * (len(films) + has_moving_aim), 4.2, on_screen=False)
    figure.set_dpi(video.dots_per_inch)
    figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.1)
    canvas: Any = FigureCanvasAgg(figure)  # whose methods Matplotlib leaves untyped
    panels = figure.subplots(1, len(films) + has_moving_aim + 1)
    networks = list(map(NetworkPainter, films, panels))
    charts: list[ErrorPainter | ValuesPainter] = [ErrorPainter(films, cost, panels[-1])]
    if has_moving_aim:
        charts.append(ValuesPainter(films[0], panels[1]))

    def paint(spent: float) -> list[Artist]:
        frames = [_frame_at(film.spent(cost), spent) for film in films]
        colour_range = max(
            film.colour_range[frame] for film, frame in zip(films, frames, strict=True)
        )
        artists = [artist for chart in charts for artist in chart.paint(frames, spent)]
        for network, frame in zip(networks, frames, strict=True):
            artists += network.paint(frame, colour_range)
        return artists

    moments, stills = _moments(films, cost), []
    for artist in paint(moments[0]):
        artist.set_animated(True)
    pauses = [*(_SLOW if k < _SINGLE_STEPS else _QUICK for k in range(len(moments) - 1)), _LAST]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        canvas.draw()
        backdrop = canvas.copy_from_bbox(figure.bbox)
        for spent, pause in zip(moments, pauses, strict=True):
            canvas.restore_region(backdrop)
            for artist in paint(spent):
                figure.draw_artist(artist)
            stills.append(Still(np.array(canvas.buffer_rgba())[..., :3], pause))
    write_atomically(file, video.encode(stills))


def _frame_at(costs: Floats, spent: float) -> int:
    return max(int(np.searchsorted(costs, spent, "right")) - 1, 0)


def _moments(films: Sequence[Film], cost: str) -> Floats:
    """The costs at which to draw: a few single steps, and then faster to the end."""
    filmed = np.unique(np.concatenate([film.spent(cost) for film in films]))
    if len(filmed) <= _SINGLE_STEPS:
        return filmed
    spacing = np.linspace if films[0].notes.has_own_time else np.geomspace
    later = spacing(filmed[_SINGLE_STEPS], filmed[-1], _LATER_FRAMES)
    return np.union1d(filmed[:_SINGLE_STEPS], filmed[np.searchsorted(filmed[:-1], later)])
