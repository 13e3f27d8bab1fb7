"""The entropic flow at a given γ."""

import numpy as np
import pytest

import graphw1 as gw
from tests.oracles import grid, highs_distance, random_graph, random_masses


def problem(seed, n=12, m=15, support=None, **kind):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, n, m, **kind)
    return graph, random_masses(rng, n, support), random_masses(rng, n, support)


def as_matrix(graph, values):
    """Values on the arcs; entry (i, j) is for the arc from j to i, as in the paper."""
    matrix = np.zeros((graph.n_nodes,) * 2)
    matrix[*graph.edges.T[::-1]] = values
    return matrix if graph.directed else matrix + matrix.T


@pytest.mark.filterwarnings("ignore::graphw1.errors.ConvergenceWarning")
@pytest.mark.parametrize("directed", [False, True])
def test_a_plain_sweep_is_the_two_kl_projections(backend, directed):
    graph, a, b = problem(0, directed=directed)
    h, (u, v) = as_matrix(graph, 0.05 * np.exp(-graph.lengths / 0.3)), graph.edges.T
    for sweeps in (1, 2, 3):
        t, ratio = (a - b) / h.sum(axis=1), h.sum(axis=0) / h.sum(axis=1)
        s = (np.sqrt(t**2 + 4 * ratio) - t) / 2
        f, g = s[:, None] * h, h / s
        np.testing.assert_allclose(g.sum(axis=0) - f.sum(axis=1), a - b, atol=1e-14)
        h = np.sqrt(f * g)
        result = gw.flow_sinkhorn(
            graph, a, b, 0.3, accelerate=False, max_iter=sweeps, reference=0.05, backend=backend
        )
        expected = h[v, u] if directed else h[v, u] - h[u, v]
        np.testing.assert_allclose(result.flow, expected, rtol=1e-11, atol=1e-15)


@pytest.mark.parametrize("lengths", ["zeros", "real"])
@pytest.mark.parametrize("directed", [False, True])
def test_plain_and_accelerated_runs_climb_to_the_same_flow(backend, directed, lengths):
    graph, a, b = problem(1, lengths=lengths, directed=directed)
    plain, fast = (
        gw.flow_sinkhorn(graph, a, b, 0.5, accelerate=x, backend=backend) for x in (False, True)
    )
    np.testing.assert_allclose(plain.flow, fast.flow, atol=1e-8)
    for run in (plain, fast):
        assert np.diff(run.history).min() > -1e-14
        assert run.history[-1] == run.objective == pytest.approx(fast.objective, rel=1e-12)


@pytest.mark.parametrize("gamma", [1e-4, 1e-2, 1, 1e3])
@pytest.mark.parametrize("directed", [False, True])
def test_the_result_meets_the_optimality_conditions(backend, directed, gamma):
    graph, a, b = problem(2, 50, 100, directed=directed)
    gamma *= graph.lengths.mean()
    result = gw.flow_sinkhorn(graph, a, b, gamma, backend=backend)
    (u, v), z = graph.edges.T, result.reference
    fall = np.outer([1] if directed else [1, -1], result.potential[u] - result.potential[v])
    log_ratio = (fall - graph.lengths) / gamma
    arcs = z * np.exp(log_ratio)
    np.testing.assert_allclose(result.flow, arcs[0] - arcs[1:].sum(axis=0), atol=1e-10)
    net = np.bincount(u, result.flow, 50) - np.bincount(v, result.flow, 50)
    np.testing.assert_allclose(net, a - b, atol=1e-9)
    cost, kl = (arcs * graph.lengths).sum(), (arcs * log_ratio - arcs + z).sum()
    np.testing.assert_allclose([result.cost, result.objective], [cost, cost + gamma * kl], 1e-7)
    assert z == pytest.approx(np.abs(a - b).sum() / 2 / graph.n_edges)


@pytest.mark.parametrize("gamma", [1e-3, 0.05, 2])
@pytest.mark.parametrize("support", [None, 3])
@pytest.mark.parametrize("directed", [False, True])
def test_backends_agree(backend, directed, support, gamma):
    if backend == "numba":
        pytest.skip("the others are compared with this one")
    graph, a, b = problem(3, 80, 160, support, directed=directed)
    ours, numba = (gw.flow_sinkhorn(graph, a, b, gamma, backend=x) for x in (backend, "numba"))
    np.testing.assert_allclose(ours.flow, numba.flow, rtol=0, atol=1e-8)
    assert ours.objective == pytest.approx(numba.objective, rel=1e-8)
    if support is None:
        np.testing.assert_allclose(ours.potential, numba.potential, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("penalty", [None, 0.3])
def test_the_cost_falls_to_the_distance(backend, penalty):
    graph, a, b = problem(4, 40, 60, lengths="real")
    b *= 1 if penalty is None else 2
    result = gw.flow_sinkhorn(graph, a, b, 1e-5, penalty=penalty, backend=backend)
    assert result.cost == pytest.approx(highs_distance(graph, a, b, penalty), rel=1e-6)
    assert result.unmatched.sum() == pytest.approx(a.sum() - b.sum(), abs=1e-8)


@pytest.mark.parametrize("accelerate", [False, True])
@pytest.mark.parametrize("mass", [1, 1e-300])
def test_a_huge_gamma_gives_the_electrical_flow(backend, accelerate, mass):
    graph = gw.Graph.from_edges([0, 1, 0], [1, 2, 2], [1, 5, 9])
    a, b = np.eye(3)[[0, 2]] * mass
    options = {"reference": 1e3 * mass, "accelerate": accelerate, "backend": backend}
    flow = gw.flow_sinkhorn(graph, a, b, 1e100, **options).flow
    np.testing.assert_allclose(flow / mass, [1 / 3, 1 / 3, 2 / 3], rtol=1e-6)


@pytest.mark.parametrize("directed", [False, True])
def test_wide_lengths_at_a_small_gamma(backend, directed):
    graph, a, b = problem(5, 40, 60, lengths="wide", directed=directed)
    assert gw.flow_sinkhorn(graph, a, b, 1e-4 * graph.lengths.mean(), backend=backend).converged


def test_a_pure_sink_is_balanced_at_a_tiny_gamma(backend):
    graph = gw.Graph.from_edges([0, 1, 0], [1, 2, 2], [1, 1, 3])
    result = gw.flow_sinkhorn(graph, [0.3, 0.7, 0], [0, 0, 1], 1e-10, tol=1e-12, backend=backend)
    np.testing.assert_allclose(result.flow, [0.3, 1, 0], atol=1e-11)


def test_masses_that_differ_by_less_than_their_rounding(backend):
    path = gw.Graph.from_edges([0, 1], [1, 2])
    result = gw.flow_sinkhorn(path, [1, 1e-57, 3e-80], [1, 0, 1e-90], 1e-4, backend=backend)
    assert 0 <= result.cost < 1e-56


def test_equal_masses(backend):
    still = gw.flow_sinkhorn(grid(2), np.ones(4), np.ones(4), 0.5, backend=backend)
    assert (still.objective, still.reference, still.flow.any()) == (0, 0, False)
    fixed = gw.flow_sinkhorn(grid(2), np.ones(4), np.ones(4), 0.5, reference=3, backend=backend)
    assert fixed.objective == pytest.approx(8 * 0.5 * 3 * (1 - np.exp(-2)))
    lone = gw.flow_sinkhorn(gw.Graph.from_edges([], [], nodes=[0]), [1], [1], 1, backend=backend)
    assert lone.objective == 0 == lone.gradients().a


@pytest.mark.parametrize("accelerate", [False, True])
def test_stopping_short_warns(accelerate):
    with pytest.warns(gw.ConvergenceWarning, match="max_iter"):
        result = gw.flow_sinkhorn(*problem(6), 0.01, accelerate=accelerate, max_iter=1)
    assert not result.converged and len(result.history) == 1 and np.isfinite(result.flow).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": 0}, "gamma must be a positive"),
        ({"gamma": np.nan}, "gamma must be a positive"),
        ({"gamma": 1e300}, "gamma must be at most"),
        ({"gamma": 1e-20}, "lost in the rounding"),
        ({"reference": -1}, "reference must be a positive"),
        ({"reference": 1e200}, "out of all proportion"),
        ({"backend": "torch"}, "backend must be one of"),
        ({"max_iter": 0}, "max_iter must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(gw.InputError, match=message):
        gw.flow_sinkhorn(*problem(7), **{"gamma": 1, **options})


def test_a_one_way_passage_is_refused():
    with pytest.raises(gw.InputError, match="strongly connected"):
        gw.flow_sinkhorn(gw.Graph.from_edges([0], [1], directed=True), [1, 0], [0, 1], 1)
