"""The entropic dual of one flow problem, and the steps that climb it."""

import approx_chol
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg

from graphw1.entropic.sweeps import Arcs, plain_sweep, relaxed_sweep
from graphw1.errors import InputError
from graphw1.graph.certificate import dot
from graphw1.graph.network import Network
from graphw1.runtime.jit import Array


class Engine:
    """A problem rescaled to mean length 1 and reference flow 1."""

    def __init__(self, network: Network, supply: Array) -> None:
        _check_strongly_connected(network)
        self.length_unit = float(network.length.mean()) or 1.0
        self.mass_unit = float(np.abs(supply).sum()) / 2 / network.m
        self.network = network.with_lengths(network.length / self.length_unit)
        self.supply = supply / self.mass_unit
        self.arcs = Arcs(self.network.outgoing, self.network.incoming, self.supply)

    def arc_flows(self, phi: Array, gamma: float) -> tuple[Array, Array]:
        """The flows along and against each edge."""
        network = self.network
        fall = phi[network.tail] - phi[network.head]
        along = np.exp(np.minimum((fall - network.length) / gamma, 300))
        if network.directed:
            return along, np.zeros(network.m)
        return along, np.exp(np.minimum((-fall - network.length) / gamma, 300))

    def dual(self, phi: Array, gamma: float) -> float:
        along, against = self.arc_flows(phi, gamma)
        count = self.network.m * (1 if self.network.directed else 2)
        return dot(phi, self.supply) - gamma * float(along.sum() + against.sum() - count)

    def residual(self, phi: Array, gamma: float) -> float:
        """The unbalanced share of the moved mass."""
        along, against = self.arc_flows(phi, gamma)
        left = self.supply - self.network.divergence(along - against)
        return float(np.abs(left).sum()) / (2 * self.network.m)

    def plain_sweep(self, phi: Array, gamma: float) -> Array:
        return plain_sweep(self.arcs, phi, gamma)

    def relax(self, phi: Array, gamma: float, sweeps: int) -> Array:
        phi = phi.copy()
        for left in reversed(range(sweeps)):
            relaxed_sweep(self.arcs, phi, gamma, 0.5 if left else 0.0)
        return phi

    def newton_step(self, phi: Array, gamma: float) -> Array:
        """A damped Newton step. The Hessian is the Laplacian weighted by the flows."""
        along, against = self.arc_flows(phi, gamma)
        gradient = self.supply - self.network.divergence(along - against)
        direction = gamma * self._solve_laplacian(along + against, gradient)
        value = self.dual(phi, gamma)
        for halvings in range(30):
            trial = phi + direction / 2**halvings
            if self.dual(trial, gamma) >= value - 1e-14 * abs(value):
                return trial
        return phi

    def _solve_laplacian(self, weight: Array, right: Array) -> Array:
        network = self.network
        weight = np.maximum(weight, 1e-9 * max(weight.max(), 1.0))
        half = sparse.csr_array((weight, (network.tail, network.head)), (network.n, network.n))
        both = half + half.T
        laplacian = (sparse.diags_array(both.sum(axis=1)) - both).tocsr()
        size = network.component_sums(np.ones(network.n))
        right = right - (network.component_sums(right) / size)[network.component]
        return cg(laplacian, right, rtol=0.05, maxiter=50, M=approx_chol.factorize(laplacian))[0]


def _check_strongly_connected(network: Network) -> None:
    if not network.directed:
        return
    arcs = sparse.csr_array((np.ones(network.m), (network.tail, network.head)), (network.n,) * 2)
    count, _ = connected_components(arcs, connection="strong")
    if count > network.n_components:
        raise InputError(
            f"flow-Sinkhorn needs a directed graph to be strongly connected, and this one has "
            f"{count} strong components: use method='exact', or pass penalty="
        )
