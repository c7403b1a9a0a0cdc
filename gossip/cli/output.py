"""What commands print. Results go to standard output; notices and progress to standard error."""

import logging
import re
import shutil
import sys
import textwrap
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from gossip.cli.console import as_shown
from gossip.core.errors import logger
from gossip.files.inputs_read import was_read

if TYPE_CHECKING:
    from gossip.core.driver import Progress
    from gossip.core.options import Document
    from gossip.runs.run import Run
    from gossip.sda.solver.solution import Solution
    from gossip.studies.comparison import Comparison
    from gossip.views.text.summaries import Summary

BAD_INPUT, FELL_SHORT, INTERRUPTED = 2, 3, 130


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def showing_notices() -> Iterator[None]:
    """Show gossip's notices, and the warnings of the user's own code but not those of libraries.

    What matters of a library's warning, a notice or a status says. Python's -W shows them all.
    """
    notices, unheard, matplotlib = (
        _Notices(),
        logging.NullHandler(),
        logging.getLogger("matplotlib"),
    )
    with ExitStack() as stack:
        logger.addHandler(notices)
        stack.callback(logger.removeHandler, notices)
        if not sys.warnoptions:
            matplotlib.addHandler(unheard)
            stack.callback(matplotlib.removeHandler, unheard)
            stack.enter_context(warnings.catch_warnings())
            warnings.showwarning = _show_warning
        yield


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: object = None,
    line: object = None,
) -> None:
    if was_read(filename):
        tell(f"{filename}, line {lineno}: {message}")


def tell(message: str) -> None:
    from gossip.core.words import printable

    print(printable(message), file=sys.stderr)


def print_json(figures: "Document") -> None:
    from gossip.files.json_values import to_json

    print(to_json(figures))


def print_summary(summary: "Summary") -> None:
    width = max(len(label) for label, _ in summary.lines)
    fits = len(summary.heading) <= _line_width()
    for part in [summary.heading] if fits else re.split(r" (?=\([\d,]+ node)", summary.heading):
        typer.secho(_wrapped(part), bold=True)
    if summary.verdict:
        typer.echo(_wrapped(summary.verdict))
    for label, text in summary.lines:
        shown = _wrapped(text, indent=width + 4)
        typer.echo(f"  {typer.style(label.ljust(width), dim=True)}  {shown}")
    if summary.remark:
        typer.echo(_wrapped(summary.remark))


def print_table(title: str, rows: list[list[str]], keys: int, remarks: list[str]) -> None:
    """The first row holds the headings, and the first `keys` columns are text.

    Columns that the terminal has no room for follow in a second table, with the same keys.
    """
    columns = [
        _column([as_shown(cell) for cell in cells], is_text=k < keys)
        for k, cells in enumerate(zip(*rows, strict=True))
    ]
    tables = [columns[: keys + 1]]
    for column in columns[keys + 1 :]:
        if sum(2 + len(each[0]) for each in (*tables[-1], column)) > _line_width():
            tables.append(columns[:keys])
        tables[-1].append(column)
    typer.secho(_wrapped(title), bold=True)
    for table in tables:
        if table is not tables[0]:
            typer.echo()
        for number, line in enumerate(zip(*table, strict=True)):
            typer.secho(f"  {'  '.join(line)}".rstrip(), dim=number < 2)
    for remark in remarks:
        typer.echo(_wrapped(remark))


def _column(cells: list[str], *, is_text: bool) -> list[str]:
    """Lines of one width, of which the heading takes two."""
    first, _, rest = cells[0].partition(" ")
    lines = [*((first, rest) if rest else ("", first)), *cells[1:]]
    width = max(map(len, lines))
    return [line.ljust(width) if is_text else line.rjust(width) for line in lines]


def _wrapped(text: str, indent: int = 0) -> str:
    """Broken between words, but never between a flag and its value."""
    from gossip.core.words import printable

    glued = re.sub(r"(--[\w-]+) ", "\\1\0", as_shown(printable(text)))
    lines = textwrap.wrap(
        glued, max(_line_width() - indent, 20), break_long_words=False, break_on_hyphens=False
    )
    return f"\n{' ' * indent}".join(lines).replace("\0", " ")


def _line_width() -> int:
    """The terminal's, or 80 for a file or a pipe."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else 80


def save(result: "Run | Comparison | Solution", out: Path | None, *, force: bool) -> None:
    from gossip.files.results import saved_in

    if out:
        tell(saved_in(result.save(out, force=force)))


def finish(status: str | None, succeeded: bool) -> None:
    """Leave with the exit code that this end calls for."""
    if not succeeded:
        raise typer.Exit(INTERRUPTED if status == "interrupted" else FELL_SHORT)


@contextmanager
def progress_bar(unit: str = "steps", measure: str = "error") -> Iterator["Progress | None"]:
    """A bar that appears with the first report, and only on a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress as rich
    from rich.console import Console

    columns = rich.BarColumn(bar_width=24), rich.TaskProgressColumn(), "{task.description}"
    bar = rich.Progress(*columns, console=Console(stderr=True), transient=True)
    task, first = bar.add_task("", total=1), list[tuple[float, float]]()

    def report(done: int, distance: float, fraction: float) -> None:
        now = time.monotonic()
        first[:] = first or [(now, done)]
        speed = (done - first[0][1]) / max(now - first[0][0], 1e-9)
        left = done * (1 / fraction - 1) / speed if speed and fraction else 1e9
        remaining = f"{timedelta(seconds=round(left))} left" if left < 1e8 else "estimating"
        detail = f", {measure} {distance:.1e}" if distance == distance else ""
        bar.update(task, completed=fraction, description=f"{done:,} {unit}{detail}, {remaining}")
        bar.start()

    try:
        yield report
    finally:
        if first:
            bar.stop()
