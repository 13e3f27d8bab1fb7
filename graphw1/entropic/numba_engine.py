"""The compiled backend: a fused sweep, and an approximate Cholesky preconditioner."""

import math

import numpy as np

from graphw1.entropic.cholesky import factorize, substitute, twin_arcs
from graphw1.entropic.engine import ArcLists, Engine, Operator, arc_lists
from graphw1.entropic.stack import Stack
from graphw1.runtime.jit import Array, kernel, step


class NumbaEngine(Engine):
    cg_rounds, cg_round_length = 200, 1

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack, np)
        self.nodes, self.edges = stack.nodes, stack.edges
        self._arcs = arc_lists(stack.network)
        self._twin = twin_arcs(stack.network.incident)

    def balancing_shift(self, log_flow: Array, supply: Array) -> Array:
        shift = np.zeros(len(supply))
        _balance_nodes(self._arcs, log_flow.ravel(), supply, shift)
        return shift

    def divergence(self, flow: Array) -> Array:
        return self.stack.network.divergence(flow)

    def laplacian(self, conductance: Array) -> Operator:
        network = self.stack.network

        def multiply(potential: Array) -> Array:
            outflow = np.zeros(network.n)
            _drive(network.tail, network.head, conductance, potential, outflow)
            return outflow

        return multiply

    def preconditioner(self, conductance: Array) -> Operator:
        factor = factorize(self.stack.network.incident, self._twin, conductance)

        def precondition(outflow: Array) -> Array:
            potential = outflow.copy()
            substitute(factor, potential)
            return potential

        return precondition


@kernel
def _drive(tail: Array, head: Array, conductance: Array, potential: Array, outflow: Array) -> None:
    for e in range(len(tail)):
        flow = conductance[e] * (potential[tail[e]] - potential[head[e]])
        outflow[tail[e]] += flow
        outflow[head[e]] -= flow


@kernel
def _balance_nodes(arcs: ArcLists, log_flow: Array, supply: Array, shift: Array) -> None:
    """Solve ``outflow·exp(shift) − inflow·exp(−shift) = supply`` at each node that has arcs."""
    for v in range(len(supply)):
        if arcs.out_start[v] == arcs.out_start[v + 1]:
            continue
        log_out = _log_sum(arcs.out_start, arcs.out_arc, log_flow, v)
        log_in = _log_sum(arcs.in_start, arcs.in_arc, log_flow, v)
        shift[v] = _balance(log_out, log_in, supply[v])


@step
def _balance(log_out: float, log_in: float, supply: float) -> float:
    if supply == 0:
        return (log_in - log_out) / 2
    log_supply = math.log(abs(supply))
    log_ratio = log_supply - (log_in + log_out) / 2
    if log_ratio > 20:  # one side is negligible, and its huge logarithm would only add rounding
        return log_supply - log_out if supply > 0 else log_in - log_supply
    return (log_in - log_out) / 2 + math.copysign(math.asinh(math.exp(log_ratio) / 2), supply)


@step
def _log_sum(start: Array, arc: Array, log_flow: Array, v: int) -> float:
    top = -np.inf
    for k in range(start[v], start[v + 1]):
        if log_flow[arc[k]] > top:
            top = log_flow[arc[k]]
    total = 0.0
    for k in range(start[v], start[v + 1]):
        if log_flow[arc[k]] - top > -45:
            total += math.exp(log_flow[arc[k]] - top)
    return top + math.log(total)
