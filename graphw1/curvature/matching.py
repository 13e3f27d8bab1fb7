"""Maximum flow from rows to columns, where the pairs allowed are bits.

Masses are integers, so that an arc is empty exactly when it should be. A set of columns takes
`width` words of 64 bits, and a set of rows `height` words.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from graphw1.runtime.jit import Array, int64, kernel, step


class Shape(NamedTuple):
    rows: int
    columns: int
    height: int
    width: int


class Matching(NamedTuple):
    """A flow, and the search for a larger one."""

    allowed: Array  # a set of columns for each row
    excess: Array  # by row: the mass still to send
    room: Array  # by column: the mass still wanted
    free: Array  # the set of columns with room
    senders: Array  # a set of rows for each column
    flow: Array  # by column, then row; valid only where the row is among the senders
    live_rows: Array  # the sets that no stuck excess can reach
    live_columns: Array
    new_rows: Array  # the sets that this search has yet to reach
    new_columns: Array
    queue: Array
    via_row: Array  # by row: the row that can take over some of its mass,
    via_column: Array  # and the column where


@kernel
def new_matching(rows: int, columns: int, cells: int) -> Matching:
    """Room for problems up to this size, of at most `cells` pairs."""
    height, width = words(rows), words(columns)
    return Matching(
        np.empty(rows * width, np.int64),
        np.empty(rows, np.int64),
        np.empty(columns, np.int64),
        np.empty(width, np.int64),
        np.empty(columns * height, np.int64),
        np.empty(cells, np.int64),
        np.empty(height, np.int64),
        np.empty(width, np.int64),
        np.empty(height, np.int64),
        np.empty(width, np.int64),
        np.empty(rows, np.int64),
        np.empty(rows, np.int64),
        np.empty(rows, np.int64),
    )


@step
def words(bits: int) -> int:
    return (bits + 63) >> 6


@step
def bit(i: int) -> int:
    """Member i of a set, within its word ``i >> 6``."""
    return 1 << (i & 63)


@step
def clear_flow(net: Matching, shape: Shape) -> None:
    """Start from no flow, with every column free. Call `close` on those without room."""
    for k in range(shape.columns * shape.height):
        net.senders[k] = 0
    for k in range(shape.width):
        net.free[k] = -1


@step
def close(net: Matching, column: int) -> None:
    net.free[column >> 6] &= ~bit(column)


@step
def maximize(net: Matching, shape: Shape) -> int:
    """Enlarge the flow as far as `allowed` allows, and return the mass left unsent.

    Afterwards the live rows and the columns that are not live form a minimum vertex cover.
    """
    for k in range(shape.height):
        net.live_rows[k] = -1
    for k in range(shape.width):
        net.live_columns[k] = -1
    for row in range(shape.rows):
        net.excess[row] -= _pour(net, shape, row, net.excess[row])
    unsent = int64(0)
    for root in range(shape.rows):
        while net.excess[root] > 0 and net.live_rows[root >> 6] & bit(root):
            _copy(net.live_rows, net.new_rows, shape.height)
            _copy(net.live_columns, net.new_columns, shape.width)
            if not _search(net, shape, root):  # nothing that it reached will ever reach room
                _copy(net.new_rows, net.live_rows, shape.height)
                _copy(net.new_columns, net.live_columns, shape.width)
        unsent += net.excess[root]
    return unsent


@step
def _copy(source: Array, target: Array, count: int) -> None:
    for k in range(count):
        target[k] = source[k]


@step
def _pour(net: Matching, shape: Shape, row: int, mass: int) -> int:
    """Send up to `mass` from a row straight to free columns. Returns how much went."""
    left = mass
    for k in range(shape.width):
        choices = net.allowed[row * shape.width + k] & net.free[k]
        while choices and left:
            place = trailing_zeros(choices)
            choices ^= 1 << place
            column = 64 * k + place
            amount = min(left, net.room[column])
            _add(net, shape, row, column, amount)
            left -= amount
            net.room[column] -= amount
            net.free[k] ^= (net.room[column] == 0) << place
    return mass - left


@step
def _add(net: Matching, shape: Shape, row: int, column: int, amount: int) -> None:
    word, cell = column * shape.height + (row >> 6), column * shape.rows + row
    if net.senders[word] & bit(row):
        amount += net.flow[cell]
    net.flow[cell] = amount
    net.senders[word] = net.senders[word] & ~bit(row) | (amount > 0) << (row & 63)


@step
def _search(net: Matching, shape: Shape, root: int) -> bool:
    """Look breadth first for rows that can make way for the root. Returns whether any did."""
    before, size, head = net.excess[root], int64(1), 0
    net.queue[0] = root
    net.new_rows[root >> 6] &= ~bit(root)
    while head < size:
        row = net.queue[head]
        head += 1
        for k in range(shape.width):
            columns = net.allowed[row * shape.width + k] & net.new_columns[k]
            net.new_columns[k] ^= columns
            while columns:
                place = trailing_zeros(columns)
                columns ^= 1 << place
                size = _displace(net, shape, root, row, 64 * k + place, size)
                if size == 0:
                    return True
    return net.excess[root] < before


@step
def _displace(net: Matching, shape: Shape, root: int, row: int, column: int, size: int) -> int:
    """Move the senders of a full column elsewhere, for `row`, or else queue them.

    Returns the new size of the queue, or 0 once no more mass can come from the root to `row`.
    """
    for k in range(shape.height):
        others = net.senders[column * shape.height + k] & net.new_rows[k]
        while others:
            place = trailing_zeros(others)
            others ^= 1 << place
            other = 64 * k + place
            net.via_row[other], net.via_column[other] = row, column
            if _sees_room(net, shape, other):
                held, coming = (
                    net.flow[column * shape.rows + other],
                    _capacity(net, shape, root, row),
                )
                moved = _pour(net, shape, other, min(held, coming))
                _augment(net, shape, root, other, moved)
                if moved == coming:
                    return 0
                if moved == held:
                    continue
            net.new_rows[k] ^= 1 << place
            net.queue[size] = other
            size += 1
    return size


@step
def _sees_room(net: Matching, shape: Shape, row: int) -> bool:
    seen = 0
    for k in range(shape.width):
        seen |= net.allowed[row * shape.width + k] & net.free[k]
    return seen != 0


@step
def _capacity(net: Matching, shape: Shape, root: int, row: int) -> int:
    """The mass that the search's path can bring from the root to a row."""
    amount = net.excess[root]
    while row != root:
        amount = min(amount, net.flow[net.via_column[row] * shape.rows + row])
        row = net.via_row[row]
    return amount


@step
def _augment(net: Matching, shape: Shape, root: int, row: int, amount: int) -> None:
    while row != root:
        _add(net, shape, row, net.via_column[row], -amount)
        _add(net, shape, net.via_row[row], net.via_column[row], amount)
        row = net.via_row[row]
    net.excess[root] -= amount
