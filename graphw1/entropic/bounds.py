"""Bounds on the unregularised distance from any iterate."""

import numpy as np

from graphw1.graph.certificate import dot, envelope_above, envelope_below
from graphw1.graph.forest import heaviest_nodes, route, spanning_forest
from graphw1.graph.network import Network
from graphw1.graph.trees import route_along_arcs
from graphw1.runtime.jit import Array


def feasible_flow(network: Network, supply: Array, flow: Array) -> Array:
    """`flow`, with what it leaves unbalanced routed along its heaviest edges."""
    roots = heaviest_nodes(network, supply)
    forest = spanning_forest(network, -np.abs(flow), roots)
    off_tree = flow.copy()
    off_tree[forest.edge[forest.order]] = 0.0
    flow = off_tree + route(network, forest, supply - network.divergence(off_tree))
    if network.directed and flow.min() < 0:
        flow = np.maximum(flow, 0.0)
        flow += route_along_arcs(network, supply - network.divergence(flow), roots)
    return flow


def lipschitz_potential(network: Network, supply: Array, phi: Array) -> Array:
    """The better of the two Lipschitz envelopes of `phi`."""
    envelopes = envelope_below(network, phi), envelope_above(network, phi)
    return max(envelopes, key=lambda potential: dot(potential, supply))
