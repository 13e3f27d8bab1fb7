"""Flow-Sinkhorn's schedule: lower γ in stages, until a given γ or a certified gap."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphw1.entropic.bounds import feasible_flow, lipschitz_potential
from graphw1.entropic.engine import Engine
from graphw1.graph.certificate import Certificate, certify, dot
from graphw1.graph.network import Network
from graphw1.runtime.jit import Array


class EntropicFlow(NamedTuple):
    flow: Array
    potential: Array
    cost: float
    objective: float
    residual: float
    history: Array


def solve_at(
    network: Network, supply: Array, gamma: float, *, accelerate: bool, tol: float, max_iter: int
) -> EntropicFlow:
    """The entropic flow at `gamma`, until at most the share `tol` of the mass is unbalanced."""
    if not supply.any():
        return EntropicFlow(np.zeros(network.m), np.zeros(network.n), 0.0, 0.0, 0.0, np.zeros(0))
    engine = Engine(network, supply)
    gamma, phi = gamma / engine.length_unit, np.zeros(network.n)
    if accelerate and gamma < 1:
        count = int(np.ceil(np.log2(2 / gamma)))
        *_, (phi, _) = _stages(engine, gamma * 2.0**count, count + 1)
    history: list[float] = []
    while (residual := engine.residual(phi, gamma)) > tol and len(history) < max_iter:
        phi = _improve(engine, phi, gamma) if accelerate else engine.plain_sweep(phi, gamma)
        history.append(engine.dual(phi, gamma))
    along, against = engine.arc_flows(phi, gamma)
    unit = engine.length_unit * engine.mass_unit
    return EntropicFlow(
        (along - against) * engine.mass_unit,
        phi * engine.length_unit,
        dot(engine.network.length, along + against) * unit,
        engine.dual(phi, gamma) * unit,
        residual,
        np.array(history) * unit,
    )


def solve_to_gap(network: Network, supply: Array, tol: float) -> Certificate:
    """Halve γ until the best bounds seen agree to `tol`, or γ can shrink no further."""
    flow, potential = np.zeros(network.m), np.zeros(network.n)
    if not supply.any():
        return Certificate(flow, potential, 0.0, 0.0)
    engine = Engine(network, supply)
    lower, upper, previous = 0.0, np.inf, np.zeros(network.n)
    for phi, gamma in _stages(engine, 2.0, 32):
        along, against = engine.arc_flows(phi, gamma)
        routed = feasible_flow(network, supply, (along - against) * engine.mass_unit)
        if (cost := dot(network.length, np.abs(routed))) < upper:
            flow, upper = routed, cost
        envelope = lipschitz_potential(network, supply, (2 * phi - previous) * engine.length_unit)
        if (value := dot(envelope, supply)) > lower:
            potential, lower = envelope, value
        if upper - lower <= 0.999 * tol * upper:
            break
        previous = phi
    return certify(network, supply, flow, potential)


def _stages(engine: Engine, gamma: float, count: int) -> Iterator[tuple[Array, float]]:
    """Nearly optimal potentials at `gamma`, half of it, and so on."""
    phi = previous = np.zeros(engine.network.n)
    for _ in range(count):
        starts = [engine.relax(phi + f * (phi - previous), gamma, 3) for f in (0, 0.25, 0.5)]
        previous, phi = phi, starts[int(np.argmax([engine.dual(x, gamma) for x in starts]))]
        for _ in range(60):
            if engine.residual(phi, gamma) < 1e-3:
                break
            phi = _improve(engine, phi, gamma)
        yield phi, gamma
        gamma /= 2


def _improve(engine: Engine, phi: Array, gamma: float) -> Array:
    return engine.relax(engine.newton_step(phi, gamma), gamma, 2)
