"""A table of costs, and the search for a row's cheapest cell against the columns' potential.

A *price* is a reduced cost whose lowest bits are replaced by a tag: the cell's column, and its row
among a few that are priced together. So one minimum finds both a cost and its place.
"""

from typing import NamedTuple

import numpy as np

from graphw1.runtime.jit import Array, int64, step
from graphw1.runtime.lanes import LANES, Lanes, count_from, lesser, load, reinterpret
from graphw1.runtime.loops import few

_COLUMN_BITS, _TAG_BITS = 20, 23


class Shape(NamedTuple):
    rows: int
    columns: int
    stride: int  # the columns, rounded up to whole lanes
    words: int  # in a set of slots, with one for each row and each column


class Prices(NamedTuple):
    cost: Array  # by row, then column; 0 from the last column up to the stride
    potential: Array  # by column; −∞ from the last one up to the stride


@step
def enter_costs(prices: Prices, cost: Array, rows: int, columns: int) -> Shape:
    """Copy a table whose rows follow each other without gaps."""
    stride = columns + -columns % LANES
    for i in range(rows):
        for j in range(stride - LANES, stride):
            prices.cost[np.uint64(i * stride + j)] = 0.0
        for j in range(columns):
            prices.cost[np.uint64(i * stride + j)] = cost[np.uint64(i * columns + j)]
    return Shape(rows, columns, stride, (rows + columns + 63) >> 6)


@step
def cost_of(prices: Prices, shape: Shape, i: int, j: int) -> float:
    return prices.cost[np.uint64(i * shape.stride + j)]


@step
def price_row(prices: Prices, shape: Shape, i: int, height: float, rank: int, best: Lanes) -> Lanes:
    """Lower `best` to the prices of row i, at the potential `height`. `rank` is below 8."""
    tags = count_from(rank << _COLUMN_BITS)
    for j in few(shape.stride, LANES):
        reduced = load(prices.cost, i * shape.stride + j) - load(prices.potential, j) - height
        best = lesser(reinterpret(reinterpret(reduced) & (-1 << _TAG_BITS) | tags), best)
        tags = tags + LANES
    return best


@step
def untag(price: float) -> tuple[int, int]:
    """The rank of the row, and the column, that a price stands for."""
    tag = int64(np.float64(price).view(np.int64)) & (1 << _TAG_BITS) - 1
    return tag >> _COLUMN_BITS, tag & (1 << _COLUMN_BITS) - 1
