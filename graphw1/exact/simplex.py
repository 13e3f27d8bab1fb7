"""The network simplex method, with potentials brought up to date only once a round.

Edges have no capacities, so every spanning forest carries a feasible flow. Against its direction an
edge costs its length plus a `toll`, which is zero on an undirected network.

Masses are integers, and each node is thought to supply an extra ε: a tree edge without flow
therefore points to the root. That keeps the forest strongly feasible, so pivots cannot cycle.
"""

from typing import NamedTuple

import numpy as np

from graphw1.graph.forest import Forest
from graphw1.graph.network import Network
from graphw1.runtime.jit import Array, int64, kernel, step

_WORK_PER_CALL = 20_000_000  # nodes visited before Python, and so Ctrl-C, gets a turn
_SLACK = 1e-12  # an edge violated by less than this share of its length is tight
_EPS = 2.0**-52


class Edges(NamedTuple):
    tail: Array
    head: Array
    length: Array
    toll: float


class Tree(NamedTuple):
    """A basis. Entry v describes the edge from v to its parent; a root has parent -1."""

    parent: Array
    edge: Array
    flow: Array  # upwards, in integer units
    slope: Array  # potential of v less that of its parent


class Cycle(NamedTuple):
    """The two tree paths from an edge's ends to their apex."""

    down: Array  # from the end that sends, so mass comes down this path
    up: Array  # from the end that receives
    stamp: Array  # by node: `clock` plus its place on a path
    clock: Array


def optimize(
    network: Network, units: Array, forest: Forest, toll: float = 0.0
) -> tuple[Array, Array]:
    """Pivot from `forest` to an optimal basis. Returns its edges and its potential."""
    n = network.n
    edges = Edges(network.tail, network.head, network.length, toll)
    tree = _plant(edges, forest, units.copy())
    cycle = Cycle(
        np.empty(n, np.int32), np.empty(n, np.int32), np.zeros(n, np.int64), np.ones(1, np.int64)
    )
    potential, violation, candidate = np.zeros(n), np.empty(n), np.empty(n, np.int32)
    while True:
        _update_potential(tree, cycle, potential)
        count = _price(edges, potential, violation, candidate)
        queue = candidate[np.argsort(violation[:count])]
        pivots = 0
        while len(queue):
            done, made = _pivot_on(edges, tree, cycle, queue)
            queue, pivots = queue[done:], pivots + made
        if not pivots:
            return tree.edge[tree.edge >= 0], potential


@kernel
def _plant(edges: Edges, forest: Forest, flow: Array) -> Tree:
    tree = Tree(forest.parent.copy(), forest.edge.copy(), flow, np.zeros(len(flow)))
    for v in forest.order:
        flow[forest.parent[v]] += flow[v]
        _set_slope(edges, tree, v)
    for v in range(len(flow)):
        if tree.edge[v] < 0:
            tree.parent[v] = -1
    return tree


@step
def _set_slope(edges: Edges, tree: Tree, v: int) -> None:
    e, upwards = tree.edge[v], tree.flow[v] >= 0
    cost = edges.length[e]
    if edges.toll > 0 and upwards != (edges.tail[e] == v):
        cost += edges.toll
    tree.slope[v] = cost if upwards else -cost


@kernel
def _update_potential(tree: Tree, cycle: Cycle, potential: Array) -> None:
    now = cycle.clock[0]
    cycle.clock[0] += 1
    for start in range(len(potential)):
        v, depth = start, 0
        while cycle.stamp[v] != now and tree.parent[v] >= 0:
            cycle.stamp[v], cycle.up[depth] = now, v
            v, depth = tree.parent[v], depth + 1
        height = potential[v]
        for i in range(depth - 1, -1, -1):
            height += tree.slope[cycle.up[i]]
            potential[cycle.up[i]] = height


@kernel
def _price(edges: Edges, potential: Array, violation: Array, candidate: Array) -> int:
    """List the most violated arc out of each node: 2e runs along edge e, and 2e + 1 against it."""
    for v in range(len(potential)):
        violation[v] = 0.0
    for e in range(len(edges.tail)):
        u, v = edges.tail[e], edges.head[e]
        fall = potential[u] - potential[v]
        room = edges.length[e] - max(fall, -fall - edges.toll)
        if room < -_SLACK * edges.length[e] - 4 * _EPS * abs(potential[u]):
            sender = u if fall > 0 else v
            if room < violation[sender]:
                violation[sender], candidate[sender] = room, 2 * e + (fall <= 0)
    count = 0
    for v in range(len(potential)):
        if violation[v] < 0:
            violation[count], candidate[count] = violation[v], candidate[v]
            count += 1
    return count


@kernel
def _pivot_on(edges: Edges, tree: Tree, cycle: Cycle, arcs: Array) -> tuple[int, int]:
    """Bring in those of `arcs` that still pay. Returns how many were tried, and how many paid."""
    stop, pivots = cycle.clock[0] + _WORK_PER_CALL, 0
    for i in range(len(arcs)):
        if cycle.clock[0] > stop:
            return i, pivots
        e, against = arcs[i] >> 1, arcs[i] & 1
        u, v = (edges.head[e], edges.tail[e]) if against else (edges.tail[e], edges.head[e])
        n_down, n_up = _trace(tree, cycle, u, v)
        gain = _gain(tree, cycle, n_down, n_up, edges.length[e] + against * edges.toll)
        if gain > 0:
            _pivot(edges, tree, cycle, n_down, n_up, e)
            pivots += 1
    return len(arcs), pivots


@step
def _trace(tree: Tree, cycle: Cycle, u: int, v: int) -> tuple[int, int]:
    """Climb from u and v in turn until the paths meet. Returns their numbers of edges."""
    now, i = cycle.clock[0], 0
    while True:
        if u >= 0:
            if cycle.stamp[u] >= now:
                cycle.down[i] = u
                n_down, n_up = i, cycle.stamp[u] - now
                break
            cycle.stamp[u], cycle.down[i] = now + i, u
            u = tree.parent[u]
        if v >= 0:
            if cycle.stamp[v] >= now:
                cycle.up[i] = v
                n_down, n_up = cycle.stamp[v] - now, i
                break
            cycle.stamp[v], cycle.up[i] = now + i, v
            v = tree.parent[v]
        i += 1
    cycle.clock[0] += i + 1
    return n_down, n_up


@step
def _gain(tree: Tree, cycle: Cycle, n_down: int, n_up: int, cost: float) -> float:
    """What a unit sent round the cycle saves, less the rounding error of that sum."""
    gain, size = -cost, cost
    for i in range(n_down):
        gain += tree.slope[cycle.down[i]]
        size += abs(gain)
    for i in range(n_up):
        gain -= tree.slope[cycle.up[i]]
        size += abs(gain)
    return gain - _EPS * size


@step
def _pivot(edges: Edges, tree: Tree, cycle: Cycle, n_down: int, n_up: int, e: int) -> None:
    """Send mass round the cycle until an edge empties, and swap e for that edge."""
    amount, place, on_up = int64(2**63 - 1), 0, False
    for i in range(n_down):
        flow = tree.flow[cycle.down[i]]
        if 0 <= flow < amount:
            amount, place = flow, i
    for i in range(n_up):
        flow = tree.flow[cycle.up[i]]
        if 0 < -flow <= amount:
            amount, place, on_up = -flow, i, True
    if amount > 0:
        for i in range(n_down):
            tree.flow[cycle.down[i]] -= amount
        for i in range(n_up):
            tree.flow[cycle.up[i]] += amount
    if on_up:
        _rehang(edges, tree, cycle.up, place, cycle.down[0], e, -amount)
    else:
        _rehang(edges, tree, cycle.down, place, cycle.up[0], e, amount)


@step
def _rehang(
    edges: Edges, tree: Tree, path: Array, cut: int, anchor: int, e: int, flow: int
) -> None:
    """Drop the edge above ``path[cut]``, turn the path over, and hang it from `anchor` by e."""
    for i in range(cut, 0, -1):
        v, below = path[i], path[i - 1]
        tree.parent[v], tree.edge[v] = below, tree.edge[below]
        tree.flow[v], tree.slope[v] = -tree.flow[below], -tree.slope[below]
    tree.parent[path[0]], tree.edge[path[0]], tree.flow[path[0]] = anchor, e, flow
    _set_slope(edges, tree, path[0])
