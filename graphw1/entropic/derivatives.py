"""Derivatives of an entropic flow and of its objective, at the optimum."""

from typing import NamedTuple

import numpy as np

from graphw1.entropic.backends import new_engine
from graphw1.entropic.engine import LaplacianSolver
from graphw1.entropic.fixed import EntropicFlow, EntropicProblem
from graphw1.entropic.stack import Stack
from graphw1.graph.certificate import dot
from graphw1.runtime.arrays import to_host
from graphw1.runtime.jit import Array

_LEAST_CONDUCTANCE = 1e-13  # as a share of the largest


class Partials(NamedTuple):
    """The derivatives of one number with respect to each input, the others held fixed."""

    supply: Array
    length: Array
    reference: float


def of_objective(problem: EntropicProblem, found: EntropicFlow) -> Partials:
    """By the envelope theorem, these need no derivative of the optimum."""
    network, _, gamma, reference = problem
    arcs = network.m * (1 if network.directed else 2)
    by_reference = gamma * (arcs - float(found.gross.sum()) / reference) if reference else 0.0
    return Partials(found.potential, found.gross, by_reference)


def of_flow(
    problem: EntropicProblem, found: EntropicFlow, cotangent: Array, backend: str
) -> tuple[Partials, bool]:
    """The derivatives of ``cotangent @ flow``, and whether the solve behind them converged.

    With B the edges' differences, a flow F of gross size G changes by
    ``G·B dφ/γ + F·(dz/z − dw/γ)``, and its divergence by that of the supply. One Laplacian solve
    eliminates dφ.
    """
    network, _, gamma, reference = problem
    if not (found.gross.any() and cotangent.any()):
        return Partials(np.zeros(network.n), np.zeros(network.m), 0.0), True
    adjoint, converged = _nearest_potential(problem, found.gross, cotangent, backend)
    unexplained = cotangent - (adjoint[network.tail] - adjoint[network.head])
    by_length = -unexplained * found.flow / gamma
    return Partials(adjoint, by_length, dot(unexplained, found.flow / reference)), converged


def _nearest_potential(
    problem: EntropicProblem, weight: Array, fall: Array, backend: str
) -> tuple[Array, bool]:
    """The potential whose falls fit `fall` best by weighted least squares, and if it was found."""
    engine = new_engine(Stack.of([(problem.network, problem.supply)]), backend)
    xp, scale = engine.xp, np.abs(fall).max()
    conductance = xp.asarray(np.maximum(weight / weight.max(), _LEAST_CONDUCTANCE))
    driven = conductance * xp.asarray(fall / scale)
    solver, outflow = LaplacianSolver(engine, conductance), engine.divergence(driven)
    potential = solver.solve(outflow, 1e-11)
    error = xp.abs(outflow - solver.multiply(potential)).sum()
    return to_host(potential) * scale, bool(error <= 1e-8 * xp.abs(driven).sum())
