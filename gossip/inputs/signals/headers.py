"""Finds the header of a signal's table, which is hard where the nodes' ids are numbers too."""

from collections.abc import Sequence
from dataclasses import replace

from gossip.files.numerals import is_missing, is_numeral
from gossip.files.separators import MAX_TITLE_ROWS, SPACES, split_line
from gossip.files.tables import Table
from gossip.files.times import CLOCK, time_columns, time_span
from gossip.inputs.labels import Matcher, loose_key


def headed(table: Table, n: int, matchers: Sequence[Matcher]) -> Table:
    """The table below its titles and header, for a network of n nodes."""

    def has_ids(row: Sequence[str]) -> bool:
        return any(names_nodes(row, n, nodes) for nodes in matchers)

    def names_time(row: Sequence[str]) -> bool:
        return bool(time_columns(row)) and not any(map(is_numeral, row))

    width = max(map(len, table.rows[len(table.rows) // 2 :]))
    for line in table.preamble[-1:]:  # as NumPy writes a header
        if len(names := split_line(line, table.separator or SPACES)) == width and has_ids(names):
            return replace(table, header=names)
    for top, row in enumerate(table.rows[:MAX_TITLE_ROWS]):
        if has_ids(row) and all(map(is_numeral, filter(None, row))):
            return _below_numbers(table.without_titles(top))
        if has_ids(row):
            return table.without_titles(top).with_header(row.__eq__)
        if sum(map(bool, row)) >= width or is_numeral(row[0]) or is_missing(row[0]):
            break
    table = table.with_header(names_time)
    if table.header is None and _lists_other_ids(table):
        return _below_numbers(table)
    if table.header is None and (parts := len(time_span(table, 0))) > 1:
        return replace(table, rows=[[" ".join(row[:parts]), *row[parts:]] for row in table.rows])
    return table


def names_nodes(row: Sequence[str], n: int, nodes: Matcher) -> bool:
    """Whether most cells are ids. Numbers must look like a list of most nodes, too."""
    ids = [cell for cell in row if cell]
    if ids and time_columns(ids[:1]) and nodes.find(ids[0]) is None:
        return 2 * len({*map(nodes.find, ids[1:])} - {None}) >= len(ids)
    named = len({*map(nodes.find, ids)} - {None})
    if not all(is_numeral(cell) or is_missing(cell) or CLOCK.fullmatch(cell) for cell in ids):
        return 2 * named > len(ids)
    are_whole = all(cell.isdecimal() or nodes.has_exactly(cell) for cell in ids)
    # 0.0, 1.0, 2.0 are likely values, but nobody's values spell out other ids by chance.
    is_no_ramp = named == len(ids) >= max(n, 2) and 1 not in map(loose_key, ids)
    return is_no_ramp or (are_whole and len(set(ids)) == len(ids) and 2 * named > max(n, len(ids)))


def _lists_other_ids(table: Table) -> bool:
    """Whether the first row is distinct whole numbers, unlike the rows below in form or size."""
    top, below = table.rows[0], [cell for row in table.rows[1:20] for cell in row]
    if len(top) < 2 or not below or not all(map(str.isdecimal, top)) or len(set(top)) < len(top):
        return False
    whole = [float(cell) for cell in below if cell.lstrip("-").isdecimal()]
    return not whole or min(map(float, top)) > 100 * max(1, *map(abs, whole))


def _below_numbers(table: Table) -> Table:
    """A row of values may equal a header of numbers, and `Table.headed` would drop it."""
    header, below = table.rows[0], table.select(range(1, len(table.rows)))
    if not below.rows:
        raise table.fault(0, "there is a header of ids but no rows below it. Add the values.")
    for i in (i for i, row in enumerate(below.rows) if any(row[len(header) :])):
        raise below.fault(i, "this row has more cells than the ids above it. Even them out.")
    return replace(below, header=header)
