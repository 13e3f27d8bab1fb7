import numpy as np
import ot
import pytest
from numpy.linalg import matrix_power
from numpy.testing import assert_allclose
from scipy.special import rel_entr

import graphw1 as gw
from graphw1.dense import schrodinger_bridge
from tests.oracles import grid, random_graph, random_masses


def path(n, **options):
    return gw.Graph.from_edges(range(n - 1), range(1, n), **options)


@pytest.mark.parametrize("directed", [False, True])
def test_every_step_matches_dense_powers_of_the_walk(directed):
    rng = np.random.default_rng(0)
    graph = random_graph(rng, 12, 20, directed=directed)
    a, b = random_masses(rng, 12), random_masses(rng, 12)
    ease = np.zeros((12, 12))
    ease[tuple(graph.edges.T)] = 1 / graph.lengths
    ease = ease if directed else ease + ease.T
    walk = 0.3 * np.eye(12) + 0.7 * ease / ease.sum(axis=1, keepdims=True)
    kernel = matrix_power(walk, 9)
    ends = ot.sinkhorn(a, b, -np.log(kernel), 1.0, stopThr=1e-14, numItermax=10**5)
    expected = [
        np.einsum("ij,iv,vj->v", ends / kernel, matrix_power(walk, t), matrix_power(walk, 9 - t))
        for t in range(10)
    ]
    bridge = schrodinger_bridge(graph, a, b, 9, laziness=0.3)
    assert_allclose(bridge.distributions, expected, atol=1e-8)
    assert bridge.divergence == pytest.approx(rel_entr(ends, a[:, None] * kernel).sum())


def test_a_trip_too_unlikely_for_a_float():
    bridge = schrodinger_bridge(path(701), {0: 1}, {700: 1}, 700)
    assert_allclose(bridge.distributions, np.eye(701), atol=1e-9)
    assert bridge.divergence == pytest.approx(np.log(2) + 699 * np.log(4))


def test_few_steps_on_a_wide_graph_converge_quickly():
    rng = np.random.default_rng(1)
    a, b = (x / x.sum() for x in rng.random((2, 400)) + 0.5)
    bridge = schrodinger_bridge(grid(20), a, b, 3, max_iter=60)
    assert_allclose(bridge.distributions[[0, -1]], [a, b], atol=1e-9)


def test_a_walker_stays_at_a_dead_end():
    bridge = schrodinger_bridge(path(2, directed=True), [5, 0], [0, 5], 2)
    assert_allclose(bridge.distributions[1], [5 / 3, 10 / 3])


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ({0: 1}, {4: 1}, "nodes 0 hold mass of a that can reach none of b in 2 steps"),
        ({0: 2}, {1: 1, 4: 1}, "nodes 4 hold mass of b"),
        ({0: 2, 4: 1}, {0: 1, 4: 2}, "nodes 4 need 2 of b, but only 1 of a"),
    ],
)
def test_mass_that_cannot_arrive_is_named(a, b, message):
    with pytest.raises(gw.InfeasibleError, match=message):
        schrodinger_bridge(path(5), a, b, 2)


def test_an_edge_of_length_zero_needs_weights_ignored():
    graph = gw.Graph.from_edges("a", "b", [0.0])
    with pytest.raises(gw.InputError, match=r"edge \('a', 'b'\) has length 0"):
        schrodinger_bridge(graph, [1, 0], [0, 1], 1)
    assert schrodinger_bridge(graph, [1, 0], [0, 1], 1, weight=None).converged
