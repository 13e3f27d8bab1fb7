"""The transportation simplex on a small dense table, for callers that solve very many.

Rows supply and columns demand. A basis is a tree on both, rooted at a column. Only the columns keep
a potential: a row's follows from its parent's, so the many rows that are leaves cost nothing to
update. The method is therefore fastest with the *shorter* side as columns. Each node keeps the
columns below it as a bitset, which shows both where a cycle closes and which potentials move.

Only the arc above a column may be empty. That keeps the tree strongly feasible, so pivots cannot
cycle.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from graphw1.runtime.jit import Array, int64, kernel, step, trailing_zeros, uint32

# Numba's type hints do not describe how its intrinsics are called.
intrinsic: Any = extending.intrinsic

_ROUNDING = 2.0**-45  # of the largest number in the basis: a smaller gain is no gain
_PRICED_TOGETHER = 8  # rows, whose best arc enters
_LANES = 8
_GAINS = np.array([0.0, np.inf])  # added to the flows along a path, hides the arcs that gain mass
_COLUMN_BITS, _TAG_BITS = 20, 23  # a tag holds a column, and a row among those priced together


class Workspace(NamedTuple):
    """A basis. Column j is node j, and row i is node ``n_columns + i``."""

    row_potential: Array
    column_potential: Array
    parent: Array  # by node; the root and the rows without mass are their own parents
    flow: Array  # by node: the mass on the arc to its parent
    length: Array  # by node: the cost of that arc
    below: Array  # by word, then node: the set of columns in its subtree
    path: Array  # a list of nodes


@kernel
def new_workspace(n_rows: int, n_columns: int) -> Workspace:
    """Room for any problem up to this size, with at most 2^20 columns. Each thread needs one."""
    nodes = n_rows + n_columns
    return Workspace(
        np.empty(n_rows),
        np.empty(n_columns),
        np.empty(nodes, np.uint32),
        np.empty(nodes),
        np.empty(nodes),
        np.empty(nodes * ((n_columns + 63) >> 6), np.int64),
        np.empty(nodes + 1, np.uint32),
    )


@kernel
def solve_bipartite(work: Workspace, cost: Array, supply: Array, demand: Array) -> float:
    """The least cost of moving `supply` to `demand`, at ``cost[i * len(demand) + j]`` a unit.

    Costs are finite, masses are not negative, and the totals agree up to rounding. Afterwards
    ``work.row_potential[i] + work.column_potential[j]`` is at most the cost of (i, j), to within
    about 1e-13 of the largest cost in use, and the potentials' value is the result.

    >>> cost = np.array([[0.0, 2.0], [1.0, 5.0]])
    >>> solve_bipartite(new_workspace(2, 2), cost.ravel(), np.ones(2), np.array([1.5, 0.5]))
    2.0
    """
    p, q = len(supply), len(demand)
    if p == 0 or q == 0:
        return 0.0
    _guess_potential(work.column_potential, cost, p, q)
    _fill_greedily(work, cost, supply, demand)
    optimal_at = np.inf
    while True:  # a poor first basis may hold far larger numbers than the last
        scale = _refresh(work, p, q)
        if optimal_at <= 16 * scale:
            return _conclude(work, cost, p, q)
        optimal_at = _optimize(work, cost, p, q, scale)


@intrinsic
def _price(typing: Any, cost: Any, at: Any, q: Any, potential: Any, height: Any, tag: Any) -> Any:
    """The least ``cost[at + j] - potential[j] - height`` for j < q, with ``tag + j`` as low bits.

    So one minimum finds both a cost and its place. It is written in vector instructions, which the
    compiler would not use on rows this short.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        costs, potentials = (
            context.make_array(signature.args[k])(context, builder, args[k]).data for k in (0, 3)
        )
        arrays, q = (builder.gep(costs, [args[1]]), potentials), args[2]
        least = cgutils.alloca_once(builder, ir.DoubleType())
        with builder.if_else(builder.icmp_signed(">=", q, q.type(_LANES))) as branches:
            for branch, lanes in zip(branches, (_LANES, 1), strict=True):
                with branch:
                    builder.store(_emit_pricing(builder, lanes, arrays, q, *args[4:]), least)
        return builder.load(least)

    whole, real = types.int64, types.float64
    return real(cost, whole, whole, potential, real, whole), build


def _emit_pricing(code: Any, lanes: int, arrays: Any, q: Any, height: Any, tag: Any) -> Any:
    """The loop of `_price`, `lanes` columns at a time. The last ones may be taken twice."""
    whole = ir.IntType(64)
    wholes, reals, places = (ir.VectorType(t, lanes) for t in (whole, height.type, ir.IntType(32)))

    def spread(kind: Any, number: Any) -> Any:
        first = code.insert_element(kind(None), number, whole(0))
        return code.shuffle_vector(first, first, places(None))

    def lesser(new: Any, old: Any) -> Any:
        return code.select(code.fcmp_ordered("<", new, old), new, old)

    def take(j: Any, tags: Any) -> None:
        at = (code.bitcast(code.gep(array, [j]), reals.as_pointer()) for array in arrays)
        price = code.fsub(code.fsub(*(code.load(a, align=8) for a in at)), spread(reals, height))
        bits = code.and_(code.bitcast(price, wholes), wholes([-1 << _TAG_BITS] * lanes))
        code.store(lesser(code.bitcast(code.or_(bits, tags), reals), code.load(least)), least)

    least, last = (
        cgutils.alloca_once_value(code, reals([np.inf] * lanes)),
        code.sub(q, whole(lanes)),
    )
    tags = cgutils.alloca_once_value(code, code.add(spread(wholes, tag), wholes([*range(lanes)])))
    take(last, code.add(code.load(tags), spread(wholes, last)))
    with cgutils.for_range_slice(code, whole(0), last, whole(lanes)) as (j, _):
        take(j, code.load(tags))
        code.store(code.add(code.load(tags), wholes([lanes] * lanes)), tags)
    best = code.load(least)
    for stride in (2**k for k in range(lanes.bit_length() - 1)):
        opposite = places([lane ^ stride for lane in range(lanes)])
        best = lesser(code.shuffle_vector(best, best, opposite), best)
    return code.extract_element(best, whole(0))


@step
def _untag(price: float) -> tuple[int, int]:
    """The row, among those priced together, and the column that a price stands for."""
    tag = int64(np.float64(price).view(np.int64)) & (1 << _TAG_BITS) - 1
    return tag >> _COLUMN_BITS, tag & (1 << _COLUMN_BITS) - 1


@step
def _guess_potential(potential: Array, cost: Array, p: int, q: int) -> None:
    """Each column's mean cost, so that a column far from all rows is not left to the last."""
    for j in range(q):
        potential[j] = 0.0
    for i in range(p):
        for j in range(q):
            potential[j] += cost[np.uint64(i * q + j)] * (1 / p)


@step
def _fill_greedily(work: Workspace, cost: Array, supply: Array, demand: Array) -> None:
    """Pour each row, from the last, into its cheapest columns that are not full.

    Whichever end of an arc runs out hangs from the other. A full column has a potential of −∞.
    """
    parent, flow, length, potential = work.parent, work.flow, work.length, work.column_potential
    q = n_open = len(demand)
    last, root = 0, 0
    for j in range(q):
        parent[j], flow[j] = j, demand[j]
    for i in range(len(supply) - 1, -1, -1):
        left, parent[q + i] = supply[i], q + i
        while left > 0:
            _, j = _untag(_price(cost, i * q, q, potential, 0.0, 0))
            if left <= flow[j] or n_open == 1:
                parent[q + i], flow[q + i], length[q + i] = j, left, cost[i * q + j]
                flow[j], left, last, root = flow[j] - left, 0.0, i, j
            else:
                parent[j], length[j], potential[j] = q + i, cost[i * q + j], -np.inf
                left, n_open = left - flow[j], n_open - 1
    for j in range(q):  # any other open column lacks no more than rounding error
        if parent[j] == j and j != root and supply[last] > 0:
            parent[j], flow[j], length[j] = q + last, 0.0, cost[last * q + j]


@step
def _refresh(work: Workspace, p: int, q: int) -> float:
    """Compute the potentials and the sets anew from the tree. Returns the largest number met."""
    parent, potential, path, below = work.parent, work.column_potential, work.path, work.below
    for k in range((p + q) * ((q + 63) >> 6)):
        below[k] = 0
    for j in range(q):
        potential[j] = 0.0 if parent[j] == j else np.inf
    count, scale = 0, 0.0
    for start in range(q):  # list the columns, each after those above it
        j, depth = start, 0
        while potential[j] == np.inf:
            path[q - depth] = j
            j, depth = parent[parent[j]], depth + 1
        for k in range(q - depth + 1, q + 1):
            j = path[k]
            height = work.length[parent[j]] - potential[parent[parent[j]]]
            potential[j], path[count] = work.length[j] - height, j
            count, scale = count + 1, max(scale, abs(height) + abs(work.length[j]))
    for word in range((q + 63) >> 6):
        sets = below[word * (p + q) :]
        for j in range(64 * word, min(64 * word + 64, q)):
            sets[j] = 1 << (j & 63)
        for k in range(count - 1, -1, -1):
            j = path[k]
            sets[parent[j]] |= sets[j]
            sets[parent[parent[j]]] |= sets[j]
    return scale


@step
def _optimize(work: Workspace, cost: Array, p: int, q: int, scale: float) -> float:
    """Price the rows in turn until none of them gains, and return the largest number met.

    Returns infinity instead once so many pivots are made that the potentials may have drifted.
    """
    potential = work.column_potential
    first = idle = pivots = 0
    while idle < p:
        stop, best = min(first + _PRICED_TOGETHER, p), 0.0
        for i in range(first, stop):
            v = uint32(q + i)
            if work.parent[v] != v:
                height = work.length[v] - potential[work.parent[v]]
                height -= _ROUNDING * (scale + abs(height))
                price = _price(cost, i * q, q, potential, height, (i - first) << _COLUMN_BITS)
                best = price if price < best else best
        idle += stop - first
        if best < -1e-300:  # and not merely a tag on a zero
            offset, j = _untag(best)
            row, length = q + first + offset, cost[(first + offset) * q + j]
            reduced = length - potential[j] - (work.length[row] - potential[work.parent[row]])
            _pivot(work, p + q, q, row, j, length, reduced)
            scale, idle, pivots = max(scale, abs(length) + abs(reduced)), 0, pivots + 1
            if pivots > 256 + q:
                return np.inf
        first = stop if stop < p else 0
    return scale


@step
def _pivot(
    work: Workspace, n: int, q: int, row: int, column: int, length: float, reduced: float
) -> None:
    """Bring in an arc: send mass round its cycle, and hang from it the subtree that is cut off."""
    turn, size, cut = _trace(work, n, row, column)
    amount, above_row = work.flow[work.path[cut]], cut < turn
    start = 0 if above_row else turn
    for k in range(size):
        v = work.path[k]
        work.flow[v] += amount * (1 - 2 * ((v >= q) == (k < turn)))
    shift = -reduced if above_row else reduced
    for word in range((q + 63) >> 6):
        moved = _move_columns(work.below[word * n :], work.path, start, cut, size)
        while moved:
            place = trailing_zeros(moved)
            moved ^= 1 << place
            work.column_potential[uint32(64 * word + place)] += shift
    anchor = column if above_row else row
    for k in range(start, cut + 1):  # turn the path over
        v = work.path[uint32(k)]
        work.parent[v], anchor = anchor, int64(v)
        work.flow[v], amount = amount, work.flow[v]
        work.length[v], length = length, work.length[v]


@step
def _trace(work: Workspace, n: int, row: int, column: int) -> tuple[int, int, int]:
    """List in `path` the nodes from the row up to the apex, then those from the column.

    Returns where the second part starts, where it ends, and the place of the arc that empties. On
    both, every other arc loses mass; ties are broken so that empty arcs end up above columns.
    """
    word, member = (column >> 6) * n, 1 << (column & 63)
    v, size, cut, least = uint32(row), 0, 0, np.inf
    while not work.below[uint32(word + v)] & member:
        loss = work.flow[v] + _GAINS[size & 1]
        cut, least = size if loss <= least else cut, loss if loss < least else least
        work.path[size], size, v = v, size + 1, work.parent[v]
    turn, apex, v = size, v, uint32(column)
    while v != apex:
        loss = work.flow[v] + _GAINS[(size - turn) & 1]
        cut, least = size if loss < least else cut, loss if loss < least else least
        work.path[size], size, v = v, size + 1, work.parent[v]
    return turn, size, cut


@step
def _move_columns(sets: Array, path: Array, start: int, cut: int, size: int) -> int:
    """Update one word of the sets on a cycle for a pivot. Returns the columns that move."""
    moved, lower = sets[path[cut]], 0
    if moved:
        for k in range(size):
            turned = (start <= k) & (k <= cut)
            own = sets[path[k]]
            sets[path[k]] = moved ^ (lower if turned else own)
            lower = own if turned else lower
    return moved


@step
def _conclude(work: Workspace, cost: Array, p: int, q: int) -> float:
    """Set the rows' potentials, and add up the cost of the basis."""
    total = 0.0
    for v in range(p + q):
        if work.parent[v] == v:
            work.flow[v] = work.length[v] = 0.0
        total += work.flow[v] * work.length[v]
    for i in range(p):
        j = int64(work.parent[q + i])
        if j >= q:
            j = int64(0)
            for k in range(q):
                saving = work.column_potential[k] - work.column_potential[j]
                j = k if cost[i * q + k] - saving < cost[i * q + j] else j
        work.row_potential[i] = cost[i * q + j] - work.column_potential[j]
    return total
