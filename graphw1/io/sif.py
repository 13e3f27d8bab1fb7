"""Cytoscape's simple interaction format: a node, a relation, and any number of partners."""

import numpy as np

from graphw1.errors import InputError
from graphw1.io.cells import distinct_labels, typed_labels
from graphw1.io.layout import COMMENT, numbered_lines
from graphw1.io.listing import Listing, Request
from graphw1.io.source import Source


def parse_sif(source: Source, request: Request) -> Listing:
    """Tabs separate where there are any, so that names may hold spaces."""
    rows = [(n, line.strip()) for n, _, line in numbered_lines(source.text)]
    rows = [(n, line) for n, line in rows if not COMMENT.match(line)]
    separator = "\t" if any("\t" in line for _, line in rows) else None
    mentions: list[str] = []
    pairs, lines = [], []
    for number, line in rows:
        node, *rest = (word for word in line.split(separator) if word.strip())
        if len(rest) == 1:
            raise InputError(
                f"line {number} is not a node, a relation and a partner, all set apart by "
                f"{'tabs' if separator else 'spaces'}: correct it, or pass format='edgelist'"
            )
        first = len(mentions)
        mentions += [node, *rest[1:]]
        pairs += [(first, partner) for partner in range(first + 1, len(mentions))]
        lines += [number] * len(rest[1:])
    labels, codes = distinct_labels(np.array(mentions, dtype=object))
    nodes, ends = typed_labels(labels), codes[np.array(pairs, dtype=np.int64).reshape(-1, 2)]
    if nodes.dtype != object:
        nodes, order = np.unique(nodes, return_inverse=True)
        ends = order[ends]
    return Listing(nodes, ends, [], lambda e: f"line {lines[e]}", False)
