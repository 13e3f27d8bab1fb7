"""Flow-Sinkhorn's updates of the potential, in the log domain.

Arc i → j of length w carries ``z·exp((φ[i] − φ[j] − w)/γ)``.
"""

import math
from typing import NamedTuple

import numpy as np

from graphw1.graph.network import Adjacency
from graphw1.runtime.jit import Array, kernel, step


class Arcs(NamedTuple):
    outgoing: Adjacency
    incoming: Adjacency
    supply: Array  # in units of the reference flow z


@kernel
def plain_sweep(arcs: Arcs, phi: Array, gamma: float) -> Array:
    """Both KL projections: every node moves halfway to its balancing potential, all at once."""
    moved = np.empty(len(phi))
    for v in range(len(phi)):
        moved[v] = (phi[v] + _balancing_potential(arcs, phi, gamma, v)) / 2
    return moved


@kernel
def relaxed_sweep(arcs: Arcs, phi: Array, gamma: float, overshoot: float) -> None:
    """Balance the nodes one after another, in place, overshooting by at most γ."""
    for v in range(len(phi)):
        target = _balancing_potential(arcs, phi, gamma, v)
        phi[v] = target + min(max(overshoot * (target - phi[v]), -gamma), gamma)


@step
def _balancing_potential(arcs: Arcs, phi: Array, gamma: float, v: int) -> float:
    """The φ[v] at which outflow less inflow equals v's supply."""
    if arcs.outgoing.start[v] == arcs.outgoing.start[v + 1]:
        return phi[v]
    log_out = _log_sum(arcs.outgoing, phi, -1.0, gamma, v)
    log_in = _log_sum(arcs.incoming, phi, 1.0, gamma, v)
    shift = 0.0
    if arcs.supply[v] != 0:
        log_x = math.log(abs(arcs.supply[v])) - math.log(2.0) - (log_in + log_out) / 2
        shift = log_x + math.log(2.0) if log_x > 20 else math.asinh(math.exp(log_x))
    return gamma * ((log_in - log_out) / 2 + math.copysign(shift, arcs.supply[v]))


@step
def _log_sum(arcs: Adjacency, phi: Array, sign: float, gamma: float, v: int) -> float:
    top = -np.inf
    for k in range(arcs.start[v], arcs.start[v + 1]):
        top = max(top, sign * phi[arcs.neighbor[k]] - arcs.length[k])
    total = 0.0
    for k in range(arcs.start[v], arcs.start[v + 1]):
        exponent = (sign * phi[arcs.neighbor[k]] - arcs.length[k] - top) / gamma
        if exponent > -40:
            total += math.exp(exponent)
    return top / gamma + math.log(total)
