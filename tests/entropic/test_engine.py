"""Each backend's Laplacian solver and preconditioner, against dense linear algebra."""

import numpy as np
import pytest

from graphw1.entropic import cholesky
from graphw1.entropic.backends import new_engine
from graphw1.entropic.engine import LaplacianSolver
from graphw1.entropic.stack import Stack
from graphw1.graph.graph import network_of
from graphw1.runtime.arrays import to_host
from tests.oracles import grid, random_graph


def solver_for(graph, conductance, backend):
    engine = new_engine(Stack.of([(network_of(graph), np.zeros(graph.n_nodes))]), backend)
    return LaplacianSolver(engine, engine.xp.asarray(conductance)), engine.xp


@pytest.mark.parametrize(("n", "m"), [(50, 30), (50, 400), (300, 1500)])
@pytest.mark.parametrize("decades", [0, 8])
def test_the_solver_recovers_a_potential(backend, n, m, decades):
    rng = np.random.default_rng(0)
    graph = random_graph(rng, n, m, connected=False, directed=True)
    (u, v), potential = graph.edges.T, rng.random(n)
    conductance = 10 ** rng.uniform(-decades, 0, len(u))
    flow = conductance * (potential[u] - potential[v])
    solver, xp = solver_for(graph, conductance, backend)
    found = to_host(
        solver.solve(xp.asarray(np.bincount(u, flow, n) - np.bincount(v, flow, n)), 1e-11)
    )
    np.testing.assert_allclose(found[u] - found[v], potential[u] - potential[v], atol=1e-6)


def test_the_preconditioner_is_symmetric_and_close_to_the_inverse(backend):
    conductance = 10 ** np.random.default_rng(0).uniform(-6, 0, 180)
    solver, xp = solver_for(grid(10), conductance, backend)
    inverse, laplacian = (
        np.array([to_host(operator(xp.asarray(unit))) for unit in np.eye(100)])
        for operator in (solver.precondition, solver.multiply)
    )
    np.testing.assert_allclose(inverse, inverse.T, rtol=1e-9)
    spectrum = np.sort(np.linalg.eigvals(inverse @ laplacian).real)[1:]
    assert 0 < spectrum[-1] / spectrum[0] < 100


def test_the_factor_of_a_path_is_exact_however_it_is_cut_into_calls(monkeypatch):
    arcs = network_of(random_graph(np.random.default_rng(0), 40, 0)).incident
    ends = np.flatnonzero(np.diff(arcs.start) == 1)
    for entries in (3, 2**20):
        monkeypatch.setattr(cholesky, "_ENTRIES_PER_CALL", entries)
        x = np.bincount(ends, [1.0, -1.0], 40)
        cholesky.substitute(cholesky.factorize(arcs, cholesky.twin_arcs(arcs), np.full(39, 0.5)), x)
        assert x[ends[0]] - x[ends[1]] == pytest.approx(78)
