"""Find communities: validate, reshape the graph by its curvature, and cut it."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from graphw1.community.hierarchy import build_hierarchy
from graphw1.community.partition import Partition, largest_first
from graphw1.curvature.flow import ricci_flow
from graphw1.errors import InputError, check_choice, check_count
from graphw1.graph.convert import as_graph
from graphw1.graph.graph import network_of
from graphw1.graph.network import Network
from graphw1.graph.weights import WeightAs
from graphw1.runtime.jit import Array


def communities(
    graph: Any,
    *,
    method: str = "ricci-flow",
    n_communities: int | None = None,
    n_jobs: int = -1,
    client: Any = None,
    progress: bool = True,
    weight: Hashable | None = None,
    weight_as: WeightAs = "length",
) -> Partition:
    """Divide the nodes into communities, by cutting the edges that Ricci flow stretches."""
    check_choice("method", method, ("ricci-flow",))
    graph = as_graph(graph, weight=weight, weight_as=weight_as, directed=False)
    network = network_of(graph)
    counts = np.arange(network.n_components, network.n + 1)
    if n_communities is not None and check_count("n_communities", n_communities) not in counts:
        raise InputError(f"n_communities must be from {counts[0]} to {counts[-1]}")
    flow = ricci_flow(graph, iterations=15, n_jobs=n_jobs, client=client, progress=progress)
    hierarchy = build_hierarchy(network.with_lengths(flow.lengths))
    if n_communities is None:
        cuts = map(hierarchy.cut, counts[:: len(counts) // 500 + 1])
        labels = max(cuts, key=lambda cut: _modularity(network, cut))
    else:
        labels = hierarchy.cut(n_communities)
    return Partition(largest_first(labels), _modularity(network, labels), graph, hierarchy)


def _modularity(network: Network, labels: Array) -> float:
    if not network.m:
        return 0.0
    ends = labels[network.tail], labels[network.head]
    shares = np.bincount(np.append(*ends)) / (2 * network.m)
    return float(np.mean(ends[0] == ends[1]) - shares @ shares)
