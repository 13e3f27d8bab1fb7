"""Feasible flows that respect directions, on trees of shortest paths."""

import numpy as np

from graphw1.graph.forest import hang, route
from graphw1.graph.network import Network
from graphw1.graph.paths import distances_from
from graphw1.runtime.jit import Array


def route_along_arcs(network: Network, supply: Array, roots: Array) -> Array:
    """Gather all surplus at the roots and deal it out again. Components must be strong."""
    flow = np.zeros(network.m)
    for arcs, side in ((network.incoming, np.maximum), (network.outgoing, np.minimum)):
        _, via = distances_from(arcs, roots)
        forest = hang(network.n, network.tail, network.head, via[via >= 0], roots)
        flow += route(network, forest, side(supply, 0.0))
    return flow
