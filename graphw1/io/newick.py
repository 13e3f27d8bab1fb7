"""Newick trees of any depth."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from graphw1.errors import InputError
from graphw1.io.cells import clean, typed_labels
from graphw1.io.listing import Listing, Request, record_fields
from graphw1.io.source import Source

_TOKEN = re.compile(
    r"""\[[^\[\]]*+\]
    | (?P<mark>[(),:;])
    | '(?P<quoted>(?:[^']|'')*+)'
    | (?P<bare>[^\s(),:;\[\]'][^\n(),:;\[\]]*+)
    | (?P<mistake>\S)""",
    re.VERBOSE,
)
_SUPPORT = re.compile(r"[\d./eE+-]*\d")


@dataclass
class _Tree:
    """Nodes in the order in which they open, the root first."""

    parents: list[int] = field(default_factory=lambda: [-1])
    offsets: list[int] = field(default_factory=lambda: [0])
    names: dict[int, str] = field(default_factory=dict)
    lengths: dict[int, str] = field(default_factory=dict)

    def add_child(self, parent: int, offset: int) -> int:
        self.parents.append(parent)
        self.offsets.append(offset)
        return len(self.parents) - 1


def parse_newick(source: Source, request: Request) -> Listing:
    tree = _first_tree(source)
    children = range(1, len(tree.parents))
    ends = np.column_stack([tree.parents[1:], children]).astype(np.int64)
    branches = [{"length": tree.lengths[v]} if v in tree.lengths else {} for v in children]

    def place(e: int) -> str:
        return _place(source, tree.offsets[e + 1])

    fields = record_fields(branches, place, loops=np.zeros(len(ends), dtype=bool))
    fields = [field._replace(title="the branches") for field in fields]
    return Listing(typed_labels(_names(source, tree)), ends, fields, place, False, oriented=False)


def _first_tree(source: Source) -> _Tree:
    tree, node, last = _Tree(), 0, ","
    for token in _TOKEN.finditer(source.text):
        kind, inside = token["mark"] or token.lastgroup, node > 0
        if kind is None:
            continue
        if kind == "bare" and last == ":":
            tree.lengths[node], kind = token[0].strip(), "length"
        elif kind in ("bare", "quoted") and last in ("(", ",", ")"):
            tree.names[node] = clean(token["bare"] or token["quoted"].replace("''", "'"))
        elif kind == "(" and last in ("(", ","):
            node = tree.add_child(node, token.end())
        elif kind == "," and inside:
            node = tree.add_child(tree.parents[node], token.end())
        elif kind == ")" and inside:
            node = tree.parents[node]
        elif kind == ";" and not inside:
            if "(" in source.text[token.end() :]:
                source.doubts.append("it holds several trees, of which only the first was read")
            return tree
        elif kind != ":" or last in (":", "length"):
            where = _place(source, token.start())
            raise InputError(f"{where} has {token[0][:40]!r}, which does not fit a Newick tree")
        last = kind
    if node > 0:
        raise InputError("the tree ends before all its brackets are closed: it may be cut short")
    return tree


def _names(source: Source, tree: _Tree) -> list[str]:
    """Leaves keep their names; an inner node keeps one that is unique and no support value."""
    inner = set(tree.parents)
    leaves = Counter(name for v, name in tree.names.items() if v not in inner and name)
    for name, count in leaves.most_common(1):
        if count > 1:
            raise InputError(f"{count} leaves are named {name!r}: give each its own name")
    uses = Counter(tree.names.values())
    prefix = "node"
    while any(re.fullmatch(rf"{prefix}\d+", name) for name in uses):
        prefix = "_" + prefix

    def name_of(v: int) -> str:
        name = tree.names.get(v, "")
        usable = v not in inner or (uses[name] == 1 and not _SUPPORT.fullmatch(name))
        return name if name and usable else f"{prefix}{v}"

    names = [name_of(v) for v in range(len(tree.parents))]
    if unnamed := sum(name not in uses for name in names):
        source.notes.append(f"{unnamed:,} nodes without a name of their own called {prefix}N")
    return names


def _place(source: Source, offset: int) -> str:
    column = offset - source.text.rfind("\n", 0, offset)
    return f"{source.place(offset)}, character {column},"
