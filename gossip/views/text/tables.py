"""A comparison's results as a table, in each form that papers and programs take."""

import csv
import io
import re

from gossip.core.errors import unknown
from gossip.core.options import Document
from gossip.files.csv_tables import csv_cell
from gossip.studies.comparison import Comparison
from gossip.studies.comparison_record import chosen_cost
from gossip.views.text.columns import cells, footnotes

_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "∞": r"$\infty$",
}


def format_table(comparison: Comparison, style: str = "markdown", cost: str | None = None) -> str:
    """The results as `markdown`, `latex` or, with every column and digit, `csv`."""
    if style == "csv":
        return _csv(comparison.results)
    if style not in ("markdown", "latex"):
        raise unknown("table style", style, ("markdown", "latex", "csv"))
    rows = cells(comparison, chosen_cost(comparison, cost))
    keys = len(comparison.internals.trial_sets[0].point) + 1
    write = _markdown if style == "markdown" else _latex
    return write(rows, keys, footnotes(comparison))


def _csv(results: list[Document]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(csv_cell, results[0]))
    for result in results:
        statuses = "; ".join(f"{status} {count}" for status, count in result["statuses"].items())
        writer.writerow(map(csv_cell, {**result, "statuses": statuses}.values()))
    return text.getvalue()


def _markdown(rows: list[list[str]], keys: int, notes: list[str]) -> str:
    head, *body = ([_as_markdown(cell) for cell in row] for row in rows)
    rule = [":--" if k < keys else "--:" for k in range(len(head))]
    table = "".join(f"| {' | '.join(row)} |\n" for row in [head, rule, *body])
    return table + "".join(f"\n{_as_markdown(note)}\n" for note in notes)


def _as_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", text)


def _latex(rows: list[list[str]], keys: int, notes: list[str]) -> str:
    width = len(rows[0])
    head, *body = (" & ".join(map(_as_latex, row)) + r" \\" for row in rows)
    below = [rf"\multicolumn{{{width}}}{{l}}{{{_as_latex(note)}}} \\" for note in notes]
    columns = "l" * keys + "r" * (width - keys)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, *below, r"\end{tabular}", ""])


def _as_latex(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))
