"""W1 between the measures of two nodes, for any lengths: find the distances, then transport.

Mass goes from the measure of the `light` node y to that of the `hub` x. After shared mass is
cancelled, the table has a column for each source and a row for each sink. A path through x is at
hand, so the search from a source looks only for *shortcuts*, wherever in the graph they run.

Two things keep it short. It stops at landmarks. And one search backwards from all the sinks, shared
by the pairs of a hub, shows which nodes are too far from every sink to be on a shortcut.

At a large hub, a sink gets a row only when a shortcut reaches it. The others take their mass from
x, so a single row stands for them all.
"""

from typing import NamedTuple

import numpy as np

from graphw1.curvature.frontier import Frontier, new_frontier, offer, radius, reset, settle
from graphw1.curvature.landmarks import Landmarks
from graphw1.curvature.measures import Measures
from graphw1.exact.bipartite.prices import Prices, Shape, lay_out, set_cost
from graphw1.exact.bipartite.solve import Workspace, new_workspace, solve_bipartite
from graphw1.graph.network import Adjacency
from graphw1.runtime.jit import Array, int64, kernel, step, uint32
from graphw1.runtime.lanes import LANES, aligned, lesser, load, store
from graphw1.runtime.loops import few

SMALL_HUB = 16  # sinks for each source, up to which every sink gets a row
MAX_COLUMNS = 2**12
_VIEWS = 2**18  # distances from landmarks to sinks that are kept at hand

# The counters of a Table: those of the hub, and those of the pair.
_HUB, _VISIT, _SINKS, _CREDIT, _VIEWED = range(5)
_ROWS, _MOST_ROWS, _COLUMNS, _ALL_LISTED, _IN_ORDER, _OVERFLOW = range(5, 11)


class Terrain(NamedTuple):
    """The graph and its measures, turned so that mass moves ahead from light nodes to hubs."""

    ahead: Adjacency
    behind: Adjacency
    sent: Measures
    received: Measures
    landmarks: Landmarks


class Sinks(NamedTuple):
    """The nodes of the present hub's measure. The hub itself has place 0."""

    place: Array  # by node, or -1
    node: Array  # this and the rest are by place
    mass: Array
    depth: Array  # the distance from the hub
    left: Array  # the mass that the present pair does not cancel
    row: Array  # in the present table, or -1
    moment: Array  # one number: the sum of mass × depth
    views: Array  # the distances to the sinks from some landmarks, side by side
    viewed: Array  # by landmark: the last visit to a hub that viewed it, and where its view starts


class Table(NamedTuple):
    """The transport problem of the present pair. Row 0 is the hub, and column 0 the light node."""

    shortcut: Array  # by column, then row: the shortest way found so far
    place: Array  # by row
    demand: Array  # by row
    wanting: Array  # the rows with any demand
    source: Array  # by column
    supply: Array  # by column
    to_hub: Array  # by column: the shortest way to the hub found so far
    tally: Array


class Scratch(NamedTuple):
    sinks: Sinks
    table: Table
    simplex: Workspace
    forward: Frontier
    backward: Frontier  # a label is the least, over the sinks, of distance to it less its depth


def new_scratch(terrain: Terrain, sources: int, sinks: int, cells: int) -> Scratch:
    """Room for pairs whose measures have up to so many nodes, and tables of up to `cells`."""
    n_landmarks, n = terrain.landmarks.distance.shape
    place, row = np.full(n, -1, np.int32), np.full(sinks, -1, np.int32)
    node, row_place, wanting = np.empty((3, sinks), np.uint32)
    mass, depth, left, demand = np.empty((4, sinks))
    source, (supply, to_hub) = np.empty(sources, np.int64), np.empty((2, sources))
    views, viewed = np.empty(_VIEWS + sinks + LANES), np.full((n_landmarks, 2), -1)
    shortcut = aligned(cells + LANES * min(sources, MAX_COLUMNS))
    tally = np.zeros(11, np.int64)
    tally[_HUB] = -1
    return Scratch(
        Sinks(place, node, mass, depth, left, row, np.zeros(1), views, viewed),
        Table(shortcut, row_place, demand, wanting, source, supply, to_hub, tally),
        new_workspace(sinks, min(sources, MAX_COLUMNS), len(shortcut)),
        new_frontier(n),
        new_frontier(n),
    )


def start_afresh(scratch: Scratch) -> None:
    """Forget the present hub, so that no result depends on the pairs that came before."""
    scratch.table.tally[_HUB] = -1


def last_table(scratch: Scratch) -> tuple[Array, Array, Array]:
    """The costs, the demands and the supplies of the last pair."""
    table = scratch.table
    rows, columns = table.tally[_ROWS], table.tally[_COLUMNS]
    stride = columns + -columns % LANES
    cost = scratch.simplex.prices.cost[: rows * stride].reshape(rows, stride)[:, :columns]
    return cost, table.demand[:rows], table.supply[:columns]


@kernel
def table_costs(
    terrain: Terrain,
    lights: Array,
    hubs: Array,
    scratch: Scratch,
    solving: bool,
    distances: Array,
    costs: Array,
) -> None:
    """Lower `distances` to the true ones, and fill `costs` with W1. Equal hubs must be adjacent.

    A cost is NaN where the table would be too large, or some source cannot reach some sink. Unless
    `solving`, the table is left unsolved and its cost left out.
    """
    table = scratch.table
    for e in range(len(hubs)):
        if table.tally[_HUB] != hubs[e]:
            _enter(terrain, scratch, hubs[e])
        _cancel(terrain.sent, scratch.sinks, table, lights[e])
        _list_first_rows(scratch.sinks, table)
        for column in range(table.tally[_COLUMNS]):
            table.to_hub[column] += table.to_hub[0] if column else distances[e]
            _search(terrain, scratch, column)
        distances[e] = table.to_hub[0]
        costs[e] = _onward_cost(scratch.sinks, table)
        shape = _enter_costs(scratch.sinks, table, scratch.simplex.prices)
        cancelled = _restore(terrain.sent, scratch.sinks, lights[e])
        if not table.tally[_ALL_LISTED]:
            costs[e] -= cancelled
        if solving:
            demand, supply = table.demand[: shape.rows], table.supply[: shape.columns]
            costs[e] += solve_bipartite(scratch.simplex, shape, demand, supply)


@step
def _enter(terrain: Terrain, scratch: Scratch, x: int) -> None:
    """Make x the present hub."""
    sinks, tally, measures = scratch.sinks, scratch.table.tally, terrain.received
    for k in range(tally[_SINKS]):
        sinks.place[sinks.node[k]] = -1
    first, size = measures.start[x] - 1, measures.start[x + 1] - measures.start[x] + 1
    for k in range(size):
        v = int64(measures.node[first + k]) if k else x
        sinks.place[v], sinks.node[k] = k, v
        sinks.mass[k] = sinks.left[k] = measures.mass[first + k] if k else measures.stay[x]
        sinks.depth[k] = measures.reach[first + k] if k else 0.0
    tally[_HUB], tally[_SINKS], tally[_CREDIT], tally[_VIEWED] = x, size, 0, 0
    tally[_VISIT] += 1
    _measure_depths(terrain, sinks, scratch.forward, size)
    reset(scratch.backward)
    sinks.moment[0] = 0.0
    for k in range(size):
        offer(scratch.backward, int64(sinks.node[k]), -sinks.depth[k])
        sinks.moment[0] += sinks.mass[k] * sinks.depth[k]


@step
def _measure_depths(terrain: Terrain, sinks: Sinks, search: Frontier, size: int) -> None:
    """Lower the sinks' depths to their true distances from the hub."""
    arcs, landmarks = terrain.ahead, terrain.landmarks
    deepest, unsettled = _deepest(sinks, size), size
    offer(search, int64(sinks.node[0]), 0.0)
    while unsettled and radius(search) < deepest:
        u = settle(search)
        here, k = search.label[u], sinks.place[u]
        if k >= 0:
            sinks.depth[k], unsettled = min(sinks.depth[k], here), unsettled - 1
        if landmarks.row[u] >= 0:
            beyond = landmarks.distance[landmarks.row[u]]
            for k in range(size):
                sinks.depth[k] = min(sinks.depth[k], here + beyond[sinks.node[k]])
            deepest = _deepest(sinks, size)
            continue
        for a in range(arcs.start[u], arcs.start[u + 1]):
            if here + arcs.length[a] < deepest:
                offer(search, int64(arcs.neighbor[a]), here + arcs.length[a])
    reset(search)


@step
def _deepest(sinks: Sinks, size: int) -> float:
    deepest = 0.0
    for k in range(size):
        deepest = max(deepest, sinks.depth[k])
    return deepest


@step
def _cancel(sent: Measures, sinks: Sinks, table: Table, y: int) -> None:
    """Start a table, with a column for y and for each node that has more mass than it needs."""
    first, columns = sent.start[y] - 1, 0
    for i in range(sent.start[y + 1] - first):
        v, mass = (int64(sent.node[first + i]), sent.mass[first + i]) if i else (y, sent.stay[y])
        k = sinks.place[v]
        if k >= 0:
            sinks.left[k], mass = max(sinks.mass[k] - mass, 0.0), max(mass - sinks.mass[k], 0.0)
        table.source[columns], table.supply[columns] = v, mass
        table.to_hub[columns] = sent.reach[first + i] if i else 0.0
        columns += mass > 0 or i == 0
    table.tally[_OVERFLOW] = columns > MAX_COLUMNS
    table.tally[_COLUMNS] = 1 if columns > MAX_COLUMNS else columns


@step
def _list_first_rows(sinks: Sinks, table: Table) -> None:
    """Give a row to every sink of a small hub, in order, or else to the hub alone."""
    tally, count, columns = table.tally, table.tally[_SINKS], table.tally[_COLUMNS]
    most = min(count + LANES - 1, len(table.shortcut) // columns)
    tally[_ROWS], tally[_ALL_LISTED], tally[_MOST_ROWS] = 0, 0, most - most % LANES
    tally[_IN_ORDER] = count <= min(SMALL_HUB * columns, tally[_MOST_ROWS])
    _list(sinks, table, int64(0), count if tally[_IN_ORDER] else int64(1))


@step
def _list(sinks: Sinks, table: Table, first: int, stop: int) -> None:
    """Give a row to each sink from place `first` to `stop` that has none."""
    rows = table.tally[_ROWS]
    for k in range(first, stop):
        if rows == table.tally[_MOST_ROWS]:
            table.tally[_OVERFLOW] |= sinks.row[k] < 0
        elif sinks.row[k] < 0:
            sinks.row[k], table.place[rows], rows = rows, k, rows + 1
    for column in few(table.tally[_COLUMNS]):
        fresh = table.shortcut[column * table.tally[_MOST_ROWS] + table.tally[_ROWS] :]
        for row in range(rows - table.tally[_ROWS]):
            fresh[row] = np.inf
    table.tally[_ROWS] = rows
    table.tally[_ALL_LISTED] |= stop - first == table.tally[_SINKS]


@step
def _search(terrain: Terrain, scratch: Scratch, column: int) -> None:
    """Enter in the table every shortcut from a column's source."""
    sinks, table, _, forward, backward = scratch
    arcs, landmarks = terrain.ahead, terrain.landmarks
    offer(forward, table.source[column], 0.0)
    while radius(forward) < np.inf:
        u = settle(forward)
        here, k = forward.label[u], int64(sinks.place[u])
        if k == 0:
            table.to_hub[column] = min(table.to_hub[column], here)
        elif here + min(backward.label[u], radius(backward)) >= table.to_hub[column]:
            continue
        elif landmarks.row[u] >= 0:
            _read_view(sinks, table, column, here, _view(landmarks, sinks, table.tally, u))
        else:
            if k > 0:
                _note(sinks, table, column, k, here)
            _widen(terrain.behind, backward, table.tally, int64(arcs.start[u + 1] - arcs.start[u]))
            _relax(arcs, forward, backward, u, table.to_hub[column])
    reset(forward)


@step
def _relax(arcs: Adjacency, forward: Frontier, backward: Frontier, u: int, to_hub: float) -> None:
    """Offer the neighbours of u that may still lie on a shortcut."""
    here, unknown = forward.label[u], radius(backward)
    for a in range(arcs.start[u], arcs.start[u + 1]):
        v, reach = int64(arcs.neighbor[a]), here + arcs.length[a]
        if reach + min(backward.label[v], unknown) < to_hub:
            offer(forward, v, reach)


@step
def _widen(arcs: Adjacency, backward: Frontier, tally: Array, work: int) -> None:
    """Let the backward search scan as many arcs as the forward searches have."""
    tally[_CREDIT] += work + 1
    while radius(backward) < np.inf:
        u = int64(backward.heap.node[0])
        if arcs.start[u + 1] - arcs.start[u] >= tally[_CREDIT]:
            break
        tally[_CREDIT] -= arcs.start[u + 1] - arcs.start[u] + 1
        settle(backward)
        for a in range(arcs.start[u], arcs.start[u + 1]):
            offer(backward, int64(arcs.neighbor[a]), backward.label[u] + arcs.length[a])


@step
def _note(sinks: Sinks, table: Table, column: int, k: int, distance: float) -> None:
    if distance < table.to_hub[column] + sinks.depth[k]:
        _list(sinks, table, k, k + 1)
        if sinks.row[k] >= 0:
            cell = column * table.tally[_MOST_ROWS] + sinks.row[k]
            table.shortcut[cell] = min(table.shortcut[cell], distance)


@step
def _view(landmarks: Landmarks, sinks: Sinks, tally: Array, u: int) -> int:
    """Where in `views` the distances from landmark u to the sinks start.

    They lie scattered over the landmark's row, so they are gathered only once for each hub.
    """
    row = landmarks.row[u]
    if sinks.viewed[row, 0] != tally[_VISIT]:
        first = sinks.viewed[row, 1] = tally[_VIEWED]
        for k in few(tally[_SINKS]):
            sinks.views[uint32(first + k)] = landmarks.distance[uint32(row), sinks.node[k]]
        if first + tally[_SINKS] <= _VIEWS:
            sinks.viewed[row, 0], tally[_VIEWED] = tally[_VISIT], first + tally[_SINKS]
    return sinks.viewed[row, 1]


@step
def _read_view(sinks: Sinks, table: Table, column: int, here: float, first: int) -> None:
    """Enter the paths through a landmark, which is at the distance `here` from the source."""
    if not table.tally[_ALL_LISTED]:
        _list(sinks, table, int64(0), table.tally[_SINKS])
    table.to_hub[column] = min(table.to_hub[column], here + sinks.views[first])
    view, known = sinks.views[first:], table.shortcut[column * table.tally[_MOST_ROWS] :]
    if table.tally[_IN_ORDER]:
        for row in few(table.tally[_ROWS], LANES):
            store(known, row, lesser(load(view, row) + here, load(known, row)))
    else:
        for row in few(table.tally[_ROWS]):
            known[row] = min(known[row], here + view[table.place[row]])


@step
def _onward_cost(sinks: Sinks, table: Table) -> float:
    """Let the hub's row stand for the sinks without one.

    Returns the cost from the hub onward to those sinks, counting cancelled mass too. For a table
    that cannot be used it returns NaN, and takes the rows away.
    """
    onward, spare, dearest = sinks.moment[0], 0.0, 0.0
    for column in few(table.tally[_COLUMNS]):
        spare += table.supply[column]
        dearest = max(dearest, table.to_hub[column])
    for row in few(table.tally[_ROWS]):
        k = table.place[row]
        sinks.row[k], table.demand[row] = -1, sinks.left[k]
        onward, spare = onward - table.demand[row] * sinks.depth[k], spare - table.demand[row]
    if table.tally[_OVERFLOW] or not dearest + sinks.moment[0] < np.inf:
        table.tally[_ROWS] = 0
        return np.nan
    if table.tally[_ALL_LISTED]:
        return 0.0
    table.demand[0] += max(spare, 0.0)
    return onward


@step
def _enter_costs(sinks: Sinks, table: Table, prices: Prices) -> Shape:
    """Price each cell at its shortcut or at the path through the hub, whichever is shorter.

    Rows that want no mass are left out.
    """
    count, stride = int64(0), table.tally[_MOST_ROWS]
    for row in few(table.tally[_ROWS]):
        table.wanting[count], table.demand[count] = row, table.demand[row]
        count += table.demand[row] > 0
    shape, table.tally[_ROWS] = lay_out(prices, count, table.tally[_COLUMNS]), count
    for i in few(shape.rows):
        row = table.wanting[i]
        depth = sinks.depth[table.place[row]]
        for column in few(shape.columns):
            shortcut = table.shortcut[np.uint64(column * stride + row)]
            set_cost(prices, shape, i, column, min(shortcut, table.to_hub[column] + depth))
    return shape


@step
def _restore(sent: Measures, sinks: Sinks, y: int) -> float:
    """Give the sinks back the mass that y's measure cancelled. Returns its sum of mass × depth."""
    moment = 0.0
    for i in range(sent.start[y] - 1, sent.start[y + 1]):
        k = sinks.place[int64(sent.node[i]) if i >= sent.start[y] else y]
        if k >= 0:
            moment += (sinks.mass[k] - sinks.left[k]) * sinks.depth[k]
            sinks.left[k] = sinks.mass[k]
    return moment
