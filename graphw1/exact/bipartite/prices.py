"""A table of costs, and the search for a row's cheapest cell against the columns' potential.

A *price* is a reduced cost whose lowest bits are replaced by a tag: the cell's column, and its row
among a few that are priced together. So one minimum finds both a cost and its place.
"""

from typing import NamedTuple

import numpy as np

from graphw1.runtime.jit import Array, int64, step
from graphw1.runtime.lanes import (
    LANES,
    Lanes,
    count_from,
    least,
    lesser,
    load,
    reinterpret,
    spread,
    store,
)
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


def as_matrix(prices: Prices, rows: int, columns: int) -> Array:
    """A view of the costs, outside compiled code."""
    stride = columns + -columns % LANES
    return prices.cost[: rows * stride].reshape(rows, stride)[:, :columns]


@step
def lay_out(prices: Prices, rows: int, columns: int) -> Shape:
    """Start a table, whose costs the caller then enters with `set_cost`."""
    stride = columns + -columns % LANES
    for i in few(rows if columns else 0):
        store(prices.cost, (i + 1) * stride - LANES, spread(0.0))
    return Shape(rows, columns, stride, (rows + columns + 63) >> 6)


@step
def set_cost(prices: Prices, shape: Shape, i: int, j: int, cost: float) -> None:
    prices.cost[np.uint64(i * shape.stride + j)] = cost


@step
def cost_of(prices: Prices, shape: Shape, i: int, j: int) -> float:
    return prices.cost[np.uint64(i * shape.stride + j)]


@step
def least_reduced_cost(prices: Prices, shape: Shape, i: int) -> float:
    """The highest potential that row i may have."""
    best = spread(np.inf)
    for j in few(shape.stride, LANES):
        best = lesser(load(prices.cost, i * shape.stride + j) - load(prices.potential, j), best)
    return least(best)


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
