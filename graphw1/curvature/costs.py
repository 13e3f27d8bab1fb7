"""W1 between the measures of many pairs of nodes: choose a solver for each, and share the work."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from graphw1.curvature import hops
from graphw1.curvature.landmarks import find_landmarks
from graphw1.curvature.measures import Measures, Walk
from graphw1.curvature.tables import (
    MAX_COLUMNS,
    SMALL_HUB,
    Terrain,
    last_table,
    new_scratch,
    table_costs,
)
from graphw1.errors import InfeasibleError
from graphw1.exact.bipartite.solve import new_workspace
from graphw1.graph.certificate import EXACT_GAP
from graphw1.graph.graph import Graph, network_of
from graphw1.graph.network import Network
from graphw1.graph.problem import pose_masses
from graphw1.runtime.blocks import check_executor, run_blocks
from graphw1.runtime.jit import Array
from graphw1.runtime.progress import progress_bar
from graphw1.transport import Transport, check_method, solve

MAX_CELLS = 2**22  # in one table, or words in one hub's bitsets; each takes 8 bytes

_SCAN_LIMIT = 2**12  # a mean degree around an edge above which a landmark beats scanning arcs

# The work of a block, in cells of its tables: about a millisecond at least, a second at most.
_LEAST_WORK, _MOST_WORK, _OVERHEAD = 2**17, 2**24, 100
_BLOCKS_WANTED = 48
_BATCH, _DEVICE_BATCH = (
    2**17,
    2**22,
)  # the work of a block for flow-Sinkhorn, which stacks its tables


class Solver(NamedTuple):
    """How the transport problems are to be solved, and where."""

    method: str = "exact"
    gap: float = EXACT_GAP
    backend: str = "auto"
    n_jobs: int = -1
    client: Any = None
    progress: bool = True


def as_solver(
    method: str, tol: float, backend: str, n_jobs: int, client: Any, progress: bool
) -> Solver:
    """Validate the options that choose a solver."""
    check_executor(n_jobs, client)
    return Solver(method, check_method(method, tol, backend), backend, n_jobs, client, progress)


class Pairs(NamedTuple):
    """Mass goes from the measure of each `first` node to that of its `second`."""

    first: Array  # int64
    second: Array  # int64
    length: Array  # of the edge between the two; infinite where there is none

    def pick(self, index: Array | slice) -> "Pairs":
        return Pairs(self.first[index], self.second[index], self.length[index])


def edge_pairs(network: Network) -> Pairs:
    return Pairs(network.tail.astype(np.int64), network.head.astype(np.int64), network.length)


class Costs(NamedTuple):
    """For each pair, the distance between its nodes and bounds on W1 between their measures."""

    distance: Array
    lower: Array
    upper: Array


class _Job(NamedTuple):
    """Pairs for one solver, turned so that the second node is the hub, and sorted by it."""

    task: Callable[[Any, Pairs], Costs]
    shared: Any
    places: Array  # where each stands among all pairs
    pairs: Pairs
    work: Array


def pair_costs(graph: Graph, walk: Walk, pairs: Pairs, solver: Solver) -> Costs:
    """Solve every pair. The result does not depend on the number of threads."""
    network = network_of(graph)
    costs = Costs(*np.full((3, len(pairs.first)), np.nan))
    with progress_bar(len(pairs.first), "curvature", "edge", show=solver.progress) as bar:
        for job in _jobs(network, walk, pairs, solver):
            blocks = _split(job.work, network.n, solver)
            shared = (job.task, job.shared, job.pairs)
            for block, found in run_blocks(
                _run, shared, blocks, n_jobs=solver.n_jobs, client=solver.client
            ):
                for whole, part in zip(costs, found, strict=True):
                    whole[job.places[block]] = part
                bar.update(len(found.upper))
    _solve_the_rest(graph, walk, pairs, solver, costs)
    return costs


def _run(shared: tuple[Callable[[Any, Pairs], Costs], Any, Pairs], block: slice) -> Costs:
    task, data, pairs = shared
    return task(data, pairs.pick(block))


def _split(work: Array, n: int, solver: Solver) -> list[slice]:
    """Runs of about equal work, each enough to be worth a workspace for n nodes."""
    running = np.cumsum(work + _OVERHEAD * (solver.method == "exact"))
    size = max(min(running[-1] // _BLOCKS_WANTED, _MOST_WORK), _LEAST_WORK, 16 * n)
    if solver.method != "exact":
        size = _DEVICE_BATCH if solver.backend == "cupy" else _BATCH
    cuts = [0, *(np.flatnonzero(np.diff(running // size)) + 1).tolist(), len(work)]
    return list(map(slice, cuts[:-1], cuts[1:]))


def _jobs(network: Network, walk: Walk, pairs: Pairs, solver: Solver) -> Iterator[_Job]:
    """Deal the pairs out to the bitset solver where it applies, and the rest to tables."""
    by_hops = solver.method == "exact" and _counts_hops(network, walk)
    for turned, index, chosen in _towards_hubs(network, walk, pairs):
        if by_hops and len(index):
            job, rest = _hop_job(network, walk.alpha, turned, index, chosen)
            if len(job.places):
                yield job
            index, chosen = index[rest], chosen.pick(rest)
        if len(index):
            yield _table_job(network, walk, solver, turned, index, chosen)


def _counts_hops(network: Network, walk: Walk) -> bool:
    """Whether all lengths are the same, so that every measure along edges is the uniform one."""
    equal = network.m > 0 and 0 < network.length.min() == network.length.max()
    return bool(equal and walk.follows_edges and walk.alpha <= hops.LAZIEST)


def _towards_hubs(
    network: Network, walk: Walk, pairs: Pairs
) -> Iterator[tuple[bool, Array, Pairs]]:
    """Put the end of higher degree second. Where arcs matter, that takes the reversed graph.

    Yields whether the graph is reversed, the places of the pairs, and the pairs in order of hub.
    """
    first, second, length = pairs
    behind, ahead = np.diff(network.incoming.start), np.diff(network.outgoing.start)
    swap = behind[first] > ahead[second]
    if network.directed and not walk.follows_edges:
        swap[:] = False
    swapped = Pairs(np.where(swap, second, first), np.where(swap, first, second), length)
    order = np.argsort(swapped.second * len(first) + np.arange(len(first)))
    for turned in (False, True)[: 1 + network.directed]:
        index = order[swap[order] == turned] if network.directed else order
        yield turned, index, swapped.pick(index)


def _hop_job(
    network: Network, alpha: float, turned: bool, index: Array, pairs: Pairs
) -> tuple[_Job, Array]:
    """The job of the edges whose bitsets fit, and a mask of the other pairs."""
    ahead = behind = hops.list_neighbors(network.outgoing, network.incoming)
    if network.directed:
        behind = hops.list_neighbors(network.incoming, network.outgoing)
    if turned:
        ahead, behind = behind, ahead
    rows = (behind.stop - behind.start)[pairs.first].astype(np.int64) + 1
    columns = (ahead.stop - ahead.start)[pairs.second].astype(np.int64) + 1
    n_words = hops.set_words(ahead, behind)
    fits = (np.maximum(rows * columns, n_words[pairs.second]) <= MAX_CELLS) & (
        pairs.length < np.inf
    )
    scanned = hops.volumes(ahead, behind)[pairs.second] + hops.volumes(behind, ahead)[pairs.first]
    fits &= scanned <= _SCAN_LIMIT * (rows + columns)
    work = (rows * columns // 16 + 4 * (rows + columns))[fits]
    return _Job(
        _by_hops, (ahead, behind, n_words, alpha), index[fits], pairs.pick(fits), work
    ), ~fits


def _by_hops(shared: tuple[hops.Neighbors, hops.Neighbors, Array, float], pairs: Pairs) -> Costs:
    ahead, behind, n_words, alpha = shared
    lights, hubs, length = pairs
    rows, columns = behind.stop[lights] - behind.start[lights], ahead.stop[hubs] - ahead.start[hubs]
    hub, net = hops.new_workspace(len(n_words), rows, columns, int(n_words[hubs].max()))
    costs = np.empty(len(hubs))
    hops.hop_costs(ahead, behind, lights, hubs, alpha, hub, net, costs)
    return Costs(length, costs * length, costs * length)


def _table_job(
    network: Network, walk: Walk, solver: Solver, turned: bool, index: Array, pairs: Pairs
) -> _Job:
    ahead, behind, (sent, received) = network.outgoing, network.incoming, walk.measures(network)
    if turned:
        ahead, behind, sent, received = behind, ahead, received, sent
    as_light = np.bincount(pairs.first, minlength=network.n)
    searches = as_light + np.bincount(
        sent.node, np.repeat(as_light, np.diff(sent.start)), network.n
    )
    terrain = Terrain(ahead, behind, sent, received, find_landmarks(ahead, searches, solver.n_jobs))
    sources, sinks = _sizes(sent, pairs.first), _sizes(received, pairs.second)
    work = sources * np.minimum(sinks, SMALL_HUB * sources + sinks // 8)
    if solver.method == "exact":
        return _Job(_by_simplex, terrain, index, pairs, work)
    task = partial(_by_sinkhorn, gap=solver.gap, backend=solver.backend, directed=network.directed)
    return _Job(task, terrain, index, pairs, work)


def _sizes(measures: Measures, nodes: Array) -> Array:
    return (measures.start[nodes + 1] - measures.start[nodes]).astype(np.int64) + 1


def _room(terrain: Terrain, pairs: Pairs) -> tuple[int, int, int]:
    """The most sources, sinks and cells of any pair."""
    sources, sinks = _sizes(terrain.sent, pairs.first), _sizes(terrain.received, pairs.second)
    return int(sources.max()), int(sinks.max()), min(int((sources * sinks).max()), MAX_CELLS)


def _by_simplex(terrain: Terrain, pairs: Pairs) -> Costs:
    sources, sinks, cells = _room(terrain, pairs)
    scratch = new_scratch(terrain, sources, sinks, cells)
    simplex = new_workspace(sinks, min(sources, MAX_COLUMNS), cells)
    distances, costs = pairs.length.copy(), np.empty(len(pairs.length))
    table_costs(terrain, pairs.first, pairs.second, scratch, simplex, distances, costs)
    return Costs(distances, costs, costs)


def _by_sinkhorn(terrain: Terrain, pairs: Pairs, gap: float, backend: str, directed: bool) -> Costs:
    from graphw1.entropic.batch import solve_batch

    scratch, no_simplex = new_scratch(terrain, *_room(terrain, pairs)), new_workspace(0, 0, 0)
    distances, onward = pairs.length.copy(), np.empty(len(pairs.length))

    def problems() -> Iterator[tuple[Network, Array]]:
        for e in range(len(onward)):
            y, x, _ = pairs.pick(one := slice(e, e + 1))
            table_costs(terrain, y, x, scratch, no_simplex, distances[one], onward[one])
            yield _as_flow_problem(*last_table(scratch), directed)

    lower, upper = np.array([(c.lower, c.upper) for c in solve_batch(problems(), gap, backend)]).T
    return Costs(distances, onward + np.minimum(lower, upper), onward + upper)


def _as_flow_problem(
    cost: Array, demand: Array, supply: Array, directed: bool
) -> tuple[Network, Array]:
    """A table as a network, with an edge from every source to every sink."""
    cost, demand, supply = cost[demand > 0][:, supply > 0], demand[demand > 0], supply[supply > 0]
    head, tail = np.indices(cost.shape, np.int32).reshape(2, -1)
    head, length = head + len(supply), cost.ravel()
    if not len(length):
        return Network(0, tail, head, length, False), np.zeros(0)
    if directed:  # ways back, too long to be of use, make the network strongly connected
        tail, head = np.append(tail, head), np.append(head, tail)
        length = np.append(length, np.full(len(length), length.max()))
    network = Network(sum(cost.shape), tail, head, length, directed)
    return network, np.append(supply, -demand * (supply.sum() / demand.sum()))


def _solve_the_rest(graph: Graph, walk: Walk, pairs: Pairs, solver: Solver, costs: Costs) -> None:
    """Solve the pairs that fit no table as flows on the whole graph, in linear memory."""
    for e in np.flatnonzero(costs.distance == np.inf)[:1]:
        raise InfeasibleError(
            f"no path leads along the pair {_name(graph, pairs.first[e], pairs.second[e])}, "
            "so it has no curvature: leave it out of edges="
        )
    if len(rest := np.flatnonzero(np.isnan(costs.upper))):
        measures = walk.measures(network_of(graph))
        for e in rest:
            found = transport_across(graph, measures, pairs.first[e], pairs.second[e], solver)
            costs.lower[e], costs.upper[e] = found.lower, found.upper


def transport_across(
    graph: Graph, measures: tuple[Measures, Measures], x: int, y: int, solver: Solver
) -> Transport:
    """The transport on the whole graph from the measure of x to that of y."""
    try:
        problem = pose_masses(graph, measures[0].dense(x), measures[1].dense(y), None)
        return solve(problem, solver.method, solver.gap, solver.backend)
    except InfeasibleError:
        raise InfeasibleError(
            f"the kernel puts mass where no path leads from one measure of {_name(graph, x, y)} "
            "to the other: change those two rows, or leave the pair out with edges="
        ) from None


def _name(graph: Graph, x: int, y: int) -> str:
    return f"({graph.nodes.item(x)!r}, {graph.nodes.item(y)!r})"
