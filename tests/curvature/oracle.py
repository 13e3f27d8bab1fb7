"""Curvature the slow way: all distances by SciPy, and a dense transport by POT for each pair."""

from fractions import Fraction

import networkx as nx
import numpy as np
import ot
from scipy.sparse import csgraph


def length_matrix(graph):
    lengths = np.full((graph.n_nodes,) * 2, np.inf)
    u, v = graph.edges.T
    lengths[u, v] = graph.lengths
    return lengths if graph.directed else np.minimum(lengths, lengths.T)


def all_distances(graph):
    return csgraph.dijkstra(csgraph.csgraph_from_dense(length_matrix(graph), null_value=np.inf))


def spread(lengths, measure, power):
    if measure == "uniform":
        return np.ones(len(lengths))
    if measure == "exponential":
        return np.exp(lengths.min() ** power - lengths**power)
    return 1 / lengths if lengths.all() else (lengths == 0) * 1.0


def lazy_measure(lengths, x, alpha, measure, power):
    masses, near = np.zeros(len(lengths)), np.isfinite(lengths[x])
    if not isinstance(measure, str):
        masses += measure[x]
    elif near.any():
        masses[near] = spread(lengths[x, near], measure, power)
    else:
        masses[x] = 1.0
    masses *= (1 - alpha) / masses.sum()
    masses[x] += alpha
    return masses


def slow_curvature(graph, alpha=0.5, measure="uniform", power=2, pairs=None):
    lengths, distance, values = length_matrix(graph), all_distances(graph), []
    for x, y in graph.edges if pairs is None else pairs:
        a = lazy_measure(lengths.T, x, alpha, measure, power)
        b = lazy_measure(lengths, y, alpha, measure, power)
        cost = ot.emd2(a[a > 0], b[b > 0], distance[np.ix_(a > 0, b > 0)])
        values.append(1 - cost / distance[x, y] if distance[x, y] else 0.0)
    return np.array(values)


def rational_curvature(graph, x, y, alpha, measure):
    """An edge's curvature without any rounding, for the uniform or the inverse-length measure."""
    arcs = nx.DiGraph()
    for (u, v), length in zip(graph.edges.tolist(), graph.lengths.tolist(), strict=True):
        arcs.add_edge(u, v, weight=Fraction(length))
    if not graph.directed:
        arcs = arcs.to_undirected().to_directed()
    demand = dict.fromkeys(arcs, Fraction(0))
    for v, around, sign in ((x, arcs.pred[x], -1), (y, arcs.succ[y], 1)):
        weights = {u: 1 / arc["weight"] ** (measure != "uniform") for u, arc in around.items()}
        moving = 1 - Fraction(alpha) if weights else 0
        demand[v] += sign * (1 - moving)
        for u, weight in weights.items():
            demand[u] += sign * moving * weight / sum(weights.values())
    nx.set_node_attributes(arcs, demand, "demand")
    distance = nx.dijkstra_path_length(arcs, x, y)
    scale = 2**200  # the simplex wants whole lengths
    for _, _, arc in arcs.edges(data=True):
        arc["weight"] = int(arc["weight"] * scale)
    return float(1 - nx.network_simplex(arcs)[0] / (distance * scale))
