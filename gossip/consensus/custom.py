"""A user's own consensus constraints, such as x1 = x2 + x4 - x3."""

import os
import re
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy import linalg, sparse

from gossip.consensus.constraints import Constraints
from gossip.core.arrays import Flags, Floats, Indices, Sparse
from gossip.core.errors import InputError, some
from gossip.files.text import read_text
from gossip.inputs.values.node_values import find_node
from gossip.network.graph import Network

MAX_NODES = 3_000

# A sign, a coefficient such as 5, 0.25 or 1/3, and a node: x7 or x[any label].
_TERM = re.compile(
    r"\s*([+-]?)\s*(\d+/[1-9]\d*|\d*\.?\d+(?:[eE][+-]?\d{1,3})?)?\s*\*?\s*x(?:\[(.+?)\]|(\w+))\s*"
)


def custom_constraints(
    network: Network, rows: object, weights: Floats | None, encoding: str | None = None
) -> Constraints:
    """`rows` is a matrix, a list of equations or of {node: coefficient}, or a file of equations."""
    if network.n > MAX_NODES:
        raise InputError(
            f"Own constraints are checked densely, up to {MAX_NODES:,} nodes; "
            f"{network.name} has {network.n:,}. Use pairwise or neighbour."
        )
    matrix = _as_matrix(network, rows, encoding)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise InputError("The constraints have NaN or infinite coefficients. Use finite ones.")
    sizes = abs(matrix).sum(axis=1)
    _refuse_rows(sizes == 0, "has no nonzero coefficient. Remove it.")
    _refuse_rows(
        np.abs(matrix.sum(axis=1)) > 1e-13 * sizes,
        "forces more than consensus: equal values do not satisfy it. "
        "Make its coefficients sum to zero.",
    )
    owners = _owners(network, matrix)
    _refuse_rows(
        owners < 0,
        "has nodes that cannot talk along edges. One node of a row must be a neighbour of all "
        "its others.",
    )
    require_consensus(network, matrix, "The constraints")
    return Constraints(network, "custom", weights, custom=(matrix, owners))


def require_consensus(network: Network, matrix: Sparse, subject: str) -> None:
    """Refuse rows that some unequal values satisfy."""
    unit_rows = matrix.toarray() / abs(matrix).sum(axis=1)[:, None]
    solutions = linalg.null_space(np.linalg.qr(unit_rows, mode="r"), rcond=1e-11)
    if solutions.shape[1] > 1:
        apart = np.linalg.norm(solutions - solutions[0], axis=1) > 1e-6
        free = [network.labels[i] for i in np.flatnonzero(apart).tolist()]
        raise InputError(
            f"{subject} do not force consensus: node {some(free)} can differ from node "
            f"{network.labels[0]!r}. Add {solutions.shape[1] - 1} more independent row(s)."
        )


def _as_matrix(network: Network, rows: object, encoding: str | None) -> Sparse:
    if isinstance(rows, str | os.PathLike):
        lines = (line.strip() for line in read_text(Path(rows), encoding).splitlines())
        rows = [line for line in lines if line and not line.startswith("#")]
    if isinstance(rows, Sequence) and all(isinstance(row, str | Mapping) for row in rows):
        matrix = sparse.dok_array((len(rows), network.n))
        for number, row in enumerate(rows):
            for node, coefficient in _terms(row) if isinstance(row, str) else row.items():
                if not isinstance(coefficient, int | float | Fraction | np.number):
                    raise InputError(
                        f"Row {number + 1} has the coefficient {coefficient!r}. Give a number."
                    )
                matrix[number, find_node(network, node)] += float(coefficient)
        return matrix.tocsr()
    try:
        matrix = sparse.csr_array(rows, dtype=float, copy=True)
    except (TypeError, ValueError):
        matrix = sparse.csr_array((0, 0))
    if matrix.shape[1:] != (network.n,):
        raise InputError(
            f"Give the constraints as equations, or as a matrix with {network.n} columns."
        )
    return matrix


def _terms(equation: str) -> list[tuple[Hashable, Fraction]]:
    sides = equation.replace("−", "-").split("=")
    terms: list[tuple[Hashable, Fraction]] = []
    for side, text in zip((1, -1), sides, strict=False):
        position = len(text) if text.strip() == "0" else 0
        while (term := _TERM.match(text, position)) and (term[1] or not position):
            sign = -side if term[1] == "-" else side
            terms.append((term[3] or term[4], sign * Fraction(term[2] or 1)))
            position = term.end()
        if len(sides) != 2 or not position or position < len(text):
            raise InputError(
                f"Cannot read the constraint {equation!r}. Write it like x1 = x2 + x4 - x3, "
                "or 2 x[a] = x[b] + x[c]."
            )
    return terms


def _owners(network: Network, matrix: Sparse) -> Indices:
    """For each row, a node of it that neighbours all its others; -1 if there is none."""
    involved = (matrix != 0).astype(float)
    reached = (involved @ network.adjacency()).multiply(involved).tocsr()
    can_run = reached.max(axis=1).toarray().ravel() == involved.sum(axis=1) - 1
    return np.where(can_run, np.ravel(reached.argmax(axis=1)), -1)


def _refuse_rows(wrong: Flags, fault: str) -> None:
    if wrong.any():
        raise InputError(f"Constraint row {some((np.flatnonzero(wrong) + 1).tolist())} {fault}")
