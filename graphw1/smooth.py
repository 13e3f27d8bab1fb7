"""The entropic flow at a given γ."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from graphw1.entropic.solve import solve_at
from graphw1.errors import ConvergenceWarning, check_choice, check_count, check_positive
from graphw1.graph.convert import as_graph
from graphw1.graph.problem import pose
from graphw1.graph.weights import WeightAs
from graphw1.runtime.jit import Array


@dataclass(frozen=True, eq=False)
class EntropicTransport:
    """The flow that minimises its cost plus γ times its KL divergence from a uniform flow."""

    objective: float
    cost: float
    residual: float
    converged: bool
    flow: Array = field(repr=False)
    potential: Array = field(repr=False)
    history: Array = field(repr=False)


def flow_sinkhorn(
    graph: Any,
    a: Any,
    b: Any,
    gamma: float,
    *,
    accelerate: bool = True,
    backend: str = "auto",
    tol: float = 1e-9,
    max_iter: int | None = None,
    normalize: bool = False,
    weight: Hashable | None = "weight",
    weight_as: WeightAs = "length",
) -> EntropicTransport:
    """Solve the entropic flow problem at the temperature `gamma`, in units of length."""
    check_choice("backend", backend, ("auto", "numba"))
    gamma, tol = check_positive("gamma", gamma), check_positive("tol", tol)
    limit = (200 if accelerate else 100_000) if max_iter is None else max_iter
    limit = check_count("max_iter", limit)
    problem = pose(as_graph(graph, weight=weight, weight_as=weight_as), a, b, normalize=normalize)
    found = solve_at(
        problem.network, problem.supply, gamma, accelerate=accelerate, tol=tol, max_iter=limit
    )
    converged = found.residual <= tol
    if not converged:
        message = f"flow-Sinkhorn left {found.residual:.2g} of the mass unbalanced: raise max_iter"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return EntropicTransport(converged=converged, **found._asdict())
