"""Curvatures of edges, and the forms that users want them in."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from graphw1.errors import InputError
from graphw1.graph.convert import as_graph, is_instance
from graphw1.graph.graph import Graph
from graphw1.runtime.jit import Array
from graphw1.transport import Transport

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Curvature:
    """The Ollivier–Ricci curvature of some pairs of nodes, by default of all edges.

    Attributes
    ----------
    values
        One curvature for each row of `edges`.
    lower, upper
        The true curvature lies between them. `values` is `lower`, that of the best transport found.
    converged
        Whether every transport cost is known to the tolerance.
    edges
        The positions in ``graph.nodes`` of each pair's ends.
    distances
        The shortest-path distance across each pair, which may be less than its edge's length.
    graph
        The graph, after conversion.
    """

    values: Array
    lower: Array
    upper: Array
    converged: bool
    edges: Array
    distances: Array
    graph: Graph
    _transport: Callable[[int, int], Transport] = field(repr=False)

    @cached_property
    def node_values(self) -> Array:
        """For each node, the mean over the pairs that start or end there; 0 if there are none."""
        ends, n = self.edges.ravel(), self.graph.n_nodes
        total = np.bincount(ends, np.repeat(self.values, 2), n)
        return total / np.maximum(np.bincount(ends, minlength=n), 1)

    def to_dict(self) -> dict[tuple[Hashable, Hashable], float]:
        """The curvatures by pair of labels, each pair in the orientation of `edges`."""
        return dict(zip(self._labels(), self.values.tolist(), strict=True))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each pair: source, target and curvature, then the bounds if they differ."""
        import pandas as pd

        source, target = self.graph.nodes[self.edges.T]
        frame = pd.DataFrame({"source": source, "target": target, "curvature": self.values})
        if np.array_equal(self.lower, self.upper):
            return frame
        return frame.assign(lower=self.lower, upper=self.upper)

    def explain(self, source: Hashable, target: Hashable) -> Transport:
        """The transport behind a curvature, from the measure of `source` to that of `target`.

        Its `a` and `b` are the two measures, and its potential proves its cost. It is solved anew,
        exactly, on the whole graph.

        >>> from graphw1 import ollivier_ricci
        >>> why = ollivier_ricci(Graph.from_edges("abc", "bcd")).explain("b", "c")
        >>> why.a, why.flow
        (array([0.25, 0.5 , 0.25, 0.  ]), array([0.25, 0.5 , 0.25]))
        """
        x, y = self.graph.positions([source, target])
        return self._transport(x, y)

    def annotate(self, graph: Any, name: str = "curvature") -> Any:
        """Set the attribute `name` on the edges and nodes of a networkx or igraph graph.

        The graph is changed in place, and returned. Parallel edges all get their pair's value.
        Loops, and edges that were not asked for, get none (in igraph, None).
        """
        values = self.to_dict()
        if not self.graph.directed:
            values = {(v, u): value for (u, v), value in values.items()} | values
        by_node = dict(zip(self.graph.nodes.tolist(), self.node_values.tolist(), strict=True))
        if is_instance(graph, "networkx", "Graph"):
            self._check_nodes(list(graph))
            for u, v, data in graph.edges(data=True):
                if (u, v) in values:
                    data[name] = values[u, v]
            for node in by_node.keys() & graph:
                graph.nodes[node][name] = by_node[node]
        elif is_instance(graph, "igraph", "Graph"):
            labels = self._check_nodes(as_graph(graph, weight=None).nodes.tolist())
            graph.es[name] = [values.get((labels[u], labels[v])) for u, v in graph.get_edgelist()]
            graph.vs[name] = [by_node.get(label) for label in labels]
        else:
            raise InputError(
                f"only a networkx or igraph graph can be annotated, not a {type(graph).__name__}: "
                "use to_frame() or to_dict() instead"
            )
        return graph

    def _check_nodes(self, labels: list[Any]) -> list[Any]:
        if labels and set(labels).isdisjoint(self.graph.nodes.tolist()):
            raise InputError(
                f"this graph shares no node with the one measured (its first is {labels[0]!r}): "
                "annotate a graph with the same labels"
            )
        return labels

    def _labels(self) -> list[tuple[Hashable, Hashable]]:
        return list(zip(*self.graph.nodes[self.edges.T].tolist(), strict=True))

    def __repr__(self) -> str:
        if not len(self.values):
            return "Curvature(0 edges)"
        low, mean, high = self.values.min(), self.values.mean(), self.values.max()
        return f"Curvature({len(self.values)} edges, from {low:.3g} to {high:.3g}, mean {mean:.3g})"
