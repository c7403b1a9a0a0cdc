"""Tells a file's format from its content and its name, and hands it to that format's reader."""

import re
from collections.abc import Callable

from gossip.core.matrix_market import BANNER
from gossip.core.specs import Spec
from gossip.core.tables import MAX_PARSED_BYTES
from gossip.core.text import check_bytes
from gossip.network.graph import Network
from gossip.network.readers.coordinates import coordinates
from gossip.network.readers.dot import dot
from gossip.network.readers.edges import HEAD, edges, neighbours
from gossip.network.readers.file import File
from gossip.network.readers.gml import gml
from gossip.network.readers.markup import gexf, graphml
from gossip.network.readers.matrices import matrix, matrix_market
from gossip.network.readers.node_link import node_link
from gossip.network.readers.pajek import pajek
from gossip.network.readers.shapes import any_table

# Each format's reader, which takes the file and then the options of its spec, and its full name.
FORMATS: dict[str, tuple[Callable[..., Network], str]] = {
    "edges": (edges, "an edge list"),
    "neighbours": (neighbours, "an adjacency list"),
    "matrix": (matrix, "an adjacency matrix"),
    "coordinates": (coordinates, "coordinates"),
    "table": (any_table, "an edge list"),
    "gml": (gml, "GML"),
    "graphml": (graphml, "GraphML"),
    "gexf": (gexf, "GEXF"),
    "pajek": (pajek, "Pajek"),
    "mtx": (matrix_market, "Matrix Market"),
    "json": (node_link, "node-link JSON"),
    "dot": (dot, "DOT"),
}
_OTHER_NAMES = {
    **dict.fromkeys(("edgelist", "edge-list", "snap", "konect", "ncol"), "edges"),
    **dict.fromkeys(("csv", "tsv", "xlsx"), "table"),
    **dict.fromkeys(("adjlist", "neighbors"), "neighbours"),
    "adjacency": "matrix",
    "coords": "coordinates",
    "gv": "dot",
    "matrix-market": "mtx",
    "node-link": "json",
    "paj": "pajek",
}

_COMMENTS = r"(?:\s|[#%][^\n]*|//[^\n]*|/\*.*?\*/)*+"
_PROLOGUE = r"(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:\w+:)?"
_SIGNS = {
    "mtx": BANNER.pattern,
    "graphml": _PROLOGUE + r"graphml\b",
    "gexf": _PROLOGUE + r"gexf\b",
    "json": r'\s*(?:\{\s*["}]|\[\s*[\[{])',
    "dot": _COMMENTS + r'(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|[\w.]+)?' + _COMMENTS + r"\{",
    "gml": _COMMENTS + r'(?:\w+\s+(?:"[^"]*"|[\w.]+)' + _COMMENTS + r"){0,20}?graph\s*\[",
    "pajek": r"(?:[^\n]*\n){0,200}?[ \t]*\*(?:vertices[ \t]+\d|network\b)",
}
_FOREIGN = {
    r"\s*<(?:!DOCTYPE\s+)?html": "a web page; download the raw file instead",
    r"\s*<\?xml": "XML, but neither GraphML nor GEXF; export it as one of those",
    r"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
    r"\s*dl\s+n\s*=": "UCINET's DL format; export it as Pajek or GraphML",
    r"nodedef>": "the GDF format; export it as GEXF or GraphML",
    r"(?:c\b[^\n]*\n)*+p \w+ \d+ \d+": "the DIMACS format; keep only the pairs of nodes",
}


def read_file(file: File, format: str | None) -> Network:
    spec = Spec.parse(_recognise(file) if format is None else format)
    name = spec.name.lower()
    spec = Spec(_OTHER_NAMES.get(name, name), spec.positional, spec.options)
    reader, file.kind = spec.pick("format", FORMATS)
    if file.radius is not None and reader not in (coordinates, any_table):
        raise file.fault(None, f"this is {file.kind}, not a table of positions. Drop --radius.")
    if reader not in (edges, any_table):
        check_bytes(file.name, len(file.text), limit=MAX_PARSED_BYTES)
    return spec.call(reader, file)


def _recognise(file: File) -> str:
    head, flags = file.text[:HEAD], re.IGNORECASE | re.DOTALL
    for name, sign in _SIGNS.items():
        if re.match(sign, head, flags):
            return name
    named = _OTHER_NAMES.get(file.extension, file.extension)
    for sign, what in _FOREIGN.items():
        if re.match(sign, head, flags) and not (named in ("graphml", "gexf") and "xml" in sign):
            raise file.fault(None, f"this is {what}.")
    is_telling = named in (*_SIGNS, "edges", "neighbours") and file.workbook is None
    return named if is_telling else "table"
