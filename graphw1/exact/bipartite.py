"""The transportation simplex on a small dense table, for callers that solve very many.

Rows supply and columns demand. A basis is a tree on both, rooted at a column. Only the columns keep
a potential: a row's follows from its parent's, so the many rows that are leaves cost nothing to
update. The method is therefore fastest with the *shorter* side as columns.

Only the arc above a column may be empty. That keeps the tree strongly feasible, so pivots cannot
cycle.
"""

from typing import NamedTuple

import numpy as np

from graphw1.runtime.jit import Array, int64, kernel, step

_ROUNDING = 2.0**-48  # of the largest number in the basis: a smaller gain is no gain
_COLUMN_BITS = 2**20 - 1  # the low bits of a reduced cost, which pricing trades for its column


class Workspace(NamedTuple):
    """A basis, and room to change it. Column j is node j, and row i is node ``n_columns + i``."""

    row_potential: Array
    column_potential: Array
    parent: Array  # by node; -1 for the root and for a row without mass
    flow: Array  # by node: the mass on the arc to its parent
    length: Array  # by node: the cost of that arc
    stamp: Array  # by node: when it was last marked
    order: Array  # the columns, each after those above it
    spare: Array
    clock: Array


@kernel
def new_workspace(n_rows: int, n_columns: int) -> Workspace:
    """Room for any problem up to this size, with at most 2^20 columns. Each thread needs one."""
    nodes = n_rows + n_columns
    return Workspace(
        np.empty(n_rows),
        np.empty(n_columns),
        np.empty(nodes, np.int32),
        np.empty(nodes),
        np.empty(nodes),
        np.zeros(nodes, np.int64),
        np.empty(n_columns + 1, np.int32),
        np.empty(n_columns + 1, np.int32),
        np.zeros(1, np.int64),
    )


@kernel
def solve_bipartite(work: Workspace, cost: Array, supply: Array, demand: Array) -> float:
    """The least cost of moving `supply` to `demand`, at ``cost[i * len(demand) + j]`` a unit.

    Costs are finite, masses are not negative, and the totals agree up to rounding. Afterwards
    ``work.row_potential[i] + work.column_potential[j]`` is at most the cost of (i, j), to within
    about 1e-14 of the largest cost in use, and the potentials' value is the result.

    >>> cost = np.array([[0.0, 2.0], [1.0, 5.0]])
    >>> solve_bipartite(new_workspace(2, 2), cost.ravel(), np.ones(2), np.array([1.5, 0.5]))
    2.0
    """
    p, q = len(supply), len(demand)
    if p == 0 or q == 0:
        return 0.0
    _guess_potential(work, cost, p, q)
    if _fill_greedily(work, cost, supply, demand):
        scale = _set_potentials(work, int64(1), q)
        while True:  # a poor first basis may hold far larger numbers than the last
            coarse = _optimize(work, cost, p, q, scale)
            scale = _set_potentials(work, int64(1), q)
            if 16 * scale >= coarse:
                break
    return _conclude(work, cost, p, q)


@step
def _guess_potential(work: Workspace, cost: Array, p: int, q: int) -> None:
    """Each column's mean cost, so that a column far from all rows is not left to the last."""
    mean = work.column_potential
    for j in range(q):
        mean[j] = 0.0
    for i in range(p):
        row = cost[i * q : i * q + q]
        for j in range(q):
            mean[j] += row[j]
    for j in range(q):
        mean[j] /= p


@step
def _fill_greedily(work: Workspace, cost: Array, supply: Array, demand: Array) -> bool:
    """Pour each row into its cheapest open columns. Returns whether there was any mass.

    Whichever end of an arc runs out hangs from the other. The open columns stand first in `order`.
    """
    q = len(demand)
    n_open, last = q, int64(-1)
    for j in range(q):
        work.order[j], work.flow[j] = j, demand[j]
    for i in range(len(supply)):
        left, row = supply[i], cost[i * q : i * q + q]
        work.parent[q + i] = -1
        while left > 0:
            place = _cheapest_open(work, row, n_open)
            j = int64(work.order[place])
            if left <= work.flow[j] or n_open == 1:
                _hang(work, q + i, j, left, row[j])
                work.flow[j] -= left
                work.order[place], work.order[0], last = work.order[0], j, i
                break
            left -= work.flow[j]
            _hang(work, j, q + i, work.flow[j], row[j])
            n_open -= 1
            work.order[place], work.order[n_open] = work.order[n_open], j
    if last < 0:
        return False
    for j in work.order[1:n_open]:  # these lack no more than rounding error
        _hang(work, int64(j), q + last, 0.0, cost[last * q + j])
    work.parent[work.order[0]], work.column_potential[work.order[0]] = -1, 0.0
    return True


@step
def _cheapest_open(work: Workspace, row: Array, n_open: int) -> int:
    best, least = int64(0), np.inf
    for place in range(n_open):
        j = work.order[place]
        price = row[j] - work.column_potential[j]
        best = place if price < least else best
        least = min(least, price)
    return best


@step
def _hang(work: Workspace, node: int, parent: int, flow: float, length: float) -> None:
    work.parent[node], work.flow[node], work.length[node] = parent, flow, length


@step
def _set_potentials(work: Workspace, first: int, q: int) -> float:
    """Update the columns from place `first` of the order on. Returns the largest number met."""
    scale = 0.0
    for j in work.order[first:q]:
        row = work.parent[j]
        height = work.length[row] - work.column_potential[work.parent[row]]
        work.column_potential[j] = work.length[j] - height
        scale = max(scale, abs(height) + abs(work.length[j]))
    return scale


@step
def _optimize(work: Workspace, cost: Array, p: int, q: int, scale: float) -> float:
    """Price the rows in turn until none of them gains. Returns the largest number met."""
    i, idle = int64(0), 0
    while idle < p:
        idle += 1
        if work.parent[q + i] >= 0:
            row = cost[i * q : i * q + q]
            height = work.length[q + i] - work.column_potential[work.parent[q + i]]
            j = _most_negative(
                row, work.column_potential, height - _ROUNDING * (scale + abs(height))
            )
            if j >= 0:
                first_moved = _pivot(work, q, q + i, j, row[j])
                scale, idle = max(scale, _set_potentials(work, first_moved, q)), 0
        i = i + 1 if i + 1 < p else 0
    return scale


@step
def _most_negative(row: Array, potential: Array, height: float) -> int:
    """The column of most negative reduced cost, or -1.

    Read as unsigned integers, negative floats are the largest and grow with their size. So one
    integer maximum, which compiles to vector instructions, finds both the cost and its column.
    """
    best = np.uint64(0)
    for j in range(len(row)):
        bits = np.float64(row[j] - potential[j] - height).view(np.uint64)
        best = max(best, bits & ~np.uint64(_COLUMN_BITS) | np.uint64(j))
    negative = best > np.uint64(2**63 + _COLUMN_BITS)
    return int64(best & np.uint64(_COLUMN_BITS)) if negative else -1


@step
def _pivot(work: Workspace, q: int, row: int, column: int, length: float) -> int:
    """Bring in an arc. Returns the place in `order` from which potentials are out of date."""
    apex = _apex(work, row, column)
    amount, leaving, above_row = _bottleneck(work, q, row, column, apex)
    _send(work, row, apex, amount)
    _send(work, column, apex, amount)
    start, anchor = (row, column) if above_row else (column, row)
    return _reorder(work, q, _rehang(work, q, start, leaving, anchor, amount, length))


@step
def _bottleneck(
    work: Workspace, q: int, row: int, column: int, apex: int
) -> tuple[float, int, bool]:
    """The mass that can go round the cycle, the node whose arc empties, and on which side.

    Above the row it is the rows' arcs that lose mass, and above the column the columns'. Ties are
    broken so that every arc left empty ends up above a column.
    """
    amount, leaving, above_row = np.inf, row, False
    while column != apex:
        if column < q and work.flow[column] < amount:
            amount, leaving = work.flow[column], column
        column = int64(work.parent[column])
    while row != apex:
        if row >= q and work.flow[row] <= amount:
            amount, leaving, above_row = work.flow[row], row, True
        row = int64(work.parent[row])
    return amount, leaving, above_row


@step
def _apex(work: Workspace, u: int, v: int) -> int:
    """The lowest node above both u and v."""
    work.clock[0] += 1
    now = work.clock[0]
    while u >= 0:
        work.stamp[u] = now
        u = int64(work.parent[u])
    while work.stamp[v] != now:
        v = int64(work.parent[v])
    return v


@step
def _send(work: Workspace, v: int, apex: int, amount: float) -> None:
    """Take `amount` from the arc above v, add it to the next, and so on up to the apex."""
    while v != apex:
        work.flow[v] -= amount
        v, amount = int64(work.parent[v]), -amount


@step
def _rehang(
    work: Workspace, q: int, v: int, leaving: int, anchor: int, flow: float, length: float
) -> int:
    """Turn over the path from v to `leaving`, and hang it from `anchor`.

    The path's nodes are stamped, and its columns listed in `spare`. Returns their number.
    """
    work.clock[0] += 1
    count = int64(0)
    while anchor != leaving:
        above, old_flow, old_length = int64(work.parent[v]), work.flow[v], work.length[v]
        _hang(work, v, anchor, flow, length)
        work.stamp[v], work.spare[count] = work.clock[0], v
        count += v < q
        anchor, v, flow, length = v, above, old_flow, old_length
    return count


@step
def _reorder(work: Workspace, q: int, n_moved: int) -> int:
    """Put the columns below the stamped path last in `order`. Returns where they start."""
    now, n_kept = work.clock[0], int64(1)
    for place in range(1, q):
        j = work.order[place]
        row = work.parent[j]
        listed = work.stamp[j] == now
        moved = listed | (work.stamp[row] == now) | (work.stamp[work.parent[row]] == now)
        work.stamp[j] = now * moved
        work.order[n_kept], work.spare[n_moved] = j, j
        n_kept += not moved
        n_moved += moved & (not listed)
    for k in range(n_moved):
        work.order[n_kept + k] = work.spare[k]
    return n_kept


@step
def _conclude(work: Workspace, cost: Array, p: int, q: int) -> float:
    """Set the rows' potentials, and add up the cost of the basis."""
    total, any_mass = 0.0, False
    for i in range(p):
        j = work.parent[q + i]
        if j >= 0:
            work.row_potential[i] = work.length[q + i] - work.column_potential[j]
            total, any_mass = total + work.flow[q + i] * work.length[q + i], True
        else:
            work.row_potential[i] = np.inf
            for j in range(q):
                price = cost[i * q + j] - work.column_potential[j]
                work.row_potential[i] = min(work.row_potential[i], price)
    for j in work.order[1 : q * any_mass]:
        total += work.flow[j] * work.length[j]
    return total
