"""Regularised transport with a full cost matrix, and its relatives.

Every solver here climbs a concave dual by fitting two potentials in turn (`ascent`). They differ
in the law that turns potentials into mass (`divergences`), and in how they store the problem.
"""

from graphw1.dense.bregman import BregmanSolution, bregman_projections
from graphw1.dense.bridge import Bridge, schrodinger_bridge
from graphw1.dense.derivatives import Gradients, differentiate_iterates
from graphw1.dense.divergences import Divergence
from graphw1.dense.generalized import ScaledTable, generalized_sinkhorn
from graphw1.dense.transport import DenseTransport, sinkhorn, sinkhorn_divergence

__all__ = [
    "BregmanSolution",
    "Bridge",
    "DenseTransport",
    "Divergence",
    "Gradients",
    "ScaledTable",
    "bregman_projections",
    "differentiate_iterates",
    "generalized_sinkhorn",
    "schrodinger_bridge",
    "sinkhorn",
    "sinkhorn_divergence",
]
