"""Formats whose nodes are numbered from 1: DIMACS and Pajek, and what Matrix Market shares."""

import re
from collections.abc import Iterator

import numpy as np

from graphw1.errors import InputError
from graphw1.io.cells import Place, is_number
from graphw1.io.layout import COMMENT, WHITESPACE, Layout, Row, numbered_lines
from graphw1.io.listing import Field, Listing, Record, Request, check_node_count, from_records
from graphw1.io.source import Source
from graphw1.io.table import Table
from graphw1.runtime.jit import Array

DIMACS_PROBLEM = re.compile(
    r"^[ \t]*p[ \t]+(sp|edge|col|tw)[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t]*$", re.M | re.A
)
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_EDGE_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


def rows_of_numbers(source: Source, offset: int, width: int, count: int) -> tuple[Array, Place]:
    """The `count` lines of `width` numbers that a header promises after `offset`."""
    numbers = np.empty((0, width))
    place: Place = str
    lines = (row for row in numbered_lines(source.text[offset:]) if not COMMENT.match(row[2]))
    if first := next(lines, None):
        line = source.text.count("\n", 0, offset) + first[0]
        top = Row(line, offset + first[1], [""] * width)
        table = Table(source, Layout(WHITESPACE, [top], width, has_header=False))
        numbers = np.column_stack([table.filled_numbers(j) for j in range(width)])
        place = table.place
    if len(numbers) != count:
        raise InputError(
            f"its header promises {count:,} entries, but it has {len(numbers):,}: "
            "correct the header, or fetch the file again if it was cut short"
        )
    return numbers, place


def node_positions(numbers: Array, n: int, place: Place) -> Array:
    """Pairs of node numbers from 1 to n, as positions from 0."""
    for row, k in np.argwhere((numbers < 1) | (numbers > n) | (numbers != np.rint(numbers))):
        raise InputError(f"{place(row)} has the node {numbers[row, k]:g}, not one of 1 to {n:,}")
    return numbers.astype(np.int64) - 1


def parse_dimacs(source: Source, request: Request) -> Listing:
    """Arcs with lengths after ``p sp``, or plain edges after ``p edge``."""
    source.text = re.sub(r"(?m)^[ \t]*(?:c.*|[ae](?=[ \t]))", "", source.text)
    problem = DIMACS_PROBLEM.search(source.text)
    if not problem or source.text[: problem.start()].strip():
        raise InputError("a DIMACS graph starts with a line like 'p sp NODES ARCS'")
    n, directed = int(problem[2]), problem[1] == "sp"
    check_node_count(n)
    numbers, place = rows_of_numbers(source, problem.end(), 2 + directed, int(problem[3]))
    fields = [Field("weight", "the arcs' weights", lambda: numbers[:, 2])] * directed
    ends = node_positions(numbers[:, :2], n, place)
    return Listing(np.arange(1, n + 1), ends, fields, place, directed)


def parse_pajek(source: Source, request: Request) -> Listing:
    """One network of a Pajek file, in which a line without a value has the value 1."""
    nodes: list[Record] = []
    edges: list[Record] = []
    lines, arcs, matrix_row = [], [], 0
    for section, line, words in _pajek_lines(source):
        if section == "*":
            nodes = [{"id": str(i + 1)} for i in range(_vertex_count(words, line))]
        elif section == "vertices":
            _describe_vertex(nodes, words, line)
        else:
            matrix_row += section == "matrix"
            found = _pajek_edges(section, words, matrix_row)
            edges += found
            lines += [line] * len(found)
            arcs += [not section.startswith("edges")] * len(found)
    if any("weight" in edge for edge in edges):
        edges = [{"weight": "1"} | edge for edge in edges]
    return from_records(
        source,
        nodes,
        edges,
        place=lambda e: f"line {lines[e]}",
        arcs=np.array(arcs, dtype=bool),
        labels=["label"],
        request=request,
    )


def _pajek_lines(source: Source) -> Iterator[tuple[str, int, list[str]]]:
    """The section, number and words of each line; the section of ``*Vertices`` itself is "*"."""
    section = None
    for number, _, line in numbered_lines(source.text):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        keyword = words[0].lower()[1:] if words[0].startswith("*") else None
        if words[0].startswith("%") or (keyword == "network" and section is None):
            continue
        if keyword == "vertices" and section is None:
            section = keyword
            yield "*", number, words
        elif section is None:
            raise InputError(f"line {number} comes before '*Vertices', which starts a Pajek file")
        elif keyword is None:
            yield section, number, words
        elif keyword in _EDGE_SECTIONS:
            section = keyword
        elif keyword in ("network", "partition", "vector", "permutation", "cluster", "hierarchy"):
            source.notes.append(f"the rest of the project, from line {number}, skipped")
            return
        else:
            raise InputError(f"line {number} starts the section {words[0]!r}, unknown in a network")
    if section is None:
        raise InputError("a Pajek file starts with '*Vertices'")


def _vertex_count(words: list[str], line: int) -> int:
    if not words[1:] or not re.fullmatch("[0-9]{1,30}", words[1]):
        raise InputError(f"line {line} must give the number of vertices")
    check_node_count(int(words[1]), bytes_each=500)
    return int(words[1])


def _describe_vertex(nodes: list[Record], words: list[str], line: int) -> None:
    if not re.fullmatch("[0-9]{1,10}", words[0]) or not 1 <= int(words[0]) <= len(nodes):
        raise InputError(f"line {line} has the vertex {words[0]!r}, not one of 1 to {len(nodes)}")
    node = nodes[int(words[0]) - 1]
    node.update(zip(("label", "x", "y"), words[1:], strict=False))
    if "y" in node:
        node["y"] = "-" + node["y"].lstrip("-")  # Pajek's y points down


def _pajek_edges(section: str, words: list[str], matrix_row: int) -> list[Record]:
    if section == "matrix":
        return [
            {"source": str(matrix_row), "target": str(j), "weight": word}
            for j, word in enumerate(words, 1)
            if word.strip("0.")
        ]
    if section.endswith("list"):
        return [{"source": words[0], "target": word} for word in words[1:]]
    words = words[words[0].endswith(":") :]  # the number of a relation
    valued = len(words) > 2 and (is_number(words[2]) or len(words) == 3)
    return [dict(zip(("source", "target", "weight"), words[: 2 + valued], strict=False))]
