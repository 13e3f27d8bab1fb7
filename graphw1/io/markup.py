"""GraphML and GEXF, read as a stream of elements by a parser that expands no entities."""

import re
from collections.abc import Iterator
from io import StringIO
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from graphw1.errors import InputError
from graphw1.io.listing import Listing, Record, Request, from_records
from graphw1.io.source import Source

DEEPEST = 1000


def parse_graphml(source: Source, request: Request) -> Listing:
    names: dict[str, str] = {}
    defaults: dict[str, Record] = {"node": {}, "edge": {}}
    records: dict[str, list[Record]] = {"node": [], "edge": []}
    arcs = []
    for tag, element, graph in _elements(source, "graphml"):
        if tag == "key":
            name = names[element.get("id", "")] = element.get("attr.name") or element.get("id", "")
            for kind, values in defaults.items():
                if element.get("for", "all") in (kind, "all"):
                    values.update((name, child.text or "") for child in _all(element, "default"))
        elif tag == "hyperedge":
            raise InputError("it has hyperedges, which a graph cannot hold")
        elif tag in records:
            data = {
                names.get(child.get("key", ""), child.get("key", "")): child.text
                for child in element
                if _tag(child) == "data" and child.text and not child.text.isspace()
            }
            records[tag].append(defaults[tag] | data | _identity(tag, element))
            if tag == "edge":
                default = "true" if graph.get("edgedefault") == "directed" else "false"
                arcs.append(element.get("directed", default) in ("true", "1"))
    # Programs that number their nodes keep the names in an attribute.
    numbered = all(re.fullmatch(r"n?\d+", node.get("id", "")) for node in records["node"])
    return _listing(source, records, arcs, ["name", "label"] if numbered else [], request)


def parse_gexf(source: Source, request: Request) -> Listing:
    """In GEXF an edge without a weight has the weight 1."""
    titles: dict[str, Record] = {"node": {}, "edge": {}}
    records: dict[str, list[Record]] = {"node": [], "edge": []}
    arcs = []
    for tag, element, graph in _elements(source, "gexf"):
        if tag == "attributes":
            declared = {c.get("id", ""): c.get("title", "") for c in _all(element, "attribute")}
            titles.setdefault(element.get("class", "node"), {}).update(declared)
        elif tag in records:
            record = {
                titles[tag].get(child.get("for", ""), child.get("for", "")): child.get("value", "")
                for child in _all(element, "attvalue")
            }
            for position in _all(element, "position"):
                record.update(position.attrib)
            own = {key: value for key, value in element.items() if key in ("label", "weight")}
            records[tag].append(record | own | _identity(tag, element))
            if tag == "edge":
                arcs.append(element.get("type", graph.get("defaultedgetype")) == "directed")
    if any("weight" in edge for edge in records["edge"]):
        records["edge"] = [{"weight": "1"} | edge for edge in records["edge"]]
    return _listing(source, records, arcs, ["label"], request)


def _listing(
    source: Source,
    records: dict[str, list[Record]],
    arcs: list[bool],
    labels: list[str],
    request: Request,
) -> Listing:
    def place(e: int) -> str:
        starts = [tag.start() for tag in re.finditer(r"<(\w+:)?edge[\s/>]", source.text)]
        return source.place(starts[e]) if len(starts) == len(arcs) else f"edge number {e + 1}"

    nodes, edges, one_way = records["node"], records["edge"], np.array(arcs, dtype=bool)
    return from_records(
        source, nodes, edges, place=place, arcs=one_way, labels=labels, request=request
    )


def _elements(source: Source, root: str) -> Iterator[tuple[str, Element, Record]]:
    """Each element once it is complete, with its tag and the attributes of the outermost graph."""
    graph: Record | None = None
    depth = 0
    for event, element in _events(source):
        tag = _tag(element)
        depth += 1 if event == "start" else -1
        if event == "end":
            yield tag, element, graph or {}
            if tag in ("node", "edge"):
                element.clear()
        elif depth == 1 and tag != root:
            raise InputError(f"it is XML that starts with <{tag}>, not <graphml> or <gexf>")
        elif depth > DEEPEST:
            raise InputError(f"its elements are nested more than {DEEPEST} deep")
        elif tag == "graph" and graph is None:
            graph = dict(element.attrib)
        elif tag == "graph" and depth == 2:
            source.doubts.append("it holds several graphs, of which only the first was read")
            return


def _events(source: Source) -> Iterator[tuple[str, Element]]:
    text = source.text.lstrip()
    try:
        yield from iterparse(StringIO(text), events=("start", "end"))
    except DefusedXmlException:
        raise InputError(
            "it declares XML entities, which are not read: remove its DOCTYPE"
        ) from None
    except ParseError as error:
        line = error.position[0] + source.text.count("\n", 0, len(source.text) - len(text))
        raise InputError(f"line {line} is not valid XML: {str(error).partition(':')[0]}") from None


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _all(element: Element, tag: str) -> list[Element]:
    return [child for child in element.iter() if _tag(child) == tag]


def _identity(tag: str, element: Element) -> Record:
    keys = ("id",) if tag == "node" else ("source", "target")
    return {key: value for key, value in element.items() if key in keys}
