"""Pajek's .net files, and the first network of a .paj project."""

import math
import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from gossip.files.numerals import NumeralError, is_numeral, parse_numbers
from gossip.files.text import excerpt
from gossip.inputs.labels import typed_labels
from gossip.inputs.networks.file import NetworkFile
from gossip.inputs.networks.listing import Listing
from gossip.inputs.networks.readers.builder import has_distinct
from gossip.network.graph import as_ends

# A quote closes a label only before a space, so a stray one inside the label stays in it.
_WORD = re.compile(r'"(.*?)"(?=\s|$)|"(.*?)(?=(?:\s+-?[\d.]+){0,3}\s*$)|(\S+)')
_RELATION = re.compile(r"\d+\s*:\s*")
_WHOLE = re.compile(r"[0-9]{1,18}")
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_NOT_NETWORKS = ("partition", "vector", "permutation", "cluster", "hierarchy")


@dataclass
class _Section:
    kind: str
    arguments: list[str]
    line: int
    rows: list[tuple[int, str]] = field(default_factory=list)


def pajek(file: NetworkFile) -> Listing:
    sections = list(_first_network(file))
    if not sections or sections[0].kind != "vertices":
        line = sections[0].line if sections else None
        raise file.fault(line, "expected *Vertices and their number, as in Pajek. Check --format.")
    reader = _Reader(file, sections[0])
    for section in sections[1:]:
        if section.kind not in _LINKS and section.rows:
            raise file.fault(
                section.line, f"expected *Arcs, *Edges or *Matrix, not {excerpt(section.kind)}."
            )
        if section.kind == "matrix":
            reader.read_matrix(section)
        else:
            reader.read_links(section)
    return reader.listing()


class _Reader:
    def __init__(self, file: NetworkFile, vertices: _Section) -> None:
        self.file = file
        counts = [int(each) for each in vertices.arguments[:2] if _WHOLE.fullmatch(each)]
        if not counts or counts[-1] > counts[0]:
            raise file.fault(vertices.line, "write the number of nodes after *Vertices.")
        file.check_declared(counts[0], vertices.line)
        self.n, self.first_mode = counts[0], sum(counts[1:])
        self.names: dict[int, str] = {}
        self.points: dict[int, list[float]] = {}
        self.ends: list[tuple[int, int]] = []
        self.weights: list[float] = []
        self.are_arcs: list[bool] = []
        # Some programs count from 0, against the format.
        self.base = 0 if any(text.split()[0] == "0" for _, text in vertices.rows) else 1
        for line, text in vertices.rows:
            self._read_vertex(line, _words(text))
        self.by_name = {name: node for node, name in self.names.items()}

    def read_links(self, section: _Section) -> None:
        for line, text in section.rows:
            prefix = _RELATION.match(text)
            source, *rest = _words(text[prefix.end() :] if prefix else text) or [""]
            if section.kind.endswith("list"):
                targets, weight = [word.removeprefix("-") for word in rest], 1.0
            elif rest:
                has_weight = len(rest) > 1 and is_numeral(rest[1])
                targets, weight = rest[:1], self._numbers(line, rest[1:2])[0] if has_weight else 1.0
            else:
                raise self.file.fault(line, "an edge needs two vertices. Add the other.")
            start = self._end(line, source)
            self.ends += [(start, self._end(line, target)) for target in targets]
            self.weights += [weight] * len(targets)
            self.are_arcs += [section.kind.startswith("arcs")] * len(targets)

    def read_matrix(self, section: _Section) -> None:
        # A two-mode matrix has a row for each node of the first mode, a column for each other.
        shape = (self.first_mode or self.n, self.n - self.first_mode)
        cells = [each for line, text in section.rows for each in self._numbers(line, text.split())]
        if len(cells) != math.prod(shape):
            raise self.file.fault(
                section.line,
                f"*Matrix has {len(cells):,} numbers, not {shape[0]:,} by {shape[1]:,}. "
                "Complete it.",
            )
        matrix = np.nan_to_num(np.reshape(cells, shape))
        is_directed = not self.first_mode and not np.array_equal(matrix, matrix.T)
        if not self.first_mode and not is_directed:
            matrix = np.triu(matrix)
        rows, columns = matrix.nonzero()
        self.ends += zip(rows.tolist(), (columns + self.first_mode).tolist(), strict=True)
        self.weights += matrix[rows, columns].tolist()
        self.are_arcs += [is_directed] * len(rows)

    def listing(self) -> Listing:
        labels: Sequence[Hashable] = range(self.base, self.n + self.base)
        attributes = {}
        if self.names:
            names = [self.names.get(node) for node in range(self.n)]
            attributes = {"id": np.array(labels, float), "label": np.array(names, object)}
            if has_distinct(self.file, names):
                labels = typed_labels(list(map(str, names)))
        positions = None
        if any(map(any, self.points.values())):  # writers put 0 0 for no position
            positions = np.full((self.n, 2), np.nan)
            positions[list(self.points)] = list(self.points.values())
        weights = np.array(self.weights)
        return Listing(
            labels,
            as_ends(self.ends),
            name=self.file.name,
            is_arc=np.array(self.are_arcs, dtype=bool),
            positions=positions,
            node_attributes=attributes,
            edge_attributes={} if (weights == 1).all() else {"weight": weights},
        )

    def _read_vertex(self, line: int, words: list[str]) -> None:
        node = self._numbered(line, words[0])
        if node in self.names:
            raise self.file.fault(line, f"vertex {words[0]} is listed twice. Keep one.")
        if len(words) > 1:
            self.names[node] = words[1]
        if len(words) > 3 and is_numeral(words[2]) and is_numeral(words[3]):
            self.points[node] = self._numbers(line, words[2:4])

    def _end(self, line: int, word: str) -> int:
        is_name = word in self.by_name and not _WHOLE.fullmatch(word)
        return self.by_name[word] if is_name else self._numbered(line, word)

    def _numbered(self, line: int, word: str) -> int:
        if not _WHOLE.fullmatch(word) or not 0 <= int(word) - self.base < self.n:
            raise self.file.fault(
                line,
                f"{excerpt(word)} is not a vertex from {self.base} to {self.n + self.base - 1}. "
                "Correct it, or the number after *Vertices.",
            )
        return int(word) - self.base

    def _numbers(self, line: int, words: list[str]) -> list[float]:
        try:
            return list(parse_numbers(words, self.file.decimal).tolist())
        except NumeralError as error:
            raise self.file.fault(line, str(error)) from None


def _first_network(file: NetworkFile) -> Iterator[_Section]:
    sections: list[_Section] = []
    for line, text in enumerate(map(str.strip, file.text.split("\n")), 1):
        if text.startswith("*"):
            kind, *arguments = text[1:].lower().replace(":", " :").split() or [""]
            sections.append(_Section(kind, arguments, line))
        elif text and sections and not text.startswith(("%", "#", "/*")):
            sections[-1].rows.append((line, text))
    has_begun = False
    for before, section in zip([None, *sections], sections, strict=False):
        if has_begun and section.kind in ("network", *_NOT_NETWORKS):
            file.dropped.append("all that follows the first network")
            return
        if has_begun or section.kind in ("vertices", *_LINKS):
            has_begun = has_begun or before is None or before.kind not in _NOT_NETWORKS
            if has_begun:
                yield section


def _words(text: str) -> list[str]:
    if '"' not in text:
        return text.split()
    return ["".join(groups).strip() for groups in _WORD.findall(text)]
