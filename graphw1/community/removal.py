"""Remove the edge of least curvature again and again (Sia, Jonckheere and Bogdan 2019).

All lengths are 1. A removal changes the measures of its two ends, so their edges are measured
again. Elsewhere it can only lengthen a few distances, which lowers nearby curvatures by no more
than the mass involved. Such an edge waits in the heap under that lower bound, and is measured
again only when it comes to the top.
"""

from typing import NamedTuple

import numpy as np

from graphw1.curvature import hops
from graphw1.graph.heap import Heap, new_heap, pop, push
from graphw1.graph.network import Network
from graphw1.runtime.jit import Array, int64, kernel, step
from graphw1.runtime.memory import check_fits
from graphw1.runtime.progress import progress_bar

ALPHA = 0.5


class _Remains(NamedTuple):
    """The edges that are left, in a heap by curvature."""

    arcs: hops.Neighbors
    edge: Array  # by arc
    light: Array  # by edge: its end of lower degree at the start
    hub: Array  # by edge: its other end
    heap: Heap
    stale: Array  # by edge: whether its key is only a lower bound
    detour: Array  # by node: the most that a removal adds to a distance to its measure


def remove_edges(network: Network, progress: bool) -> Array:
    """The edges, of which there must be some, in the order of their removal."""
    m, remains = network.m, _whole(network)
    arcs, workspace = remains.arcs, _workspace(remains)
    due, removed = np.arange(m), np.empty(m, np.int64)
    n_due, n_removed = m, 0
    with progress_bar(m, "edge removal", "edge", show=progress) as bar:
        while n_due:
            edges = due[:n_due][np.argsort(remains.hub[due[:n_due]], kind="stable")]
            lights, hubs, costs = remains.light[edges], remains.hub[edges], np.empty(n_due)
            hops.hop_costs(arcs, arcs, lights, hubs, ALPHA, *workspace, costs)
            n_due, more = _advance(remains, edges, costs, due, removed[n_removed:])
            n_removed += more
            bar.update(more)
    return removed


def _whole(network: Network) -> _Remains:
    start, neighbor, _, edge = network.incident
    degree, ends = np.diff(start), np.array([network.tail, network.head], np.int64)
    light, hub = np.where(degree[ends[0]] > degree[ends[1]], ends[::-1], ends)
    arcs = hops.Neighbors(*(part.astype(np.uint32) for part in (start[:-1], start[1:], neighbor)))
    stale, detour = np.zeros(network.m, np.bool_), np.zeros(network.n, np.uint8)
    return _Remains(arcs, edge.copy(), light, hub, new_heap(network.m), stale, detour)


def _workspace(remains: _Remains) -> tuple[hops.Hub, hops.Matching]:
    arcs = remains.arcs
    degree = arcs.degrees()
    rows, columns = degree[remains.light] + 1, degree[remains.hub] + 1
    n_words = int(hops.set_words(arcs, hops.volumes(arcs, arcs))[remains.hub].max())
    cells = int((rows * columns).max())
    check_fits(
        16 * (n_words + cells),
        f"edge removal around a node of degree {degree.max():,}",
        'use method="ricci-flow"',
    )
    return hops.new_workspace(len(degree), int(rows.max()), int(columns.max()), cells, n_words)


@kernel
def _advance(
    remains: _Remains, edges: Array, costs: Array, due: Array, removed: Array
) -> tuple[int, int]:
    """Put back the `edges` just measured, remove all that are surely least, and list those `due`.

    `removed` has a place for each edge that is left. Returns how many are due, and how many gone.
    """
    heap, size = remains.heap, len(removed) - len(edges)
    for i in range(len(edges)):
        size = push(heap, size, edges[i], 1.0 - costs[i])
        remains.stale[edges[i]] = False
    n_due, n_removed = 0, 0
    while size > 0 and (n_due == 0 or remains.stale[heap.node[0]]):
        e, size = pop(heap, size)
        if remains.stale[e]:
            due[n_due] = e
            n_due += 1
        else:
            removed[n_removed] = e
            n_removed += 1
            _remove(remains, size, remains.light[e], remains.hub[e])
    return n_due, n_removed


@step
def _remove(remains: _Remains, size: int, u: int, v: int) -> None:
    for end, other in ((u, v), (v, u)):
        _unlink(remains, end, other)
    for end, other in ((u, v), (v, u)):
        _mark_detours(remains, other, int64(1))
        _lower_keys(remains, size, end)
        _mark_detours(remains, other, int64(0))


@step
def _unlink(remains: _Remains, u: int, v: int) -> None:
    arcs = remains.arcs
    k, last = int64(arcs.start[u]), int64(arcs.stop[u]) - 1
    while arcs.node[k] != v:
        k += 1
    arcs.node[k], remains.edge[k], arcs.stop[u] = arcs.node[last], remains.edge[last], last


@step
def _mark_detours(remains: _Remains, v: int, hop: int) -> None:
    """The lost neighbour of v moves up to two hops away from v, and one from those next to v."""
    arcs = remains.arcs
    for b in arcs.node[arcs.start[v] : arcs.stop[v]]:
        remains.detour[b] = 2 * hop
        for y in arcs.node[arcs.start[b] : arcs.stop[b]]:
            remains.detour[y] = max(remains.detour[y], hop) * hop


@step
def _lower_keys(remains: _Remains, size: int, u: int) -> None:
    """Bound the curvatures of the edges at u, and of those whose measures put mass on u."""
    arcs, heap = remains.arcs, remains.heap
    for k in range(arcs.start[u], arcs.stop[u]):
        x = arcs.node[k]
        share = (1 - ALPHA) / (arcs.stop[x] - arcs.start[x])
        for j in range(arcs.start[x], arcs.stop[x]):
            y, e = arcs.node[j], int64(remains.edge[j])
            drop = np.inf if y == u else share * remains.detour[y]
            if drop > 0:
                remains.stale[e] = True
                push(heap, size, e, heap.key[heap.slot[e]] - drop)
