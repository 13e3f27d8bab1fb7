"""The nested pieces that a graph falls into as its edges are cut, the longest first."""

from dataclasses import dataclass

import numpy as np

from graphw1.graph.forest import kruskal
from graphw1.graph.network import Network
from graphw1.runtime.jit import Array


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Single-linkage clustering of `network` by its lengths."""

    network: Network
    joins: Array  # the edges of a minimum spanning forest, shortest first

    @property
    def heights(self) -> Array:
        """The length at which each join is made."""
        return self.network.length[self.joins]

    def cut(self, count: int) -> Array:
        """Each node's piece when there are `count` pieces, at least one for each component."""
        return pieces(self.network, self.joins[: self.network.n - count])

    def cut_above(self, length: float) -> Array:
        """Each node's piece once all edges longer than `length` are gone."""
        return pieces(self.network, self.joins[self.heights <= length])

    def linkage(self) -> Array:
        """SciPy's linkage matrix. Components are joined last, at twice the longest length."""
        network, n = self.network, self.network.n
        _, firsts = np.unique(network.component, return_index=True)
        tails = np.append(network.tail[self.joins], firsts[:-1]).tolist()
        heads = np.append(network.head[self.joins], firsts[1:]).tolist()
        matrix = np.full((len(tails), 4), 2 * network.length.max(initial=0.5))
        matrix[: len(self.joins), 2] = self.heights
        above, size = list(range(2 * n)), [1] * n
        for row, ends in enumerate(zip(tails, heads, strict=True)):
            left, right = sorted(_top(above, v) for v in ends)
            above[left] = above[right] = n + row
            size.append(size[left] + size[right])
            matrix[row, [0, 1, 3]] = left, right, size[-1]
        return matrix


def build_hierarchy(network: Network) -> Hierarchy:
    """Order the joins by length; among equal lengths, by the order of the edges."""
    order = np.argsort(network.length, kind="stable").astype(np.int32)
    return Hierarchy(network, kruskal(network.n, network.tail, network.head, order))


def pieces(network: Network, kept: Array) -> Array:
    """Each node's component, when only the edges `kept` (a mask or positions) remain."""
    rest = Network(network.n, network.tail[kept], network.head[kept], network.length[kept], False)
    return rest.component.astype(np.int64)


def _top(above: list[int], cluster: int) -> int:
    while above[cluster] != cluster:
        above[cluster] = above[above[cluster]]
        cluster = above[cluster]
    return cluster
