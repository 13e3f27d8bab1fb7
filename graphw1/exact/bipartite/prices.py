"""A table of costs, and the search for a row's cheapest cell against the columns' potential.

A *price* is a reduced cost whose lowest bits are replaced by a tag that says where it is from. So
one minimum finds both a cost and its place.
"""

from typing import NamedTuple

import numpy as np

from graphw1.runtime.jit import Array, int64, step, uint32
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

_TAG_BITS = 20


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
def lowest_in_lanes(prices: Prices, shape: Shape, i: int) -> Lanes:
    """For each lane, row i's least cost less potential. Lane k has columns k, k + 8 and so on."""
    lowest = spread(np.inf)
    for j in few(shape.stride, LANES):
        lowest = lesser(load(prices.cost, i * shape.stride + j) - load(prices.potential, j), lowest)
    return lowest


@step
def best_in_lane(prices: Prices, shape: Shape, i: int, lane: int) -> int:
    """The column behind one lane of `lowest_in_lanes`."""
    lowest, column = np.inf, lane
    for j in few(shape.stride, LANES):
        reduced = cost_of(prices, shape, i, j + lane) - prices.potential[uint32(j + lane)]
        column = j + lane if reduced < lowest else column
        lowest = min(lowest, reduced)
    return column


@step
def best_price(prices: Prices, shape: Shape, i: int, height: float) -> float:
    """The least price of row i at the potential `height`, tagged with its column."""
    best, columns = spread(np.inf), count_from(0)
    for j in few(shape.stride, LANES):
        reduced = load(prices.cost, i * shape.stride + j) - load(prices.potential, j) - height
        best, columns = lesser(tagged(reduced, columns), best), columns + LANES
    return least(best)


@step
def tagged(reduced: Lanes, tags: Lanes) -> Lanes:
    return reinterpret(reinterpret(reduced) & (-1 << _TAG_BITS) | tags)


@step
def tag_of(price: float) -> int:
    return int64(np.float64(price).view(np.int64)) & (1 << _TAG_BITS) - 1
