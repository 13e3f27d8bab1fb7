"""Good first trees for the simplex method."""

import numpy as np

from graphw1.exact.coarsen import coarsen
from graphw1.exact.simplex import optimize
from graphw1.graph.forest import Forest, hang
from graphw1.graph.network import Network
from graphw1.graph.paths import distances_from
from graphw1.runtime.jit import Array

_SMALL = 200


def first_forest(network: Network, units: Array, roots: Array) -> Forest:
    """The optimal forest of a coarser network if that resembles this one, else shortest paths."""
    if network.m + len(roots) == network.n:
        edges = np.arange(network.m, dtype=np.int32)
    elif (
        network.n - len(roots) > _SMALL and (level := coarsen(network)).network.m < 0.7 * network.m
    ):
        coarse, coarse_roots = level.network, level.cluster[roots]
        coarse_units = np.zeros(coarse.n, np.int64)
        np.add.at(coarse_units, level.cluster, units)
        best, _ = optimize(coarse, coarse_units, first_forest(coarse, coarse_units, coarse_roots))
        edges = np.concatenate([level.inner, level.bridge[best]])
    else:
        _, via = distances_from(network.incident, roots)
        edges = via[via >= 0]
    return hang(network.n, network.tail, network.head, edges, roots)
