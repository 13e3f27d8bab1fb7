"""Split a flow into the parcels that go from each source to each target."""

from typing import NamedTuple

import numpy as np

from graphw1.graph.network import Adjacency, Network
from graphw1.runtime.jit import Array, int64, kernel, step

_NEW, _ON_PATH, _DONE = 0, 1, 2


class _Queues(NamedTuple):
    """Linked lists of parcels: list v waits at node v, and list n + v has been delivered there."""

    first: Array
    last: Array
    following: Array  # by parcel
    origin: Array  # by parcel
    mass: Array  # by parcel


def couple(
    network: Network, flow: Array, difference: Array, unmatched: Array
) -> tuple[Array, Array, Array]:
    """The parcels that go from a's surplus to b's, where `difference` is a − b.

    Mass that was created on its way, or that travels only to be destroyed, is left out.
    """
    supply = difference - unmatched
    sources, targets, masses = decompose(network, flow, supply)
    real = np.divide(difference, supply, out=np.zeros(network.n), where=supply != 0).clip(0, 1)
    return sources, targets, masses * real[sources] * real[targets]


def decompose(network: Network, flow: Array, supply: Array) -> tuple[Array, Array, Array]:
    """The sources, targets and masses of parcels that together follow `flow`."""
    used = np.flatnonzero(flow)
    used = used[np.argsort(np.abs(flow[used]))]  # so each node's heaviest arc is its last
    tail, head, ahead = network.tail[used], network.head[used], flow[used] > 0
    ends = np.where(ahead, tail, head), np.where(ahead, head, tail)
    arcs = Network(network.n, *ends, np.abs(flow[used]), directed=True).outgoing
    amount = arcs.length.copy()
    order = _sort_without_cycles(arcs, amount)
    room = 2 * network.n + len(used)
    first, last = np.full((2, 2 * network.n), -1)
    queues = _Queues(first, last, np.full(room, -1), np.zeros(room, np.int64), np.zeros(room))
    target = _deliver(arcs, amount, order, supply, queues)
    arrived = (target >= 0) & (queues.mass > 0)
    return queues.origin[arrived], target[arrived], queues.mass[arrived]


@kernel
def _sort_without_cycles(arcs: Adjacency, amount: Array) -> Array:
    """Cancel every cycle in `amount`, and return the nodes with upstream before downstream."""
    n = len(arcs.start) - 1
    state, cursor = np.zeros(n, np.int8), arcs.start.copy()
    path, order, left = np.empty(n, np.int64), np.empty(n, np.int64), n
    for start in range(n):
        path[0], depth = start, int64(state[start] != _DONE)
        while depth > 0:
            u = path[depth - 1]
            state[u], k = _ON_PATH, cursor[u]
            if k == arcs.start[u + 1]:
                state[u], order[left - 1] = _DONE, u
                left, depth = left - 1, depth - 1
            elif amount[k] == 0 or state[arcs.neighbor[k]] == _DONE:
                cursor[u] += 1
            elif state[arcs.neighbor[k]] == _NEW:
                path[depth] = arcs.neighbor[k]
                depth += 1
            else:
                depth = _cancel_cycle(path, depth, arcs.neighbor[k], cursor, amount, state)
    return order


@step
def _cancel_cycle(
    path: Array, depth: int, entry: int, cursor: Array, amount: Array, state: Array
) -> int:
    """Empty one arc of the cycle that the path closes at `entry`, and step back to there."""
    i, least = depth - 1, amount[cursor[entry]]
    while path[i] != entry:
        least = min(least, amount[cursor[path[i]]])
        i -= 1
    for j in range(i, depth):
        amount[cursor[path[j]]] -= least
        state[path[j]] = _NEW
    return i + 1


@kernel
def _deliver(arcs: Adjacency, amount: Array, order: Array, supply: Array, queues: _Queues) -> Array:
    """Pass parcels downstream. Returns the node where each ends, or -1."""
    n = count = len(supply)
    for v in order:
        if supply[v] > 0:
            queues.origin[v], queues.mass[v] = v, supply[v]
            _append(queues, v, v, v)
        count = _hand_over(queues, v, n + v, -supply[v], count)
        heaviest = arcs.start[v + 1] - 1
        while heaviest >= arcs.start[v] and amount[heaviest] == 0:
            heaviest -= 1
        for k in range(arcs.start[v], heaviest):
            count = _hand_over(queues, v, int64(arcs.neighbor[k]), amount[k], count)
        if heaviest >= arcs.start[v] and queues.first[v] >= 0:
            _append(queues, int64(arcs.neighbor[heaviest]), queues.first[v], queues.last[v])
    target = np.full(len(queues.mass), -1)
    for v in range(n):
        parcel = queues.first[n + v]
        while parcel >= 0:
            target[parcel], parcel = v, queues.following[parcel]
    return target


@step
def _hand_over(queues: _Queues, giver: int, taker: int, wanted: float, count: int) -> int:
    """Move parcels worth `wanted`, splitting the last. Returns the new number of parcels."""
    while wanted > 0 and queues.first[giver] >= 0:
        parcel = queues.first[giver]
        if queues.mass[parcel] > wanted:
            queues.mass[parcel] -= wanted
            queues.origin[count], queues.mass[count] = queues.origin[parcel], wanted
            parcel, count = count, count + 1
        else:
            queues.first[giver] = queues.following[parcel]
        wanted -= queues.mass[parcel]
        _append(queues, taker, parcel, parcel)
    return count


@step
def _append(queues: _Queues, queue: int, first: int, last: int) -> None:
    if queues.first[queue] < 0:
        queues.first[queue] = first
    else:
        queues.following[queues.last[queue]] = first
    queues.last[queue], queues.following[last] = last, -1
