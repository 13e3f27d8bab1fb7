"""The network simplex method, in rounds: list the violated edges, then pivot on the worst first.

Edges have no capacities, so every spanning forest carries a feasible flow. Masses are integers, and
each node is thought to supply an extra ε: a tree edge without flow therefore points to the root.
That keeps the forest strongly feasible, so pivots cannot cycle.
"""

from typing import NamedTuple

import numpy as np

from graphw1.exact.basis import (
    Edges,
    Pieces,
    Tree,
    exchange,
    fall_between,
    is_full,
    new_basis,
    plant,
    read_potential,
)
from graphw1.graph.forest import Forest, hang
from graphw1.graph.network import Network
from graphw1.runtime.jit import Array, int64, kernel, step, uint32

_TIGHT = 1 + 1e-12  # an edge is violated if the potential falls by more than this times its length
_EPS = 2.0**-52
_GRADES = 64  # of violation, four to a factor of two
_STEPS_PER_CALL = 30_000_000  # then Python, and so Ctrl-C, gets a turn
_WEAR = 6  # steps over pieces, per node, that cost about as much as planting again


class Pricing(NamedTuple):
    potential: Array  # by node
    violated: Array  # edges
    violation: Array
    queue: Array  # the violated edges, worst first
    grade_start: Array


class Cycle(NamedTuple):
    """The two tree paths from an entering edge's ends to their apex."""

    down: Array  # from the end that sends, so mass comes down this path
    up: Array  # from the end that receives
    stamp: Array  # by place: the clock plus its position on a path
    clock: Array


def optimize(
    network: Network, units: Array, forest: Forest, toll: float = 0.0, *, rough: bool = False
) -> tuple[Forest, Array]:
    """Pivot from `forest` to an optimal one, and return it with its potential.

    A `rough` run, which is to serve as another's start, stops when pivots have become scarce.
    """
    n, m = network.n, network.m
    edges, roots = Edges(network.tail, network.head, network.length, toll), forest.roots
    tree, pieces = new_basis(n)
    lists, paths = np.empty((2, m + 1), np.uint32), np.empty((2, n + 1), np.uint32)
    pricing = Pricing(np.empty(n), lists[0], np.empty(m), lists[1], np.empty(_GRADES + 1, np.int64))
    cycle = Cycle(paths[0], paths[1], np.zeros(n, np.int64), np.ones(1, np.int64))
    scarce = n // 50 if rough else 0
    while True:
        place = plant(edges, forest, units, tree, pieces)
        pivots, finished = _rounds(edges, place, tree, pieces, pricing, cycle, scarce)
        if pivots:
            forest = hang(n, network.tail, network.head, tree.edge[tree.edge >= 0], roots)
        if finished and (rough or not pivots):  # only fresh potentials are precise enough to tell
            return forest, pricing.potential


@kernel
def _rounds(
    edges: Edges,
    place: Array,
    tree: Tree,
    pieces: Pieces,
    pricing: Pricing,
    cycle: Cycle,
    scarce: int,
) -> tuple[int, bool]:
    """Pivot until the basis is due for planting, or a round has at most `scarce` pivots.

    Returns the number of pivots, and whether the second happened.
    """
    pivots, wear, stop = 0, 0, cycle.clock[0] + _STEPS_PER_CALL
    while True:
        read_potential(tree, pieces, cycle.up, pricing.potential)
        before = pivots
        cycle.clock[0] += len(edges.tail) // 4
        for i in range(_price(edges, pricing)):
            e = pricing.queue[i]
            u, v, cost = place[uint32(edges.tail[e])], place[uint32(edges.head[e])], edges.length[e]
            fall, steps = fall_between(pieces, u, v)
            wear += steps
            if fall < 0:
                u, v, fall, cost = v, u, -fall, cost + edges.toll
            if fall > cost * _TIGHT and _pivot(edges, tree, pieces, cycle, u, v, e, cost):
                pivots += 1
                if wear > _WEAR * len(place) or cycle.clock[0] > stop or is_full(pieces):
                    return pivots, False
        if pivots - before <= scarce:
            return pivots, True


@step
def _price(edges: Edges, pricing: Pricing) -> int:
    """Queue the violated edges, and count them."""
    phi, suspects, count, worst = pricing.potential, 0, int64(0), 0.0
    for e in range(len(edges.tail)):  # free of branches: this scan is most of a late round
        pricing.violated[uint32(suspects)] = e
        fall = phi[uint32(edges.tail[e])] - phi[uint32(edges.head[e])]
        suspects += abs(fall) > edges.length[e] * _TIGHT
    for i in range(suspects):
        edge = pricing.violated[i]
        height = phi[uint32(edges.tail[edge])]
        fall = height - phi[uint32(edges.head[edge])]
        violation = max(fall, -fall - edges.toll) - edges.length[edge]
        if violation > 4 * _EPS * abs(height):
            pricing.violated[count], pricing.violation[count] = edge, violation
            count, worst = count + 1, max(worst, violation)
    _queue_by_grade(pricing, count, worst)
    return count


@step
def _queue_by_grade(pricing: Pricing, count: int, worst: float) -> None:
    """A counting sort on the leading bits of the violations, which are their logarithms."""
    start = pricing.grade_start
    for grade in range(_GRADES + 1):
        start[grade] = 0
    for i in range(count):
        start[_grade(pricing.violation[i], worst) + 1] += 1
    for grade in range(_GRADES):
        start[grade + 1] += start[grade]
    for i in range(count):
        grade = _grade(pricing.violation[i], worst)
        pricing.queue[start[grade]] = pricing.violated[i]
        start[grade] += 1


@step
def _grade(violation: float, worst: float) -> int:
    below = np.float64(worst).view(np.int64) - np.float64(violation).view(np.int64)
    return min(int64(below) >> 50, _GRADES - 1)


@step
def _pivot(
    edges: Edges, tree: Tree, pieces: Pieces, cycle: Cycle, u: int, v: int, e: int, cost: float
) -> bool:
    """Send mass from u to v along edge e until a tree edge empties, if that really saves."""
    n_down, n_up = _trace(tree, cycle, u, v)
    down, up = cycle.down[:n_down], cycle.up[:n_up]
    gain, amount, last, on_up = _survey(tree, down, up, cost)
    if gain <= 0:
        return False
    if amount > 0:
        for i in range(n_down):
            tree.flow[down[i]] -= amount
        for i in range(n_up):
            tree.flow[up[i]] += amount
    path, anchor, flow = (up, u, -amount) if on_up else (down, v, amount)
    exchange(edges, tree, pieces, path[: last + 1], anchor, e, flow)
    return True


@step
def _trace(tree: Tree, cycle: Cycle, u: int, v: int) -> tuple[int, int]:
    """Climb from u and v in turn until the paths meet. Returns their numbers of edges."""
    now, i = cycle.clock[0], 0
    u_climbs = v_climbs = True
    while True:
        if u_climbs:
            if cycle.stamp[u] >= now:
                n_down, n_up = i, cycle.stamp[u] - now
                break
            cycle.stamp[u], cycle.down[i] = now + i, u
            u_climbs, u = tree.parent[u] != u, tree.parent[u]
        if v_climbs:
            if cycle.stamp[v] >= now:
                n_down, n_up = cycle.stamp[v] - now, i
                break
            cycle.stamp[v], cycle.up[i] = now + i, v
            v_climbs, v = tree.parent[v] != v, tree.parent[v]
        i += 1
    cycle.clock[0] += i + 1
    return n_down, n_up


@step
def _survey(tree: Tree, down: Array, up: Array, cost: float) -> tuple[float, int, int, bool]:
    """The sure gain of a unit sent round the cycle, how much can go, and which edge then leaves.

    Of the edges that empty together, the last one before the apex leaves, as the ε's dictate.
    """
    gain, size = -cost, cost
    amount, last, on_up = int64(2**63 - 1), 0, False
    for i in range(len(down)):
        gain += tree.slope[down[i]]
        size += abs(gain)
        if np.uint64(tree.flow[down[i]]) < np.uint64(amount):  # 0 <= flow < amount, in one test
            amount, last = tree.flow[down[i]], i
    for i in range(len(up)):
        gain -= tree.slope[up[i]]
        size += abs(gain)
        if np.uint64(~tree.flow[up[i]]) < np.uint64(amount):  # 0 < -flow <= amount
            amount, last, on_up = -tree.flow[up[i]], i, True
    return gain - _EPS * size, amount, last, on_up
