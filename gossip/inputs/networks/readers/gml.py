"""GML: nested lists of keys and values."""

import html
import re
from typing import NamedTuple

from gossip.files.text import excerpt
from gossip.inputs.networks.file import MAX_DEPTH, NetworkFile
from gossip.inputs.networks.listing import Listing
from gossip.inputs.networks.readers.builder import Edge, ListingBuilder, number_or_text

_TOKEN = re.compile(
    r'\n|#[^\n]*|"(?:\\"(?![ \t]*(?:\n|\]|\w+[ \t]+["\d]))|[^"])*"|[\[\]"]|[^\s\[\]"]+'
)
_ENTITY = re.compile(r"&#?\w{1,10};")
_NAMES = ("id", "source", "target", "label")


class _Entry(NamedTuple):
    key: str
    value: "str | list[_Entry]"
    line: int


def gml(file: NetworkFile) -> Listing:
    graphs = [each.value for each in _parse(file) if each.key.lower() == "graph"]
    if not graphs or isinstance(graphs[0], str):
        raise file.fault(None, "expected `graph [ ... ]`, as in GML. Check --format.")
    if len(graphs) > 1:
        file.dropped.append("all graphs but the first")
    builder = ListingBuilder(file)
    for key, value, line in graphs[0]:
        if isinstance(value, str):
            builder.directed = builder.directed or (key, value) == ("directed", "1")
        elif key.lower() == "node":
            found = _attributes(value)
            builder.add_node(found.pop("id", found.get("label")), found, line)
        elif key.lower() == "edge":
            found = _attributes(value)
            source, target = found.pop("source", None), found.pop("target", None)
            builder.edges.append(Edge(source, target, found, line))
    return builder.listing(named_by="label")


def _attributes(entries: list[_Entry]) -> dict[str, object]:
    found: dict[str, object] = {}
    position: list[float | str] = []
    for key, value, _ in entries:
        if isinstance(value, list):
            if key == "graphics":
                found |= {axis: at for axis, at in _attributes(value).items() if axis in ("x", "y")}
        elif value.startswith('"'):
            found[key] = _ENTITY.sub(lambda m: html.unescape(m[0]), value[1:-1].replace('\\"', '"'))
        elif key == "pos":  # NetworkX writes a pair by repeating its key
            position.append(number_or_text(value))
            found[key] = position
        else:
            found[key] = value if key in _NAMES else number_or_text(value)
    return found


def _parse(file: NetworkFile) -> list[_Entry]:
    opened: list[list[_Entry]] = [[]]
    key, line = None, 1
    for token in _TOKEN.findall(file.text):
        if token == "\n" or token[0] == "#":
            pass
        elif key is None and token == "]" and len(opened) > 1:
            opened.pop()
        elif key is None and token[0] not in '"[]':
            key = token
        elif key is None or token in ("]", '"'):
            raise file.fault(line, f"{excerpt(token)} is out of place. Check quotes and brackets.")
        elif token == "[":
            if len(opened) > MAX_DEPTH:
                raise file.too_deep(line)
            inner: list[_Entry] = []
            opened[-1].append(_Entry(key, inner, line))
            opened.append(inner)
            key = None
        else:
            opened[-1].append(_Entry(key, token, line))
            key = None
        line += token.count("\n")
    if len(opened) > 1:
        raise file.fault(line, "the file ends inside a [ ] list. Fetch or export it again.")
    return opened[0]
