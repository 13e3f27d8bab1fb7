"""Min-cost-flow solvers, given our problems scaled to integers. Each returns the distance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from pylmcf import pylmcf_cpp

import graphw1 as gw

MASS_UNITS = 10**9
LENGTH_UNITS = 10**6  # to the mean length, unless the lengths are whole numbers


class IntegerProblem(NamedTuple):
    supply: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray
    cost: np.ndarray
    unit: float  # the distance that a total cost of 1 stands for


Peer = Callable[[IntegerProblem], float]


def as_integers(graph: gw.Graph, a: np.ndarray, b: np.ndarray) -> IntegerProblem:
    """Two arcs for each edge of a connected, undirected graph, and masses that total 1."""
    whole = np.array_equal(graph.lengths, np.rint(graph.lengths))
    scale = 1.0 if whole else LENGTH_UNITS / graph.lengths.mean()
    supply = np.diff(np.rint(np.cumsum(a - b) * MASS_UNITS), prepend=0).astype(np.int64)
    tail, head = graph.edges.ravel(), graph.edges[:, ::-1].ravel()
    order = np.argsort(tail * graph.n_nodes + head)
    cost = np.repeat(np.rint(graph.lengths * scale).astype(np.int64), 2)
    capacity = np.full(len(cost), MASS_UNITS)
    unit = 1 / (scale * MASS_UNITS)
    return IntegerProblem(supply, tail[order], head[order], capacity, cost[order], unit)


def lemon_simplex(problem: IntegerProblem) -> float:
    return _distance(problem, pylmcf_cpp.lmcf(*problem[:5]))


def lemon_cost_scaling(problem: IntegerProblem) -> float:
    return _distance(problem, pylmcf_cpp.lmcf_cost_scaling(*problem[:5]))


def or_tools(problem: IntegerProblem) -> float:
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(*problem[1:5])
    solver.set_nodes_supplies(np.arange(len(problem.supply)), problem.supply)
    if (status := solver.solve()) != solver.OPTIMAL:
        raise RuntimeError(f"OR-Tools stopped with {status}")
    return _distance(problem, solver.flows(arcs))


def _distance(problem: IntegerProblem, flow: np.ndarray) -> float:
    return float((problem.cost * flow.astype(float)).sum()) * problem.unit
