"""What every solver of many pairs offers, and the general ones that take a pair at a time."""

from typing import Any, NamedTuple

import numpy as np

from graphw1.entropic.batch import solve_batch
from graphw1.entropic.bounds import check_strongly_connected
from graphw1.graph.certificate import EXACT_GAP
from graphw1.pairwise.collection import Collection
from graphw1.runtime.jit import Array
from graphw1.transport import Transport, as_transport, solve

# Compiled solvers keep a pair only well inside the gap, so that any two answers agree within it.
KEPT_GAP = EXACT_GAP / 4


class Bounds(NamedTuple):
    """An entry for each pair. A solver leaves the upper bound infinite where it gives up."""

    upper: Array
    lower: Array
    potential: Array  # a row for each of the first few pairs

    def open_gaps(self, gap: float) -> Array:
        """The pairs whose bounds do not agree to the relative `gap`."""
        agree = np.abs(self.upper - self.lower) <= gap * self.upper
        return (~agree | np.isinf(self.upper)).nonzero()[0]


class Solver:
    """Exact W1 by the solver of `wasserstein`. Subclasses share work between pairs.

    Threads share a solver and never change it: what changes is in a workspace.
    """

    finds_potentials = True

    def __init__(self, collection: Collection, seconds: float, min_block: int = 1) -> None:
        self.collection = collection
        self.seconds = seconds  # a guess at the time for a pair, from sizes alone
        self.min_block = min_block  # the pairs that it takes to repay a new workspace

    def workspace(self) -> Any:
        """What one thread keeps from one call of `solve` to the next."""

    def solve(self, workspace: Any, first: Array, second: Array, *, potentials: int = 0) -> Bounds:
        """Certified distances from the rows `first` to the rows `second`, and some potentials."""
        count, n = len(first), self.collection.network.n
        kept = min(potentials, count) if self.finds_potentials else 0
        bounds = Bounds(np.full(count, np.inf), np.zeros(count), np.zeros((kept, n)))
        for p in self._attempt(workspace, first, second, bounds):
            problem = self.collection.pose(first[p], second[p])
            with self.collection.naming(first[p], second[p]):
                _record(bounds, p, solve(problem, "exact", EXACT_GAP))
        bounds.lower[:] = np.minimum(np.maximum(bounds.lower, 0.0), bounds.upper)
        if self.collection.penalty is not None:  # rows hold no mass at the ground
            bounds.potential[:] -= bounds.potential[:, -1:]
        return bounds

    def _attempt(self, workspace: Any, first: Array, second: Array, bounds: Bounds) -> Array:
        """Fill in `bounds`, and return the pairs that are left to the general solver."""
        return np.arange(len(first))


class EntropicSolver(Solver):
    """Flow-Sinkhorn, a batch of pairs at a time."""

    def __init__(
        self, collection: Collection, seconds: float, min_block: int, tol: float, backend: str
    ) -> None:
        check_strongly_connected(collection.network, collection.graph.nodes)
        super().__init__(collection, seconds, min_block)
        self.tol, self.backend = tol, backend

    def _attempt(self, workspace: Any, first: Array, second: Array, bounds: Bounds) -> Array:
        problems = [self.collection.pose(i, j) for i, j in zip(first, second, strict=True)]
        batch = solve_batch(((p.network, p.supply) for p in problems), self.tol, self.backend)
        for p, certificate in enumerate(batch):
            _record(bounds, p, as_transport(problems[p], certificate, self.tol))
        return np.arange(0)


def _record(bounds: Bounds, p: int, transport: Transport) -> None:
    bounds.upper[p], bounds.lower[p] = transport.upper, transport.lower
    if p < len(bounds.potential):
        bounds.potential[p] = 0.0
        bounds.potential[p, : len(transport.potential)] = transport.potential
