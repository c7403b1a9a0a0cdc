"""Words a doubt about an edge table: the sign, the rows as they were split, and what settles it."""

import shlex
from collections.abc import Iterator
from dataclasses import asdict, replace

from gossip.core.errors import InputError
from gossip.files.numerals import has_fractions, mostly_numerals
from gossip.files.separators import NAMES, SPACES
from gossip.files.tables import Table
from gossip.files.text import excerpt, fault
from gossip.inputs.networks.readers.candidates import Choices, Reading, with_ends
from gossip.inputs.networks.readers.coordinates import has_named_axes
from gossip.inputs.networks.readers.judge import Doubt, Guess, Other

_SHOWN_ROWS, _SHOWN_CELLS = 3, 8


def refusal(guess: Guess, doubt: Doubt, *, takes_flags: bool) -> InputError:
    """`takes_flags` is false for a second file of edges, which --format does not reach."""
    advice = [sentence for each in doubt.instead if each for sentence in _advice(guess, each)]
    if not takes_flags:
        advice = ["Keep only its edges, under a header such as source,target,weight."]
    if not advice:
        advice = ["Keep only the rows of the edges, under a header such as source,target."]
    rows = _first_rows(guess.whole, doubt.line)
    return fault(guess.whole.name, doubt.line, f"{doubt.sign}. {rows} {' '.join(advice)}")


def flag(choices: Choices) -> str:
    options = (f"{name}={value}" for name, value in asdict(choices).items() if value is not None)
    return "--format " + shlex.quote(f"edges:{','.join(options)}".removesuffix(":"))


def _first_rows(table: Table, line: int | None) -> str:
    shown = dict(zip(table.lines[:_SHOWN_ROWS], table.rows, strict=False))
    if line in table.lines:
        shown[line] = table.rows[table.lines.index(line)]
    name = next((name for name, mark in NAMES.items() if mark == table.separator), None)
    how = f"Split at each {name or repr(table.separator)}, " if table.separator else "In cells, "
    return how + ", ".join(f"line {line} is {_cells(row)}" for line, row in shown.items()) + "."


def _cells(row: list[str]) -> str:
    cells = [excerpt(cell)[1:-1] for cell in row[:_SHOWN_CELLS]]
    return f"[{' | '.join(cells + ['...'] * (len(row) > _SHOWN_CELLS))}]"


def _advice(guess: Guess, meant: Reading | Choices | Other) -> Iterator[str]:
    table, choices = guess.readings[0].table, guess.choices
    if isinstance(meant, Reading):
        ends = " and ".join(map(table.column_name, meant.places))
        yield f"Pass {flag(with_ends(choices, meant))} if the ends are {ends}."
    elif isinstance(meant, Choices):
        yield f"Pass {flag(meant)} if the edges are {_block(meant)}."
    elif meant == "positions":
        yield from _about_positions(guess)
    elif meant == "header":
        yes, no = (flag(replace(choices, header=answer)) for answer in ("yes", "no"))
        yield f"Pass {yes} if it is no edge, or {no} if it is one."
    elif meant == "comments":
        no, yes = (flag(replace(choices, comments=answer)) for answer in ("no", "yes"))
        yield f"Pass {no} if labels may begin like it, or {yes} if it is a comment."
    elif meant == "neighbours":
        yield "Pass --format neighbours if each row is a node and then its neighbours."
    elif meant == "broken matrix":
        yield f"Keep only a whole matrix and its labels, or pass {flag(choices)} if it lists edges."
    elif meant == "matrix":
        yield "Pass --format matrix if it is an adjacency matrix."
    elif meant == "separator":
        for name in (name for name, mark in NAMES.items() if mark in table.other_separators):
            yield f"Pass --separator {name} if that is what parts the cells."
    elif meant == "mending":
        yield "Correct it if it is an edge, put quotes around it if it is one label, or delete it."
    elif table.separator == SPACES and table.header is None and _has_spare_words(table):
        yield "Quote the labels, or part them with tabs, if they hold spaces."


def _block(choices: Choices) -> str:
    if choices.tag is not None:
        return f"the rows that begin with {excerpt(choices.tag)}"
    first, _, last = str(choices.lines).partition("-")
    return f"on lines {first} to {last}" if last else f"on the lines from {first}"


def _has_spare_words(table: Table) -> bool:
    return not any(mostly_numerals(table.column(j)) for j in range(3)) and table.width > 2


def _about_positions(guess: Guess) -> Iterator[str]:
    table = guess.readings[0].table
    numeric = [mostly_numerals(table.column(j)) for j in range(min(table.width, _SHOWN_CELLS))]
    is_plain = table.width == 2 or (table.width == 3 and not has_fractions(table.column(0)))
    if has_named_axes(guess.whole) or (is_plain and all(numeric[-2:])):
        yield "Pass --radius auto (or a distance) if the rows are positions."
    elif sum(numeric) > 1:
        yield "If the rows are positions, name x and y in a header and give a --radius."
