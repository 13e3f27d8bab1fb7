"""Pairs on an undirected graph of a thousand nodes or so, where Python would hold threads up."""

import numpy as np

from graphw1.exact.basis import Edges, Tree
from graphw1.exact.simplex import Workspace, descend, new_workspace
from graphw1.exact.start import first_forest
from graphw1.graph.certificate import proved_by
from graphw1.graph.forest import Forest, heaviest_nodes
from graphw1.pairwise.collection import Collection, Rows
from graphw1.pairwise.difference import Difference, subtract
from graphw1.pairwise.landmarks import in_tour_order, tour_ranks
from graphw1.pairwise.solver import KEPT_GAP, Bounds, Solver
from graphw1.runtime.jit import Array, kernel, step

_UNITS = 2.0**60  # in the mass that moves


class PrimalSolver(Solver):
    """The simplex method of `wasserstein`, from the optimal forest of the pair before."""

    def __init__(self, collection: Collection, seconds: float) -> None:
        super().__init__(collection, seconds, min_block=16)
        network = collection.network
        roots = heaviest_nodes(network, network.degree.astype(np.float64))
        self._edges = Edges(network.tail, network.head, network.length, 0.0)
        self._forest = first_forest(network, np.zeros(network.n, np.int64), roots, None)
        self._rank = tour_ranks(collection)

    def workspace(self) -> tuple[Workspace, Difference]:
        network = self.collection.network
        units = np.empty(network.n, np.int64)
        return new_workspace(units, network.m), Difference.of(self.collection)

    def _attempt(
        self, workspace: tuple[Workspace, Difference], first: Array, second: Array, bounds: Bounds
    ) -> Array:
        rows, visits = self.collection.rows, in_tour_order(self._rank, first, second)
        _solve_in_turn(self._edges, self._forest, *workspace, rows, first, second, visits, bounds)
        return bounds.open_gaps(KEPT_GAP)


@kernel
def _solve_in_turn(
    edges: Edges,
    forest: Forest,
    work: Workspace,
    difference: Difference,
    rows: Rows,
    first: Array,
    second: Array,
    visits: Array,
    bounds: Bounds,
) -> None:
    tail, head, length, toll = edges
    supply, potential = difference.supply, work.pricing.potential
    for p in visits:
        subtract(rows, first[p], second[p], difference)
        moved = _count_units(supply, work.pricing.units)
        forest = descend(edges, forest, work, False)
        bounds.upper[p] = _cost(edges, work.tree) / _UNITS * moved
        bounds.lower[p] = proved_by(potential, supply, moved, tail, head, length, toll)
        if p < len(bounds.potential):
            for v in range(len(potential)):
                bounds.potential[p, v] = potential[v]


@step
def _count_units(supply: Array, units: Array) -> float:
    """Round the supply to whole units, and return the mass that moves."""
    moved = 0.0
    for amount in supply:
        moved += abs(amount)
    for v in range(len(supply)):
        units[v] = round(supply[v] / moved * (2 * _UNITS)) if supply[v] else 0
    return moved / 2


@step
def _cost(edges: Edges, tree: Tree) -> float:
    cost = 0.0
    for v in range(len(tree.edge)):
        if tree.edge[v] >= 0:
            cost += abs(tree.flow[v]) * edges.length[tree.edge[v]]
    return cost
