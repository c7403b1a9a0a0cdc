"""A table of no stated format: positions if there is a radius, a matrix by its shape, or edges."""

import re

from gossip.inputs.networks.readers.candidates import Choices
from gossip.inputs.networks.readers.coordinates import coordinates
from gossip.inputs.networks.readers.edges import EDGE_SHEETS, read_edges
from gossip.inputs.networks.readers.file import File
from gossip.inputs.networks.readers.matrices import read_matrix
from gossip.inputs.networks.readers.python_text import without_python
from gossip.network.listing import Listing

# What SNAP, KONECT and Network Repository say above their edges.
_EDGE_PREAMBLE = re.compile(r"^(?:a?sym|bip(?:artite)?|(?:un)?directed)\b|\bedges:", re.IGNORECASE)


def any_table(file: File, *, sheet: str | None = None) -> Listing:
    if file.radius is not None:
        file.kind = "coordinates"
        return coordinates(file, sheet=sheet)
    is_networkx = without_python(file)
    head = file.head()
    table = head or file.table(sheet, EDGE_SHEETS)
    lists_edges = is_networkx or any(map(_EDGE_PREAMBLE.search, table.preamble))
    if not lists_edges and head is None and (network := read_matrix(file, table)) is not None:
        file.kind = "an adjacency matrix"
        return network
    return read_edges(file, Choices(sheet=sheet), lists_edges=lists_edges or file.wants_times)
