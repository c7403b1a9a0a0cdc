"""A positive definite matrix on each node: their limits, and those that the user gives."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from gossip.core.arrays import Flags, Floats
from gossip.core.errors import InputError, counted, some
from gossip.files.saved_arrays import UNNAMED
from gossip.files.table_files import InputFile
from gossip.inputs.arrays import NodeSource, real_array
from gossip.inputs.values.node_values import in_node_order
from gossip.network.graph import Network

MAX_FEATURES = 200
MAX_BLOCK_NUMBERS = 100_000_000
MAX_CONDITION = 1e12

_ASYMMETRY = 1e-6  # beside the diagonal; single precision and inversion leave less


def node_matrices(network: Network, source: NodeSource) -> Floats | None:
    """Node weights as (node, row, column), or None if they are not matrices."""
    if isinstance(source, str | os.PathLike):
        arrays = InputFile(source, {}).arrays if ".npy" in Path(source).suffixes else None
        return node_matrices(network, arrays[UNNAMED]) if arrays and UNNAMED in arrays else None
    if len(shape := _shape(source)) != 3:
        return None
    if isinstance(source, Mapping):
        source = in_node_order(network, source, "node weights")
    if len(source) != network.n:
        counts = f"{len(source):,} matrices for {counted(network.n, 'node')}"
        raise InputError(f"The node weights have {counts}. Give exactly one per node.")
    check_block_size(network, shape[1])
    blocks = real_array(source)
    if blocks is None or blocks.ndim != 3 or not blocks.shape[1] == blocks.shape[2] > 0:
        raise InputError("The node weights must be real, square matrices, all of one size.")

    def refuse(is_bad: Flags | np.bool_, cause: str) -> None:
        if bad := network.node_labels(is_bad):
            raise InputError(f"Among the node weights, the matrix of node {some(bad)} {cause}")

    refuse(~np.isfinite(blocks).all(axis=(1, 2)), "has NaN or infinite entries. Replace them.")
    scaled = _with_unit_diagonal(blocks)
    asymmetry = np.abs(scaled - scaled.swapaxes(1, 2)).max(axis=(1, 2))
    refuse(asymmetry > _ASYMMETRY, "is not symmetric. Give (B + B') / 2.")
    blocks = symmetric(blocks)
    refuse(are_singular(blocks), "is not positive definite, or barely. Add to its diagonal.")
    return blocks


def check_block_size(network: Network, features: int) -> None:
    """Each node keeps its own matrix, and one for each of its neighbours."""
    if features > MAX_FEATURES:
        raise InputError(
            f"There are {features:,} features, and the limit is {MAX_FEATURES}. Keep fewer."
        )
    if (numbers := (network.n + 2 * network.m) * features**2) > MAX_BLOCK_NUMBERS:
        raise InputError(
            f"With {features:,} features, the matrices on {network.name} hold {numbers:,} numbers, "
            f"and the limit is {MAX_BLOCK_NUMBERS:,}. Keep fewer features, or fewer edges."
        )


def symmetric(blocks: Floats) -> Floats:
    return blocks / 2 + blocks.swapaxes(1, 2) / 2


def are_singular(blocks: Floats) -> Flags:
    """Judged with the diagonal scaled to 1, so that the features' units do not matter."""
    eigenvalues = np.linalg.eigvalsh(_with_unit_diagonal(blocks))
    is_sound: Flags = eigenvalues[:, 0] * MAX_CONDITION > np.abs(eigenvalues[:, -1])
    return ~is_sound


def _with_unit_diagonal(blocks: Floats) -> Floats:
    roots = np.sqrt(np.abs(blocks.diagonal(axis1=1, axis2=2)))
    roots[roots == 0] = 1
    return np.asarray(blocks / roots[:, :, None] / roots[:, None, :])


def _shape(source: object) -> tuple[int, ...]:
    """Judged by the first entries alone, before any memory is spent."""
    if isinstance(source, Mapping):
        source = list(source.values())
    if isinstance(source, Sequence) and not isinstance(source, str | bytes):
        return (len(source), *(_shape(source[0]) if source else ()))
    return tuple(getattr(source, "shape", ()))
