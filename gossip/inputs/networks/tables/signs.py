"""The signs that two columns are not the ends of edges.

Real networks show some of them: a star's ends share no labels, and a tree's children never repeat.
So signs are only counted, and held against a reading if another has fewer.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gossip.core.arrays import Indices
from gossip.files.numerals import has_fractions, mostly_numerals
from gossip.files.separators import SPACES
from gossip.files.tables import Table
from gossip.inputs.networks.tables.readings import EndColumn, Reading

# Unrelated columns avoid this many coincidences once in 3,000 times.
_BEYOND_CHANCE = 8
_FIRST_ROWS = 2_000


def against(reading: Reading) -> list[str]:
    """The signs against a reading, the most telling first."""
    return list(_signs(reading))


def has_no_signs(reading: Reading) -> bool:
    """Whether nothing speaks against a reading, so that no other can do better."""
    return not why_ruled_out(reading) and not against(reading)


def rank(reading: Reading) -> int:
    """The lower the better. Sharing most labels without a loop makes up for one sign."""
    return len(against(reading)) - (reading.overlap > 1 / 2 and not reading.loops)


def ranked(readings: Iterable[Reading]) -> list[Reading]:
    """The readings that are not ruled out, best first."""
    possible = (each for each in readings if not why_ruled_out(each))
    return sorted(possible, key=lambda each: (rank(each), each.gap, -each.overlap))


def _signs(reading: Reading) -> Iterator[str]:
    source, target = reading.ends
    both = f"{source.name} and {target.name}"
    are_apart = reading.overlap < 1 / 10
    if are_apart and source.kind != target.kind:
        yield f"{source.name} holds {source.kind}, but {target.name} {target.kind}"
    if are_apart and source.rises and np.ptp(source.numbers) > 2 * source.distinct:
        yield f"{source.name} rises like a time"
    if source.never_repeats and not target.never_repeats:
        yield f"{source.name} never repeats, like an id"
    if are_apart:
        constant = next((end for end in reading.ends if end.is_constant), None)
        yield f"{constant.name} never changes" if constant else f"{both} share almost no labels"
    elif max(source.distinct, target.distinct) > 3 * min(source.distinct, target.distinct):
        yield f"one of {both} has few of the labels"
    if 4 * reading.loops > reading.chance_loops:
        yield f"{both} join nodes to themselves"
    top = _arcs(source.codes[:_FIRST_ROWS], target.codes[:_FIRST_ROWS])
    if 10 * len(np.unique(top)) < 9 * len(top):
        yield f"{both} repeat their pairs"
    is_sparse = len(reading.columns) < 2 * reading.present.sum()
    if is_sparse and 10 * reading.pieces.max(initial=0) < 9 * reading.pieces.sum():
        yield f"{both} make {len(reading.pieces):,} separate networks"
    between = (EndColumn(reading.columns, j) for j in range(source.place + 1, target.place))
    if any(column.is_numeric for column in between):
        yield f"numbers stand between {both}"


def why_ruled_out(reading: Reading) -> str | None:
    """An end of times or fractions rules a reading out, unless both are so and make a network."""
    for end, other in (reading.ends, reading.ends[::-1]):
        if end.kind in ("fractions", "times"):
            is_alike = end.kind == other.kind and reading.overlap > 0 and is_one_network(reading)
            if not (is_alike or looks_like_ends(reading)):
                return f"{end.name} holds {end.kind}"
    return None


def is_one_network(reading: Reading) -> bool:
    return not reading.loops and len(reading.pieces) == 1


def looks_like_ends(reading: Reading) -> bool:
    """Whether two columns draw on the same labels and yet avoid each other."""
    return reading.overlap >= 1 / 3 and 4 * reading.loops <= reading.chance_loops


def is_no_accident(reading: Reading) -> bool:
    """Whether two columns of numbers are too well behaved to be a point or two measurements."""
    if reading.loops or reading.chance_loops >= _BEYOND_CHANCE:
        return not reading.loops
    if len(reading.columns) < max(_BEYOND_CHANCE, reading.present.sum()) or not is_one_network(
        reading
    ):
        return False
    # Programs list each edge upwards, or both ways.
    is_upward = (reading.source.numbers < reading.target.numbers).all()
    return bool(is_upward or np.array_equal(reading.source.counts, reading.target.counts))


def is_far_likelier(rival: Reading, reading: Reading) -> bool:
    """Whether only the rival avoids loops beyond chance, although it shares more labels."""
    if rival.chance_loops < _BEYOND_CHANCE or rival.overlap < max(1 / 2, 1.5 * reading.overlap):
        return False
    return not rival.loops and (reading.loops > 0 or reading.chance_loops < _BEYOND_CHANCE)


def why_senseless(reading: Reading) -> str | None:
    """Positions and other tables of numbers read as edges too, but hardly as sensible ones."""
    table, (source, target) = reading.table, reading.ends
    if table.keywords[source.place] == "id" and source.never_repeats:
        return "it has a row for each id, and no columns named source and target"
    if may_be_points(reading) and not _is_weighted_tree(reading):
        return f"{source.name} never repeats, like the ids of points"
    for end, other in (reading.ends, reading.ends[::-1]):
        if end.is_constant and other.distinct > 2 and end.is_numeric != other.is_numeric:
            return f"{end.name} never changes, and is unlike {other.name}"
    is_sparse = len(reading.columns) < len(reading.columns.labels)
    if is_sparse and reading.overlap < (1 / 2 if target.is_numeric else 1 / 10):
        pieces = reading.pieces
        if len(pieces) > 3 and 2 * pieces.max() < pieces.sum():
            return f"as edges, its rows fall into {len(pieces):,} small pieces"
    is_wide = table.header is None and _is_wide_with_numbers(table)
    if is_wide and not (looks_like_ends(reading) or is_one_network(reading)):
        return "it has many columns of numbers, and the first two make no network"
    return None


def may_be_points(reading: Reading) -> bool:
    """Whether the rows are an id and two numbers, with no column named as a weight."""
    table, (source, target) = reading.table, reading.ends
    if table.width <= target.place + 1 or "weight" in table.keywords or not target.is_numeric:
        return False
    return source.never_repeats and mostly_numerals(table.column(target.place + 1))


def looks_like_matrix(reading: Reading) -> bool:
    table = reading.table
    if table.width < 3 or len(set(map(len, table.rows[1:-1]))) > 2:
        return False
    # Names down the side and along the top: an edge table's rows are numbered, if anything.
    if table.header and not table.header[0] and not mostly_numerals(table.column(0)):
        return True
    cells = {cell for row in table.rows[:_FIRST_ROWS] for cell in row[:3]}
    is_binary = cells <= {"0", "1", "", "-"} and len(table.rows) > 2
    if is_binary or len(reading.columns) >= 2 * table.width:
        return is_binary
    has_zeros = table.width > 3 and all({"0", "0.0"} & {*table.column(j)} for j in range(3))
    return has_zeros or _is_wide_with_numbers(table)


def are_all_nodes(reading: Reading) -> bool:
    """Whether each node has a row, and stands in the row of each node in its own."""
    columns, width = reading.columns, reading.table.width
    if not (2 < width == len(columns.places) < len(columns) and reading.source.never_repeats):
        return False
    nodes, others = columns.codes[:, :1], columns.codes[:, 1:]
    return np.array_equal(np.sort(_arcs(nodes, others), None), np.sort(_arcs(others, nodes), None))


def spilt_label(readings: Sequence[Reading]) -> Reading | None:
    """Labels with spaces spill into the third column, which then has words of the first two."""
    if readings[0].table.separator != SPACES:
        return None
    third = (each for each in readings[1:] if each.target.place == 2)
    worded = (each for each in third if each.source.kind == each.target.kind == "text")
    return next((each for each in worded if each.overlap > 0), None)


def _is_weighted_tree(reading: Reading) -> bool:
    """A tree listed by its children also has a row for each node, as does a path or a ring."""
    source, target = reading.ends
    if not (is_one_network(reading) and source.is_numeric):
        return False
    third = reading.table.column(target.place + 1)
    across = len(set(third))
    is_lattice = min(across, target.distinct) > 1 and across * target.distinct < 2 * len(third)
    is_rooted = target.is_constant or bool((target.numbers < source.numbers).all())
    return target.never_repeats or has_fractions(third) or (is_rooted and not is_lattice)


def _arcs(sources: Indices, targets: Indices) -> Indices:
    """One number for each ordered pair."""
    return (sources.astype(np.int64) << 32) + targets


def _is_wide_with_numbers(table: Table) -> bool:
    columns = range(min(table.width, 8))
    return table.width > 4 and sum(mostly_numerals(table.column(j)) for j in columns) > 4
