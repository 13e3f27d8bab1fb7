"""Solve one transportation problem. Rows supply and columns demand.

Only the columns keep a path and a potential, so the *shorter* side should be the columns.
"""

from typing import NamedTuple

import numpy as np

from graphw1.exact.bipartite.greedy import Greedy, first_basis, new_greedy
from graphw1.exact.bipartite.prices import (
    Prices,
    Shape,
    best_in_lane,
    cost_of,
    lowest_in_lanes,
    tag_of,
    tagged,
)
from graphw1.exact.bipartite.tableau import Tableau, home, new_tableau, pivot, sum_along_path
from graphw1.graph.certificate import largest
from graphw1.runtime.jit import Array, kernel, step
from graphw1.runtime.lanes import LANES, aligned, count_from, least, lesser, spread
from graphw1.runtime.loops import few

_EPS = 2.0**-52
_ROUNDING = 2.0**-45  # of the numbers in a price: a smaller gain is no gain
_PRICED_TOGETHER = 6  # rows, whose best arc enters


class Workspace(NamedTuple):
    prices: Prices
    basis: Tableau
    greedy: Greedy
    row_potential: Array  # set by `lower_bound`


def new_workspace(rows: int, columns: int, cells: int) -> Workspace:
    """Room for any problem up to this size, with at most 2^20 columns. Each thread needs one."""
    prices = Prices(aligned(cells + LANES * rows), aligned(columns + LANES))
    return Workspace(prices, new_tableau(rows, columns), new_greedy(rows, columns), np.empty(rows))


@kernel
def solve_bipartite(work: Workspace, shape: Shape, supply: Array, demand: Array) -> float:
    """The least cost of moving `supply` to `demand`, at the costs in ``work.prices``.

    Costs are finite, masses are not negative, and the totals agree up to rounding. Afterwards the
    plan is in the first ``rows + columns`` slots of ``work.basis``, and the columns' side of its
    proof in ``work.prices.potential``, to about 1e-13 of the largest cost in use.
    """
    if shape.rows == 0 or shape.columns == 0:
        return 0.0
    prices, basis, greedy, _ = work
    first_basis(greedy, basis, prices, shape, supply, demand)
    # A poor basis on the way may hold far larger numbers than the last, and so blur its potential.
    while _optimize(basis, prices, shape) > 16 * largest(prices.potential[: shape.columns]):
        for j in few(shape.columns):
            prices.potential[j] = sum_along_path(basis, shape, j)
    total = 0.0
    for slot in few(shape.rows + shape.columns):
        total += basis.flow[slot] * basis.length[slot]
    return total


@step
def _optimize(basis: Tableau, prices: Prices, shape: Shape) -> float:
    """Price the rows in turn until none of them gains, and return the largest number met.

    Returns infinity instead once so many pivots are made that the potentials may have drifted.
    """
    scale = largest(prices.potential[: shape.columns])
    first = idle = pivots = 0
    while idle < shape.rows:
        count = min(_PRICED_TOGETHER, shape.rows - first)
        idle, price = idle + count, _price_rows(basis, prices, shape, first, count, scale)
        if price < -1e-300:  # and not merely a tag on a zero
            i = first + (tag_of(price) >> 3)
            j = best_in_lane(prices, shape, i, tag_of(price) & 7)
            gain = -pivot(basis, shape, prices.potential, i, j, cost_of(prices, shape, i, j))
            scale, idle, pivots = max(scale, gain), 0, pivots + 1
            if pivots > 256 + shape.columns:
                return np.inf
        first = first + count if first + count < shape.rows else 0
    return scale


@step
def _price_rows(
    basis: Tableau, prices: Prices, shape: Shape, first: int, count: int, scale: float
) -> float:
    """The least price in some rows, if below 0. Its tag counts their lanes one after another."""
    best, tags = spread(0.0), count_from(0)
    for rank in few(count):
        own = home(basis, shape, first + rank)
        height = basis.length[own] - prices.potential[basis.column[own]]
        height -= _ROUNDING * (scale + abs(height))
        reduced = lowest_in_lanes(prices, shape, first + rank) - height
        best, tags = lesser(tagged(reduced, tags), best), tags + LANES
    return least(best)


@step
def lower_bound(work: Workspace, shape: Shape, supply: Array, demand: Array) -> float:
    """Give the rows the best potential left to them. Returns the dual value, less rounding."""
    value = size = 0.0
    for j in few(shape.columns):
        value += work.prices.potential[j] * demand[j]
        size += abs(work.prices.potential[j]) * demand[j]
    for i in few(shape.rows):
        height = work.row_potential[i] = least(lowest_in_lanes(work.prices, shape, i))
        value += height * supply[i]
        size += abs(height) * supply[i]
    return value - 4 * _EPS * size
