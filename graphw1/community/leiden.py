"""Leiden's search for high modularity (Traag, Waltman and van Eck 2019), with greedy merges.

igraph has it too, but draws from a generator that is global, and that cannot be put back once
it has been replaced by a seeded one.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from graphw1.graph.network import Network
from graphw1.runtime.jit import Array, int64, kernel, step

_ROUNDING = 1e-10  # of a node's volume: smaller gains are none


class Links(NamedTuple):
    """Those of node v are ``start[v]:start[v + 1]``."""

    start: Array
    neighbor: Array
    strength: Array
    volume: Array  # by node


class Groups(NamedTuple):
    label: Array  # by node
    size: Array
    volume: Array
    pull: Array  # the strength between each group and the present node; 0 between nodes


def strength_matrix(network: Network, strength: Array) -> Any:
    """The symmetric sparse matrix with these entries for the edges."""
    arcs = network.incident
    return csr_array((strength[arcs.edge], arcs.neighbor, arcs.start), (network.n,) * 2, copy=True)


def contract(matrix: Any, labels: Array) -> Any:
    """The strengths between groups. Those inside a group, counted twice, are on the diagonal."""
    rows = np.repeat(labels, np.diff(matrix.indptr))
    return csr_array((matrix.data, (rows, labels[matrix.indices])), (labels.max() + 1,) * 2)


def leiden(matrix: Any, labels: Array, resolution: float, rng: np.random.Generator) -> Array:
    """One pass from `labels`: move nodes, contract the tight parts of each group, and repeat."""
    price = resolution / matrix.sum()
    part_of = np.arange(len(labels))
    while True:
        start, neighbor = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        links = Links(start, neighbor, matrix.data, matrix.sum(axis=1))
        labels = _moved(links, labels, price, rng)
        part = _tight_parts(links, labels, price, rng)
        if part.max() + 1 == len(part):
            return labels[part_of]
        member = np.empty(part.max() + 1, np.int64)
        member[part] = np.arange(len(part))
        matrix, labels, part_of = contract(matrix, part), labels[member], part[part_of]


def _moved(links: Links, labels: Array, price: float, rng: np.random.Generator) -> Array:
    groups = _groups(links, _numbered(labels))
    _move_nodes(
        links, groups, price, rng.permutation(len(labels)), np.arange(len(labels))[::-1].copy()
    )
    return _numbered(groups.label)


def _tight_parts(links: Links, labels: Array, price: float, rng: np.random.Generator) -> Array:
    """Connected parts of the groups, grown from single nodes."""
    inside = np.repeat(labels, np.diff(links.start)) == labels[links.neighbor]
    parts = _groups(links, np.arange(len(labels)))
    within = links._replace(strength=links.strength * inside)
    _merge_singles(within, parts, price, rng.permutation(len(labels)))
    return _numbered(parts.label)


def _numbered(labels: Array) -> Array:
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def _groups(links: Links, labels: Array) -> Groups:
    n = len(labels)
    size, volume = np.bincount(labels, minlength=n), np.bincount(labels, links.volume, n)
    return Groups(labels, size, volume, np.zeros(n))


@kernel
def _move_nodes(links: Links, groups: Groups, price: float, queue: Array, vacant: Array) -> None:
    """Move nodes to their best groups until none gains. The empty groups lead `vacant`."""
    n, n_vacant = len(queue), int64(0)
    while groups.size[vacant[n_vacant]] == 0:
        n_vacant += 1
    resting = np.zeros(n, np.bool_)
    first, last = 0, n
    while first < last:
        v = queue[first % n]
        first, resting[v], old = first + 1, True, groups.label[v]
        new, gain = _best_group(links, groups, price, v)
        if gain < -_ROUNDING * links.volume[v] and groups.size[old] > 1:
            n_vacant -= 1
            new = vacant[n_vacant]
        if new == old:
            continue
        _move(links, groups, v, new)
        if groups.size[old] == 0:
            vacant[n_vacant] = old
            n_vacant += 1
        for k in range(links.start[v], links.start[v + 1]):
            u = links.neighbor[k]
            if resting[u] and groups.label[u] != new:
                queue[last % n], resting[u] = u, False
                last += 1


@kernel
def _merge_singles(links: Links, groups: Groups, price: float, order: Array) -> None:
    """Let each node that is still alone join its best group."""
    for v in order:
        if groups.size[groups.label[v]] == 1:
            _move(links, groups, v, _best_group(links, groups, price, v)[0])


@step
def _best_group(links: Links, groups: Groups, price: float, v: int) -> tuple[int, float]:
    """The best of v's own and neighbouring groups, and what v gains there over being alone."""
    for k in range(links.start[v], links.start[v + 1]):
        if links.neighbor[k] != v:
            groups.pull[groups.label[links.neighbor[k]]] += links.strength[k]
    best, volume = groups.label[v], links.volume[v]
    most = groups.pull[best] - price * volume * (groups.volume[best] - volume)
    groups.pull[best] = 0.0
    for k in range(links.start[v], links.start[v + 1]):
        group = groups.label[links.neighbor[k]]
        gain = groups.pull[group] - price * volume * groups.volume[group]
        if groups.pull[group] > 0 and gain > most + _ROUNDING * volume:
            best, most = group, gain
        groups.pull[group] = 0.0
    return best, most


@step
def _move(links: Links, groups: Groups, v: int, new: int) -> None:
    old, groups.label[v] = groups.label[v], new
    groups.size[old] -= 1
    groups.size[new] += 1
    groups.volume[old] -= links.volume[v]
    groups.volume[new] += links.volume[v]
