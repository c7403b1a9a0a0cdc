"""Graphviz's DOT language."""

import re
from collections import ChainMap
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

from gossip.core.errors import InputError
from gossip.files.text import excerpt
from gossip.inputs.networks.file import MAX_DEPTH, NetworkFile
from gossip.inputs.networks.listing import Listing
from gossip.inputs.networks.readers.builder import Edge, ListingBuilder, number_or_text

# `{a b c} -- {d e f}` makes edges by the square of its length.
MAX_FANNED_EDGES = 5_000_000

_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)
    | "(?P<quoted>(?:[^"\\]|\\.)*)"
    | (?P<bare>-?(?:\.\d+|\d+(?:\.\d*)?)(?:[eE][+-]?\d+)?(?![\w.])|[\w\x80-\U0010ffff]+)
    | --|->|.""",
    re.VERBOSE | re.DOTALL,
)
_ANGLE = re.compile("[<>]")

Attributes = dict[str, object]


class _Token(NamedTuple):
    kind: str  # "id", "end", a keyword or the punctuation itself
    text: str
    line: int


@dataclass
class _Scope:
    """A graph or subgraph. It keeps its defaults and members when it is opened again."""

    node: ChainMap[str, object]  # its own defaults, before those of the graphs around it
    edge: ChainMap[str, object]
    members: dict[str, None] = field(default_factory=dict)
    subgraphs: dict[str, "_Scope"] = field(default_factory=dict)

    def inner(self) -> "_Scope":
        return _Scope(self.node.new_child(), self.edge.new_child())


def dot(file: NetworkFile) -> Listing:
    return _Parser(file).graph()


class _Parser:
    """Recursive descent, with a method for each rule of the grammar."""

    def __init__(self, file: NetworkFile) -> None:
        self.file = file
        self.builder = ListingBuilder(file)
        self.tokens = _tokens(file)
        self.next = next(self.tokens)
        self.strict_edges: dict[Hashable, Attributes] | None = None
        self.fanned = 0

    def graph(self) -> Listing:
        if self.accept("strict"):
            self.strict_edges = {}
        self.builder.directed = self.accept("digraph")
        if not self.builder.directed:
            self.expect("graph")
        self.accept("id")
        self.block(_Scope(ChainMap(), ChainMap()), 1)
        if self.next.kind in _KEYWORDS:
            self.file.dropped.append("all graphs but the first")
        elif not self.accept(";"):
            self.expect("end")
        return self.builder.listing(default_weight=1.0)

    def block(self, scope: _Scope, depth: int) -> None:
        """The statements between braces."""
        if depth > MAX_DEPTH:
            raise self.file.too_deep(self.next.line)
        self.expect("{")
        while not self.accept("}"):
            if self.accept("node"):
                scope.node.update(self.attributes())
            elif self.accept("edge"):
                scope.edge.update(self.attributes())
            elif self.accept("graph"):
                self.attributes()
            elif not self.accept(";"):
                scope.members |= dict.fromkeys(self.statement(scope, depth))

    def statement(self, scope: _Scope, depth: int) -> list[str]:
        line, is_subgraph = self.next.line, self.next.kind in ("subgraph", "{")
        chain = [self.endpoints(scope, depth)]
        while self.accept("--") or self.accept("->"):
            chain.append(self.endpoints(scope, depth))
        attributes = self.attributes()
        if len(chain) == 1 and not is_subgraph:
            for node in chain[0]:
                self.builder.nodes[node] |= attributes
        for sources, targets in pairwise(chain):
            self.fanned += max(0, len(sources) * len(targets) - 1)
            if self.fanned > MAX_FANNED_EDGES:
                raise self.file.fault(
                    line, f"fan-out is past the limit of {MAX_FANNED_EDGES:,} edges. List them."
                )
            for source, target in product(sources, targets):
                self.add_edge(Edge(source, target, {**scope.edge, **attributes}, line), attributes)
        return [node for group in chain for node in group]

    def add_edge(self, edge: Edge, stated: Attributes) -> None:
        """In a strict graph, a repeat gives the attributes that it states to the first edge."""
        if self.strict_edges is not None:
            ends = edge.source, edge.target
            key = ends if self.builder.directed else frozenset(ends)
            if key in self.strict_edges:
                self.strict_edges[key] |= stated
                return
            self.strict_edges[key] = edge.attributes
        self.builder.edges.append(edge)

    def endpoints(self, scope: _Scope, depth: int) -> list[str]:
        if self.accept("subgraph") or self.next.kind == "{":
            inner = scope.inner()
            if self.next.kind == "id":
                inner = scope.subgraphs.setdefault(self.name(), inner)
            if self.next.kind == "{":
                self.block(inner, depth + 1)
            return list(inner.members)
        nodes: list[str] = []
        while not nodes or self.accept(","):
            nodes.append(self.name())
            if self.accept("="):  # a setting of the graph, not a node
                self.name()
                self.accept(",")
                return []
            while self.accept(":"):  # a port
                self.name()
            self.builder.nodes.setdefault(nodes[-1], dict(scope.node))
        return nodes

    def attributes(self) -> Attributes:
        found: Attributes = {}
        while self.accept("["):
            while not self.accept("]"):
                key = self.name()
                value = self.name() if self.accept("=") else "true"
                if key == "pos":
                    found[key] = [number_or_text(each) for each in value.rstrip("!").split(",")]
                else:
                    found[key] = value if key == "label" else number_or_text(value)
                if not self.accept(","):
                    self.accept(";")
        return found

    def name(self) -> str:
        text = self.expect("id")
        while self.accept("+"):
            text += self.expect("id")
        return text

    def accept(self, kind: str) -> bool:
        is_next = self.next.kind == kind
        if is_next:
            self.next = next(self.tokens, self.next)
        return is_next

    def expect(self, kind: str) -> str:
        token = self.next
        if not self.accept(kind):
            raise self._unexpected(kind)
        return token.text

    def _unexpected(self, kind: str) -> InputError:
        wanted = {"id": "a name", "end": "the end"}.get(kind, repr(kind))
        found = "the end of the file" if self.next.kind == "end" else excerpt(self.next.text)
        return self.file.fault(self.next.line, f"expected {wanted}, not {found}. Correct the DOT.")


def _tokens(file: NetworkFile) -> Iterator[_Token]:
    at, line = 0, 1
    while match := _TOKEN.match(file.text, at):
        end, text = match.end(), match[0]
        if text == "<":
            end = _end_of_html(file, at)
            yield _Token("id", file.text[at + 1 : end - 1], line)
        elif match.lastgroup == "quoted":
            yield _Token("id", match["quoted"].replace("\\\n", "").replace('\\"', '"'), line)
        elif match.lastgroup == "bare":
            yield _Token(text.lower() if text.lower() in _KEYWORDS else "id", text, line)
        elif match.lastgroup is None:
            yield _Token(text, text, line)
        line += file.text.count("\n", at, end)
        at = end
    yield _Token("end", "", line)


def _end_of_html(file: NetworkFile, start: int) -> int:
    depth = 0
    for angle in _ANGLE.finditer(file.text, start):
        depth += 1 if angle[0] == "<" else -1
        if depth == 0:
            return angle.end()
    raise file.fault(file.line_at(start), "a < is never closed. Add its >.")
