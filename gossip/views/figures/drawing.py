"""Gets a figure drawn whatever the user's Matplotlib settings are, or says why it cannot be."""

import warnings
from collections.abc import Callable
from typing import TypeVar

from gossip.core.errors import InputError, notice
from gossip.files.results import FigureError

Drawing = TypeVar("Drawing")


def with_fallback_settings(draw: Callable[[], Drawing]) -> Drawing:
    """Try with the user's settings, and then with Matplotlib's own."""
    try:
        return _attempt(draw, with_defaults=False)
    except FigureError as error:
        drawing = _attempt(draw, with_defaults=True)
        notice(f"{error} It has Matplotlib's default settings in place of yours.")
        return drawing


def _attempt(draw: Callable[[], Drawing], *, with_defaults: bool) -> Drawing:
    try:
        import matplotlib

        with matplotlib.rc_context(), warnings.catch_warnings():
            if with_defaults:
                matplotlib.rcdefaults()
            matplotlib.rcParams["pdf.fonttype"] = 42  # journals ask for TrueType fonts
            # These tell of a missing glyph or a crowded layout, which the figure itself shows.
            warnings.simplefilter("ignore", UserWarning)
            return draw()
    except InputError:
        raise
    except Exception as error:  # settings, fonts and LaTeX fail in every way
        cause = str(error).strip().partition("\n")[0].rstrip(".:") or type(error).__name__
        raise FigureError(f"Matplotlib failed on the figure ({cause}).") from error
