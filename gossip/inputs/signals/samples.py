"""A signal's rows as their source gives them, already matched to the network's nodes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gossip.core.arrays import Floats, Indices
from gossip.core.errors import InputError, some
from gossip.files.text import fault
from gossip.files.times import Times
from gossip.network.graph import Network


@dataclass(frozen=True, eq=False)
class Samples:
    """Each row has a time, and the values of all nodes in their order or of the one in `nodes`."""

    name: str
    times: Times
    values: Floats
    nodes: Indices | None = None
    lines: Sequence[int] | None = None
    remarks: Sequence[str] = ()

    def fault(self, row: int, message: str) -> InputError:
        return fault(self.name, None if self.lines is None else self.lines[row], message)

    def when(self, row: int) -> str:
        """For a message."""
        time, origin = self.times.values[row], self.times.origin
        return f"time {time:.15g}" if origin is None else f"{time:,.15g} seconds after {origin}"


def counting(rows: int) -> Times:
    """Row k holds from time k."""
    return Times(np.arange(rows, dtype=float))


def columns_in_order(network: Network, width: int) -> Indices | None:
    """Each node's column, if unnamed columns fit the nodes with or without the dropped ones."""
    if width == network.n:
        return np.arange(width)
    dropped = network.dropped.places
    return np.delete(np.arange(width), dropped) if width == network.n + len(dropped) else None


def mismatch(network: Network, ids: Sequence[object], places: Sequence[int | None]) -> str:
    """What is wrong with ids that should name each node once, and are found at `places`."""
    column_of = {place: j for j, place in enumerate(places)}
    missing = [label for i, label in enumerate(network.labels) if i not in column_of]
    strangers = [name for name, place in zip(ids, places, strict=True) if place is None]
    repeats = [ids[j] for j, i in enumerate(places) if i is not None and column_of[i] != j]
    faults = [f"values are missing for node {some(missing)}"] if missing else []
    faults += [f"the network has no node {some(strangers)}"] if strangers else []
    faults += [f"node {some(repeats)} is named twice"] if repeats else []
    return "; ".join(faults)


def named_columns(network: Network, places: Sequence[int | None]) -> list[int]:
    """Each node's column, once there is no `mismatch`."""
    column_of = {place: j for j, place in enumerate(places)}
    return [column_of[i] for i in range(network.n)]
