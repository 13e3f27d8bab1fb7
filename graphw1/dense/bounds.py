"""Bounds on the unregularised optimum, from any plan and any potential."""

import numpy as np

from graphw1.dense.hessian import reciprocal
from graphw1.dense.problem import DenseProblem
from graphw1.dense.scaling import row_blocks
from graphw1.dense.support import Support, bipartite
from graphw1.graph.forest import heaviest_nodes, route, spanning_forest
from graphw1.runtime.arrays import namespace, to_host
from graphw1.runtime.jit import Array


def transport_cost(problem: DenseProblem, plan: Array) -> float:
    """The cost of a plan on the support."""
    cost = problem.cost
    price = namespace(cost).where(cost < np.inf, cost, 0.0) if problem.forbidden else cost
    return float(plan.ravel() @ price.ravel())


def lower_bound(problem: DenseProblem, column_potential: Array) -> float:
    """The value of the potential's two c-transforms, which satisfy f ⊕ g ≤ cost."""
    support, cost = problem.support, problem.cost
    xp, column_potential = namespace(cost), column_potential[support.columns]
    f, g = xp.empty(len(cost)), xp.full(cost.shape[1], np.inf)
    for rows in row_blocks(cost):
        f[rows] = (cost[rows] - column_potential).min(axis=1)
        g = xp.minimum(g, (cost[rows] - f[rows, None]).min(axis=0))
    return float(f @ support.a + g @ support.b)


def upper_bound(problem: DenseProblem, plan: Array) -> float:
    """The cost of a plan near `plan` that has exactly the right margins.

    Rows and columns with too much are scaled down. What is then missing is spread over all pairs
    in proportion, unless some pairs are forbidden.
    """
    support, cost = problem.support, problem.cost
    xp, a, b = namespace(cost), support.a, support.b
    left = xp.minimum(a * reciprocal(plan.sum(axis=1)), 1.0)
    column_sums = left @ plan
    right = xp.minimum(b * reciprocal(column_sums), 1.0)
    if problem.forbidden:
        return _mend_along_tree(support, to_host(cost), to_host(left[:, None] * plan * right))
    short_rows = xp.maximum(a - left * (plan @ right), 0.0)
    short_columns = xp.maximum(b - right * column_sums, 0.0)
    shares = short_columns * reciprocal(short_columns.sum(keepdims=True))
    return float(left @ (plan * cost) @ right + short_rows @ cost @ shares)


def _mend_along_tree(support: Support, cost: Array, plan: Array) -> float:
    """The cost once the missing mass is routed along a spanning tree of the largest entries.

    That fails where it overdraws an entry. Entries that every exact plan leaves empty are the usual
    cause, so further tries empty the smallest first. If all fail, infinity is still a bound.
    """
    allowed = cost < np.inf
    network, masses = bipartite(allowed), plan[allowed]
    supply = np.concatenate([to_host(support.a), -to_host(support.b)])
    forest = spanning_forest(network, masses.max() - masses, heaviest_nodes(network, supply))
    missing = np.abs(supply - network.divergence(masses)).sum()
    for smallest in (0.0, missing, 100 * missing):
        kept = np.where(masses > smallest, masses, 0.0)
        mended = kept + route(network, forest, supply - network.divergence(kept))
        if mended.min() >= -1e-14 * float(support.a.sum()):
            return float(np.maximum(mended, 0.0) @ cost[allowed])
    return np.inf
