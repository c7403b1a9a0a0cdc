"""How results show themselves in a notebook: a table, and the figure where there is one."""

import base64
import html
from collections.abc import Sequence

from gossip.core.words import printable
from gossip.files.results import FigureError
from gossip.runs.run import Run
from gossip.sda.solver.solution import Solution
from gossip.studies.comparison import Comparison
from gossip.variants.rates import Rate
from gossip.views.figures.solution import solution_summary
from gossip.views.figures.whole import rendered
from gossip.views.text.columns import cells, remarks
from gossip.views.text.summaries import Summary, rate_summary, run_summary


def format_html(result: Run | Comparison | Rate | Solution) -> str:
    """The HTML fragment that Jupyter shows for a result. It holds no script."""
    if isinstance(result, Rate):
        return _summary(rate_summary(result))
    if isinstance(result, Run):
        return _summary(run_summary(result)) + _image(result)
    if isinstance(result, Solution):
        return _summary(solution_summary(result)) + _image(result)
    headings, *rows = cells(result, result.cost)
    table = _table(result.title, [_row("th", headings), *(_row("td", row) for row in rows)])
    return table + _remarks(remarks(result)) + _image(result)


def _summary(summary: Summary) -> str:
    rows = [_row("td", line) for line in summary.lines]
    sentences = list(filter(None, (summary.verdict, summary.remark)))
    return _table(summary.heading, rows) + _remarks(sentences)


def _table(heading: str, rows: Sequence[str]) -> str:
    return f"<p>{_element('strong', heading)}</p><table>{''.join(rows)}</table>"


def _row(tag: str, texts: Sequence[str]) -> str:
    return f"<tr>{''.join(_element(tag, text) for text in texts)}</tr>"


def _remarks(texts: Sequence[str]) -> str:
    return "".join(_element("p", text) for text in texts)


def _element(tag: str, text: str) -> str:
    # The classes keep MathJax from reading a label between dollar signs as mathematics.
    looks = 'class="tex2jax_ignore mathjax_ignore" style="text-align: left"'
    return f"<{tag} {looks}>{html.escape(printable(text))}</{tag}>"


def _image(result: Run | Comparison | Solution) -> str:
    try:
        (content,) = rendered(result, ["png"], dpi=90)
    except FigureError as error:
        return _remarks([str(error)])
    source = f"data:image/png;base64,{base64.b64encode(content).decode()}"
    return f'<img alt="The figure of this result" style="max-width: 100%" src="{source}">'
