import json
import shlex
from typing import NamedTuple

import pytest

from gossip.cli.main import main
from gossip.views.figures import whole as figures


class Ended(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def prose(self):
        """Standard output, whatever its line breaks and columns."""
        return " ".join(self.out.split())

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as end:
            main(shlex.split(line))
        return Ended(end.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def blank_figures(monkeypatch):
    """Drawing is slow, and what is drawn does not matter here."""

    def blank(_):
        figure = figures.style.new_figure(0.5, 0.5, on_screen=False)
        figure.text(0, 0, "x")
        return figure

    monkeypatch.setattr(figures, "_figure_of", blank)
