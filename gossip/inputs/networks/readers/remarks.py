"""What the notice says about an edge table that was read."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from gossip.files.numerals import is_numeral
from gossip.files.tables import Table
from gossip.files.text import excerpt
from gossip.inputs.labels import loose_key
from gossip.inputs.networks.readers import odd_rows
from gossip.inputs.networks.readers.candidates import Choices, Reading
from gossip.inputs.networks.readers.columns import Layout
from gossip.inputs.networks.readers.refusal import flag
from gossip.inputs.networks.readers.signs import may_be_points


def about_table(
    reading: Reading, layout: Layout, choices: Choices, *, lists_edges: bool
) -> Iterator[str]:
    table = reading.table
    ends = f"The ends are {reading.source.name} and {reading.target.name}"
    if layout.weight is None:
        yield f"{ends}, with no weight."
    else:
        yield f"{ends}, and the weight is {table.column_name(layout.weight)}."
    edges = (row for row, is_edge in zip(table.rows, reading.is_edge, strict=False) if is_edge)
    if row := next((row for row in edges if row[layout.source] != row[layout.target]), None):
        weight = "" if layout.weight is None else "".join(row[layout.weight :][:1])
        weighing = f", of weight {excerpt(weight)[1:-1]}" if weight else ""
        yield f"The first edge is {' - '.join(excerpt(row[j]) for j in reading.places)}{weighing}."
    if not lists_edges and layout.is_guess and may_be_points(reading):
        yield "If its rows are `id x y` instead, pass --radius."
    if table.count_rows:
        yield f"Pass {flag(replace(choices, header='no'))} if the row of counts is an edge."
    elif table.header is choices.header is None and odd_rows.first_row_as_counts(reading) != "no":
        yield _taken_for_edge(table, choices, "counts nodes and edges")
    if caveat := about_first_row(reading, choices):
        yield caveat


def about_first_row(reading: Reading, choices: Choices) -> str:
    """Two words that occur nowhere else are an edge apart from the rest, or a header."""
    table = reading.table
    if table.header or choices.header or len(table.rows) < 3 or not reading.is_edge[0]:
        return ""
    are_words = not any(is_numeral(table.rows[0][j]) for j in reading.places)
    if not (are_words and all(odd_rows.new_in_first_row(reading))):
        return ""
    return _taken_for_edge(table, choices, "is a header")


def _taken_for_edge(table: Table, choices: Choices, otherwise: str) -> str:
    header = flag(replace(choices, header="yes"))
    return f"Line {table.lines[0]} is taken for an edge; pass {header} if it {otherwise}."


def about_spellings(labels: Sequence[Hashable]) -> Iterator[str]:
    if labels and isinstance(labels[0], str):
        for gap in (each for each in ("NA", "NaN", "nan", "NULL", "#N/A") if each in labels):
            yield f"{gap!r} is taken for a node; for none, leave the cell empty."
        seen: dict[Hashable, Hashable] = {}
        for label in labels:
            if (other := seen.setdefault(loose_key(label), label)) is not label:
                yield f"{excerpt(other)} and {excerpt(label)} are different nodes."
                return
