"""Tables with an edge on each row: CSV, SNAP, KONECT, STRING, Gephi and their like."""

import ast
import re
from functools import partial

import numpy as np

from graphw1.errors import InputError, first_few
from graphw1.graph.labels import number_nodes
from graphw1.io.cells import folded, is_number, typed_labels, whole_number
from graphw1.io.layout import Layout, find_layout
from graphw1.io.listing import Field, Listing, Record, Request, record_fields
from graphw1.io.source import Source
from graphw1.io.table import Table, find_column
from graphw1.io.weights import role_of
from graphw1.runtime.jit import Array

# The marks of an edge's two ends in a header, each alone or beside a word for a node.
_END_MARKS = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("source", "destination"),
    ("origin", "destination"),
    ("start", "end"),
    ("parent", "child"),
    ("regulator", "target"),
    ("tf", "target"),
    ("bait", "prey"),
    ("sender", "receiver"),
    ("u", "v"),
    ("i", "j"),
    ("1", "2"),
    ("a", "b"),
]
_NODE_WORD = re.compile(
    r".*(node|vertex|gene|protein|interactor|symbol|name|id|user|author|city|station|airport).*"
)
_HEADING = re.compile(
    r"(node|vertex|gene|protein|person|people|friend|user|item|name|id|label|author|coauthor"
    r"|follower|followee|partner|neighbou?r|species|predator|drug|disease|city|ego|alter|actor"
    r"|source|target|from|to|head|tail|left|right|first|second|citing|cited|member|group"
    r"|ligand|receptor|pre|post|subject|object)s?(id|name)?"
)
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_ATTRIBUTES = re.compile(r"[ \t,;](\{(?:'.*)?\})[ \t]*$", re.MULTILINE)


def edge_layout(source: Source, request: Request) -> Layout:
    """Survey a table, looking out for a header that names the ends of edges."""

    def names_columns(cells: list[str]) -> bool:
        named = [
            c for c in (request.source, request.target, request.weight) if not str(c).isdigit()
        ]
        asked = [find_column(cells, column) for column in named if column is not None]
        headings = [cell for cell in cells[:10] if _HEADING.fullmatch(folded(cell))]
        return (bool(asked) and None not in asked) or bool(headings[1:] or _end_pair(cells))

    layout = find_layout(source, request.dialect.sep, names_columns)
    header = request.dialect.header
    return layout if header is None else layout._replace(has_header=header)


def parse_edge_list(source: Source, request: Request) -> Listing:
    attributes = _take_attributes(source)
    return list_edges(source, request, edge_layout(source, request), attributes)


def has_attributes(source: Source) -> bool:
    """Whether lines end in a dict, as networkx's ``write_edgelist`` leaves them."""
    return bool(_ATTRIBUTES.search(source.text[-1000:].rstrip().rpartition("\n")[2]))


def list_edges(
    source: Source, request: Request, layout: Layout, attributes: list[Record] | None = None
) -> Listing:
    first = layout.rows[0]
    if len(first.cells) < layout.width and all(map(is_number, first.cells)):
        raise InputError(
            f"line {first.line} has {len(first.cells)} numbers, but those below have "
            f"{layout.width}: complete it, or if it counts the nodes and edges put '# ' before it"
        )
    table = Table(source, layout, request.dialect.decimal)
    konect = _KONECT.match(source.text)
    pair = (0, 1) if konect and request.source is None else _end_columns(table, request, layout)
    table.drop_totals(*pair)
    nodes, ends = _bipartite(table) if konect and konect[1] == "bip" else _number(table, pair)
    others = [j for j in range(len(table.names)) if j not in pair]
    fields = [_field(table, j, bool(konect)) for j in others]
    if attributes and len(attributes) == len(ends):
        fields += record_fields(attributes, table.place, ends[:, 0] == ends[:, 1])
    if table.has_header or pair != (0, 1):
        source.notes.append(f"ends from {table.title(pair[0])} and {table.title(pair[1])}")
    if request.dialect.header is None:
        _question_first_row(table, nodes, ends)
    arcs = konect[1] == "asym" if konect else _stated_direction(table, others)
    oriented = not konect or konect[1] != "sym"
    return Listing(nodes, ends, fields, table.place, arcs, oriented, columns=table.names)


def _take_attributes(source: Source) -> list[Record] | None:
    """Cut the dicts off the lines, and return them."""
    if not has_attributes(source):
        return None
    records = []
    for found in _ATTRIBUTES.finditer(source.text):
        try:
            attributes = {} if found[1] == "{}" else _literal(found[1])
            records.append({str(key): str(value) for key, value in attributes.items()})
        except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError):
            raise InputError(
                f"{source.place(found.start())} ends in {found[1][:40]}, which is not a dict of "
                "plain values: write the file with data=['weight'] or data=False"
            ) from None
    source.text = _ATTRIBUTES.sub("", source.text)
    return records


def _literal(text: str) -> dict[object, object]:
    return ast.literal_eval(re.sub(r"np\.\w+(?=\()", "", text))  # np.float64(2.0) is (2.0)


def _end_pair(names: list[str]) -> tuple[int, int] | None:
    """The two columns whose names mark them as the ends of an edge."""
    words = [folded(name) for name in names[:100]]
    for first, second in _END_MARKS:
        for j, word in enumerate(words):
            for stem, partner in (
                (word.removeprefix(first), second + word.removeprefix(first)),
                (word.removesuffix(first), word.removesuffix(first) + second),
            ):
                fits = _NODE_WORD.fullmatch(stem) if stem else first not in ("1", "a")
                if stem != word and fits and partner in words:
                    return j, words.index(partner)
    return None


def _end_columns(table: Table, request: Request, layout: Layout) -> tuple[int, int]:
    if (request.source is None) != (request.target is None):
        raise InputError("name both source= and target=, or neither")
    if request.source is not None and request.target is not None:
        pair = table.find(request.source, "source"), table.find(request.target, "target")
        if pair[0] == pair[1]:
            raise InputError(f"source= and target= both name {table.title(pair[0])}")
        return pair
    if table.has_header and (named := _end_pair(table.names)):
        return named
    free = [j for j, name in enumerate(table.names) if role_of(name) == "other"]
    if request.weight is not None:
        free = [j for j in free if j != find_column(table.names, request.weight)]
    if problem := _why_not_the_first_two(table, free, layout):
        shown = first_few(layout.rows[0].cells, 8)
        raise InputError(
            f"{problem}; line {layout.rows[0].line} has {shown}. Name the ends of the edges with "
            "source= and target= (by name, or by number from 1), or pass sep=, or "
            "format='adjacency' for a matrix"
        )
    return free[0], free[1]


def _why_not_the_first_two(table: Table, free: list[int], layout: Layout) -> str | None:
    if len(free) < 2:
        return "there are not two columns of nodes"
    first, second = free[:2]
    if table.is_fractional(first) != table.is_fractional(second):
        column = first if table.is_fractional(first) else second
        return f"{table.title(column)} holds fractions, not nodes"
    if len(free) > 3 and all(map(table.is_numeric, free[1:4])):
        return f"there are {len(table.names)} columns, and no names that say which hold the nodes"
    if len(free) > 2 and len(table) > 2:
        rows = layout.rows[table.has_header :]
        a, b, c = ({x for row in rows for x in row.cells[j : j + 1]} for j in free[:3])
        if not table.is_numeric(free[2]) and not a & b and (a & c or b & c):
            return f"{table.title(free[2])} seems to hold nodes too"
    return None


def _number(table: Table, pair: tuple[int, int]) -> tuple[Array, Array]:
    sources, targets = map(table.integers, pair)
    if sources is not None and targets is not None:
        return number_nodes(sources, targets, None)
    labels, ends = table.labels(pair)
    _question_hashes(table, labels, ends)
    nodes = typed_labels(labels)
    if nodes.dtype == object and all(whole_number(label) is not None for label in labels):
        example = next(label for label in labels if "." in label)
        table.source.doubts.append(f"nodes such as {example} were read as whole numbers")
        nodes = np.array([whole_number(label) for label in labels])
    if nodes.dtype == object:
        return nodes, ends
    nodes, order = np.unique(nodes, return_inverse=True)
    return nodes, order[ends]


def _bipartite(table: Table) -> tuple[Array, Array]:
    """KONECT numbers the two sides apart, each from 1."""
    (left, sources), (right, targets) = table.labels([0]), table.labels([1])
    table.source.notes.append("bipartite, with nodes named like 'left 1' and 'right 1'")
    nodes = np.concatenate(["left " + left, "right " + right])
    return nodes, np.hstack([sources, targets + len(left)])


def _field(table: Table, j: int, konect: bool) -> Field:
    role = None if table.has_header else "unnamed"
    if konect:  # its weights are strengths or counts, and a fourth column is the time
        role = "score" if j == 2 and "unweighted" not in table.source.text[:40] else "id"
    read = partial(table.filled_numbers, j)
    return Field(table.names[j], table.title(j), read, table.is_numeric(j), role)


def _stated_direction(table: Table, columns: list[int]) -> bool | Array:
    """Gephi's column of "Directed" and "Undirected"."""
    for j in columns:
        if folded(table.names[j]) == "type" and folded(table.cell(0, j)).endswith("directed"):
            kinds, codes = table.labels([j])
            return np.array([folded(kind) == "directed" for kind in kinds])[codes[:, 0]]
    return False


def _question_hashes(table: Table, labels: Array, ends: Array) -> None:
    if "#" not in table.source.text and "%" not in table.source.text:
        return
    marked = np.array([label.startswith(("#", "%")) for label in labels])
    if marked.any() and not marked[ends[:, 1]].any():
        row = int(marked[ends[:, 0]].argmax())
        table.source.doubts.append(
            f"{table.place(row)} was read as an edge from {labels[ends[row, 0]]!r}: "
            "if it is a comment, put a space after its first character"
        )


def _question_first_row(table: Table, nodes: Array, ends: Array) -> None:
    """Without a column of numbers, only its words tell a header from an edge."""
    if nodes.dtype != object or any(map(table.is_numeric, range(len(table.names)))):
        return
    if table.has_header:
        stem = table.names[0].rstrip("0123456789")
        if any(node.rstrip("0123456789") == stem for node in nodes[:1000]):
            table.source.doubts.append(
                f"{first_few(table.names)} was read as a header: confirm that with header=True, "
                "or pass header=False if it is an edge"
            )
        return
    alone = np.bincount(ends.ravel())[ends].max(axis=1) == 1
    if (alone[0] and alone.mean() <= 0.5) or _end_pair(list(nodes[ends[0]])):
        table.source.doubts.append(
            f"{table.place(0)} was read as an edge between {first_few(nodes[ends[0]])}: "
            "confirm that with header=False, or pass header=True if it names the columns"
        )
