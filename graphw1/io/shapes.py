"""Tell a table of distributions by its shape, which shows in where it has the graph's nodes."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from graphw1.errors import InputError
from graphw1.graph.graph import Graph
from graphw1.io.cells import clean, folded, whole_number
from graphw1.io.layout import WHITESPACE, Layout, find_layout
from graphw1.io.source import Source
from graphw1.io.table import Column, Dialect, Table, find_column
from graphw1.runtime.jit import Array

LONG, IN_ROWS, IN_COLUMNS = SHAPES = ("long", "samples-in-rows", "samples-in-columns")

Roles = dict[str, int]  # the positions of the columns "sample", "node" and "value", where known

_WORDS = {
    "sample": re.compile(r"(tumou?r)?(sample|patient|subject|case|document)s?(id|name|barcode)?"),
    "node": re.compile(
        r"(node|vertex|gene|protein|otu|asv|feature|taxon|hugo)s?(id|name|symbol|label)?"
    ),
    "value": re.compile(r"(mass|value|count|weight|abundance|amount|probability|expression)e?s?"),
}
_CORNERS = ("", "id", "name", "label", "index")


class Columns(NamedTuple):
    """The columns that the user has named."""

    sample: Column | None = None
    node: Column | None = None
    value: Column | None = None


class NodeFinder:
    """Finds a graph's nodes by how they are spelt in a file."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.spellings = [clean(str(node)) for node in graph.nodes.tolist()]
        self._position = {spelling: v for v, spelling in enumerate(self.spellings)}

    def positions(self, labels: Iterable[str]) -> Array:
        """The position of each label, or -1."""
        known = self._position
        found = [known[x] if x in known else self._near_miss(x) for x in labels]
        return np.array(found, dtype=np.int64)

    def _near_miss(self, label: str) -> int:
        """The node 12 answers to 12.0, and TP53 to tp53 unless another node does too."""
        if (number := whole_number(label)) is not None:
            return self._position.get(str(number), -1)
        return self._caseless.get(label.casefold(), -1)

    @cached_property
    def _caseless(self) -> dict[str, int]:
        position: dict[str, int] = {}
        for v, spelling in enumerate(map(str.casefold, self.spellings)):
            position[spelling] = -1 if spelling in position else v
        return position

    def share(self, labels: Sequence[str]) -> float:
        """The share of `labels` that are nodes."""
        return float((self.positions(labels) >= 0).mean()) if len(labels) else 0.0


def open_table(
    source: Source, finder: NodeFinder, shape: str | None, columns: Columns, dialect: Dialect
) -> Table:
    """Parse a table, with a header if its words or the graph's nodes show one."""
    asked = [column for column in columns if column is not None and not str(column).isdigit()]

    def names_columns(cells: list[str]) -> bool:
        if asked:
            return all(find_column(cells, column) is not None for column in asked)
        return any(role_of(cell) and not finder.share([cell]) for cell in cells[:100])

    layout = find_layout(source, dialect.sep, names_columns)
    spaced = layout.separator == WHITESPACE and dialect.sep is None
    if spaced and finder.share([" ".join(row.cells) for row in layout.rows]) > 0.5:
        layout = find_layout(source, "\t", names_columns)  # a list of names with spaces in them
    header = dialect.header
    if header is None:
        header = _has_header(layout, finder, shape)
    return Table(source, layout._replace(has_header=header), dialect.decimal)


def role_of(name: str) -> str | None:
    """Whether a column's name says "sample", "node" or "value"."""
    return next((role for role, words in _WORDS.items() if words.fullmatch(folded(name))), None)


def find_roles(table: Table, columns: Columns) -> Roles:
    """The columns that the user, or else the header, calls sample, node and value."""
    roles = {r: table.find(c, r) for r, c in columns._asdict().items() if c is not None}
    for j, name in enumerate(table.names):
        if (role := role_of(name)) and j not in roles.values():
            roles.setdefault(role, j)
    if columns.sample is None and roles.get("sample", 0) > roles.get("node", len(table.names)):
        one_row_each = len(distinct(table, roles["node"])) == len(table)
        if one_row_each and table.is_numeric(roles["sample"]):
            del roles["sample"]  # it is a sample that is called "patient"
    if columns.value is None and "sample" not in roles:
        roles.pop("value", None)  # beside the nodes, every column of numbers is a sample
    return roles


def likeliest_shape(table: Table, finder: NodeFinder, roles: Roles) -> str:
    if "node" in roles and "sample" in roles:
        return LONG
    if _is_long(table, finder, roles):
        return LONG
    if "node" in roles or "sample" in roles:
        return IN_COLUMNS if "node" in roles else IN_ROWS
    n, width = finder.graph.n_nodes, len(table.names)
    if not table.has_header:
        return IN_ROWS if width == n > 2 and table.is_numeric(0) else IN_COLUMNS
    if width > 1 and finder.share(table.names) == 1:
        return IN_ROWS
    across = finder.share(table.names[1:])
    down = max(finder.share(distinct(table, j)) for j in label_columns(table))
    if min(across, down) <= 0.5:
        return IN_ROWS if across > down else IN_COLUMNS
    all_across, all_down = (across == 1 and width - 1 == n), (down == 1 and len(table) == n)
    if all_across == all_down:
        raise InputError(
            "both its header and its first column hold nodes of the graph: "
            f"pass layout={IN_ROWS!r} or layout={IN_COLUMNS!r}"
        )
    return IN_ROWS if all_across else IN_COLUMNS


def distinct(table: Table, j: int) -> list[str]:
    """The labels in column j, each once."""
    return [label for label in dict.fromkeys(map(clean, pd.unique(table.text(j)))) if label]


def label_columns(table: Table) -> list[int]:
    """The columns that may hold labels: the first, and the first few of text."""
    return [j for j in range(len(table.names)) if j == 0 or not table.is_numeric(j)][:5]


def _has_header(layout: Layout, finder: NodeFinder, shape: str | None) -> bool:
    """Beyond what the cells' types show: a wide table's samples or nodes may be numbers."""
    first, *rest = (row.cells for row in layout.rows)
    if rest and layout.width <= 2 and finder.share(first[:1]) and not finder.share(first[1:]):
        return layout.has_header and any(map(role_of, first))  # a node's mass, however mistyped
    if layout.has_header or not rest or shape == LONG:
        return layout.has_header
    if layout.width > 1 and (folded(first[0]) in _CORNERS or len(first) == layout.width - 1):
        return True
    if not layout.numeric_columns():  # (sample, node): a header has neither of them
        below = {cell for row in rest for cell in row}
        return layout.width > 1 and not finder.share(first) and not below & set(first)
    if len(set(first[1:])) < len(first) - 1 or layout.width == 1:
        return False
    if shape == IN_ROWS:
        return finder.share(first[1:]) > 0
    if layout.width == 2 or not set(range(1, layout.width)) <= set(layout.numeric_columns()):
        return False
    if finder.share([row[0] for row in rest]) > 0.5 and not finder.share(first[:1]):
        return True
    if layout.width == 3:  # (sample, node, value)
        return False
    lists_all = sorted(first) == sorted(finder.spellings)
    return lists_all or (finder.share(first[1:]) > 0.5 and not finder.share(first[:1]))


def _is_long(table: Table, finder: NodeFinder, roles: Roles) -> bool:
    """Whether one of the first two of at most three columns holds nodes, and the other samples."""
    if len(table.names) not in (2, 3) or (table.has_header and finder.share(table.names[1:]) > 0.5):
        return False
    if role_of(table.names[1]) == "value" or table.is_fractional(1):
        return False
    first, second = distinct(table, 0), distinct(table, 1)
    nodes_first, nodes_second = finder.share(first), finder.share(second)
    repeats = len(first) < len(table)
    if not table.is_numeric(1):
        if table.is_numeric(0) and not nodes_first and not repeats and nodes_second:
            return False  # masses, then their nodes
        return (repeats and nodes_first > 0) or (nodes_second > 0 and (repeats or not nodes_first))
    if "node" in roles:
        return roles["node"] == 1 and repeats and role_of(table.names[0]) is None
    if repeats and min(nodes_first, nodes_second) > 0.5 and len(table.names) == 2 and not roles:
        raise InputError(
            f"its rows may be (sample, node) or (node, mass): pass layout={LONG!r} for the "
            "first, or list each node once"
        )
    return nodes_second > 0.5 and (repeats or not nodes_first)
