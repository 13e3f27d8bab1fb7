"""Pick the solver that should be fastest for a collection."""

from graphw1.pairwise.collection import Collection
from graphw1.pairwise.solver import EntropicSolver, Solver


def choose_solver(collection: Collection, method: str, tol: float, backend: str) -> Solver:
    """The choice rests on sizes alone, so that a run gives the same bits on any machine."""
    size = collection.network.n + collection.network.m
    if method != "exact":
        return EntropicSolver(collection, 2e-3 + 2e-5 * size, tol, backend)
    return Solver(collection, 5e-4 + 2e-6 * size)
