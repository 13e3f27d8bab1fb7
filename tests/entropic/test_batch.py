from itertools import count, islice

import numpy as np
import pytest

import graphw1 as gw
from graphw1.entropic import ascent, batch
from graphw1.graph.graph import network_of
from graphw1.graph.problem import pose
from graphw1.transport import as_transport
from tests.oracles import assert_proved, grid, highs_distance, random_graph, random_masses


def mixed_problem(seed):
    rng = np.random.default_rng(seed)
    n, lengths = rng.integers(1, 20), rng.choice(["unit", "zeros", "real"])
    graph = random_graph(rng, n, n, lengths=lengths, directed=seed % 3 == 0)
    a, b = random_masses(rng, n), random_masses(rng, n, 2)
    scale = 10.0 ** rng.integers(-100, 100)
    return pose(graph, a * scale, (b if seed % 7 else a) * scale)


@pytest.mark.parametrize("budget", [100_000, 2**25])
def test_unlike_problems_are_each_proved_in_order(backend, budget, monkeypatch):
    monkeypatch.setattr(batch, "_budget", lambda _: budget)
    problems = [mixed_problem(seed) for seed in range(40)]
    certificates = batch.solve_batch(((p.network, p.supply) for p in problems), 1e-4, backend)
    for p, certificate in zip(problems, certificates, strict=True):
        assert_proved(p.graph, p.a, p.b, as_transport(p, certificate, 1e-4), gap=1e-4)


def test_an_endless_stream_is_read_a_chunk_at_a_time(monkeypatch):
    monkeypatch.setattr(batch, "HOST_BYTES", 80 * batch.BYTES_PER_ITEM)
    numbers, square = count(1), network_of(grid(2))
    stream = ((square, np.array([k, 0.0, 0.0, -k])) for k in numbers)
    uppers = [c.upper for c in islice(batch.solve_batch(stream, 1e-3), 15)]
    np.testing.assert_allclose(uppers, 2 * np.arange(1, 16))
    assert next(numbers) == 22  # two chunks of ten, and one problem to see that they were full


def test_proved_problems_are_retired(monkeypatch):
    rng, sizes, settle = np.random.default_rng(0), [], ascent.settle

    def counted(engine, *rest):
        sizes.append(len(engine.stack))
        return settle(engine, *rest)

    monkeypatch.setattr(ascent, "settle", counted)
    posed = [pose(random_graph(rng, 30, 60), *rng.dirichlet(np.ones(30), 2)) for _ in range(20)]
    problems = [(p.network, p.supply) for p in posed]
    assert all(c.within(1e-5) for c in batch.solve_batch(problems, 1e-5))
    assert sizes[0] == 20 > sizes[-1]


def test_curvatures_and_matrices_hold_the_exact_values(backend):
    settings = {"method": "flow-sinkhorn", "backend": backend, "n_jobs": 1}
    club = gw.datasets.karate().graph
    found, exact = gw.ollivier_ricci(club, **settings), gw.ollivier_ricci(club).values
    assert (found.lower - 1e-9 <= exact).all() and (exact <= found.upper + 1e-9).all()
    rows = np.random.default_rng(0).dirichlet(np.ones(16), 6)
    upper, lower = gw.pairwise_distances(grid(4), rows, return_bounds=True, **settings)
    exact = np.array([[highs_distance(grid(4), a, b) for b in rows] for a in rows])
    assert (lower - 1e-9 <= exact).all() and (exact <= upper + 1e-9).all()


def test_a_bad_backend_is_refused_before_any_problem_is_read():
    with pytest.raises(gw.InputError, match="backend must be one of"):
        batch.solve_batch([], 1e-3, "torch")
