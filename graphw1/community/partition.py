"""A division of a graph's nodes into communities, and the forms that users want it in."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from graphw1.community.hierarchy import Hierarchy
from graphw1.graph.graph import Graph
from graphw1.runtime.jit import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Partition:
    """Every node of a graph in exactly one community. Communities are numbered from the largest.

    Attributes
    ----------
    labels
        The community of each of ``graph.nodes``, as igraph and scikit-learn take it.
    modularity
        Newman's modularity, with 1 / length as the weight of an edge; 0 without edges.
    evidence
        The bits that these communities save in describing the graph, against a random graph with
        the same degrees. At 0 or below, chance explains the graph as well.
    graph
        The graph after conversion, undirected.
    """

    labels: Array
    modularity: float
    evidence: float
    graph: Graph
    _hierarchy: Hierarchy = field(repr=False)

    @property
    def sizes(self) -> Array:
        """The number of nodes in each community."""
        return np.bincount(self.labels)

    @property
    def n_communities(self) -> int:
        """The number of communities."""
        return len(self.sizes)

    @cached_property
    def sets(self) -> list[set[Hashable]]:
        """The nodes of each community, as networkx takes them."""
        sets: list[set[Hashable]] = [set() for _ in range(self.n_communities)]
        for node, label in self.to_dict().items():
            sets[label].add(node)
        return sets

    @cached_property
    def linkage(self) -> Array:
        """The hierarchy of cuts, before any refinement, as a SciPy linkage matrix."""
        return self._hierarchy.linkage()

    def to_dict(self) -> dict[Hashable, int]:
        """The community of each node, by its label."""
        return dict(zip(self.graph.nodes.tolist(), self.labels.tolist(), strict=True))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each node: node and community."""
        import pandas as pd

        return pd.DataFrame({"node": self.graph.nodes, "community": self.labels})

    def __repr__(self) -> str:
        kind = "community" if self.n_communities == 1 else "communities"
        return (
            f"Partition({len(self.labels)} nodes, {self.n_communities} {kind}, "
            f"modularity {self.modularity:.3f})"
        )


def largest_first(labels: Array) -> Array:
    """The same groups, numbered from 0 by falling size, and equal sizes by their first node."""
    _, first, group, size = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    return np.argsort(np.lexsort((first, -size)))[group]
