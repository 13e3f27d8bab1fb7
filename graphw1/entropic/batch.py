"""Flow-Sinkhorn on many problems."""

from collections.abc import Iterable, Iterator

from graphw1.entropic.solve import solve_to_gap
from graphw1.errors import check_choice
from graphw1.graph.certificate import Certificate
from graphw1.graph.network import Network
from graphw1.runtime.jit import Array


def solve_batch(
    problems: Iterable[tuple[Network, Array]], tol: float, backend: str = "auto"
) -> Iterator[Certificate]:
    """A certificate for each network and balanced supply, in order, aiming at the gap `tol`."""
    check_choice("backend", backend, ("auto", "numba"))
    return (solve_to_gap(network, supply, tol) for network, supply in problems)
