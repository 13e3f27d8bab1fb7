"""A cheap sketch of distributions: their mean distances to a few nodes."""

import numpy as np

from graphw1.graph.paths import distances_from
from graphw1.pairwise.collection import Collection
from graphw1.runtime.jit import Array

_LANDMARKS = 32


def landmark_potentials(collection: Collection) -> Array:
    """A row for each landmark: the distance to it, which is a potential, and zero at the ground.

    Each landmark is the node with mass that is farthest from those before it.
    """
    network = collection.network
    used = np.flatnonzero(np.bincount(collection.rows.node, minlength=network.n))
    potentials = np.zeros((max(1, min(_LANDMARKS, len(used))), network.n))
    remoteness = np.full(len(used), np.inf)
    for potential in potentials[: len(used)]:
        distance, _ = distances_from(network.incoming, used[remoteness.argmax()])
        remoteness = np.minimum(remoteness, distance[used])
        np.minimum(distance, distance[np.isfinite(distance)].max(), out=potential)
    return potentials if collection.penalty is None else potentials - potentials[:, -1:]
