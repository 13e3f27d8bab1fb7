"""Inputs on which floating point makes other solvers hang or go wrong."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import graphw1 as gw
from tests.oracles import assert_proved, grid, random_graph, random_masses


def path(n, length=1.0, directed=False):
    return gw.Graph.from_edges(range(n - 1), range(1, n), np.full(n - 1, length), directed=directed)


@pytest.mark.parametrize("directed", [False, True])
def test_float32_against_float64(directed):
    rng = np.random.default_rng(0)
    graph = random_graph(rng, 300, 600, directed=directed)
    a, b = random_masses(rng, 300), random_masses(rng, 300)
    exact = gw.wasserstein(graph, a, b).distance
    for single in (a.astype(np.float32), a.astype(np.float32).astype(float)):
        result = gw.wasserstein(graph, single, b)
        assert_proved(graph, single, b, result, unbalanced=1e-7)
        assert result.distance == pytest.approx(exact, rel=1e-6)
    assert gw.wasserstein(graph, a.astype(np.float32), a).distance < 1e-7


@pytest.mark.parametrize("directed", [False, True])
def test_uniform_on_5_against_960(directed):
    a, b = np.append(np.full(5, 1 / 5), np.zeros(955)), np.full(960, 1 / 960)
    assert gw.wasserstein(path(960, directed=directed), a, b).distance == pytest.approx(
        477.5, 1e-12
    )


def test_rounding_does_not_strand_mass_on_a_directed_graph():
    graph = gw.Graph.from_edges([0, 1, 2, 3], [2, 2, 4, 4], directed=True)
    a, b = [0.1, 0.2, 0, 0.7, 0], [0, 0, 0.3, 0, 0.7]
    for dtype in (np.float64, np.float32):
        result = gw.wasserstein(graph, np.array(a, dtype), b)
        assert result.distance == pytest.approx(1.0, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-300, 1e-30, 1e100])
def test_distance_scales_with_the_masses(scale):
    rng = np.random.default_rng(1)
    graph, a, b = random_graph(rng, 50, 100), random_masses(rng, 50), random_masses(rng, 50)
    result = gw.wasserstein(graph, a * scale, b * scale)
    assert_proved(graph, a * scale, b * scale, result)
    assert result.distance / scale == pytest.approx(gw.wasserstein(graph, a, b).distance, 1e-12)


def test_tiny_masses_beside_large_ones():
    assert gw.wasserstein(path(3), [1, 1e-300, 0], [1, 0, 1e-300]).distance == 1e-300
    x = np.arange(200)
    a, b = np.exp(-((x - 60.0) ** 2) / 28), np.exp(-((x - 130.0) ** 2) / 28)
    assert 0 < a.min() < 1e-299
    assert gw.wasserstein(path(200), a, b, normalize=True).distance == pytest.approx(70, 1e-12)


def test_a_million_nodes_with_lengths_of_nine_tenths():
    n = 10**6
    graph, rng = path(n, 0.9), np.random.default_rng(2)
    assert gw.wasserstein(graph, {0: 1}, {n - 1: 1}).distance == pytest.approx(0.9 * (n - 1), 1e-12)
    a, b = random_masses(rng, n), random_masses(rng, n)
    result = gw.wasserstein(graph, a, b)
    assert result.distance == pytest.approx(0.9 * np.abs(np.cumsum(a - b)).sum(), rel=1e-9)
    assert_proved(graph, a, b, result)
    np.testing.assert_allclose(result.plan().sum(axis=0), b, atol=1e-14)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("support", [1, 4, 30])
def test_lengths_over_21_orders_of_magnitude(directed, support):
    rng = np.random.default_rng(3)
    for _ in range(25):
        graph = random_graph(rng, 30, rng.integers(0, 200), lengths="wide", directed=directed)
        a, b = (rng.multinomial(64, random_masses(rng, 30, support)) for _ in "ab")
        reference = nx.DiGraph() if directed else nx.Graph()
        for (u, v), length in zip(graph.edges.tolist(), graph.lengths, strict=True):
            reference.add_edge(u, v, weight=int(Fraction(length) * 2**90))
        nx.set_node_attributes(reference, dict(enumerate((b - a).tolist())), "demand")
        expected = nx.min_cost_flow_cost(reference.to_directed()) / 2**90
        result = gw.wasserstein(graph, a, b)
        assert result.distance == pytest.approx(expected, rel=1e-9, abs=0)
        assert_proved(graph, a, b, result)


def test_an_idle_bridge_of_1e12_between_clusters_of_1e_9():
    graph = gw.Graph.from_edges([0, 1, 2, 3, 4], [1, 2, 3, 4, 5], [1e-9, 1e-9, 1e12, 1e-9, 2e-9])
    a, b = [0.1, 0.2, 0, 0.7, 0, 0], [0, 0, 0.3, 0, 0, 0.7]
    result = gw.wasserstein(graph, a, b)
    assert result.distance == pytest.approx(2.5e-9, rel=1e-9, abs=0)
    assert_proved(graph, a, b, result)


def test_integer_lengths_near_2_to_the_31():
    big = 2**31 - 1
    lengths = np.array([big, big, big - 1, big], np.int32)
    graph = gw.Graph.from_edges([0, 1, 0, 3], [1, 2, 3, 2], lengths)
    result = gw.wasserstein(graph, {0: 3}, {2: 3})
    assert result.distance == result.lower == 3 * (2 * big - 1)


def test_equal_distributions_and_a_single_node():
    masses = random_masses(np.random.default_rng(4), 16)
    same = gw.wasserstein(grid(4), masses, masses)
    assert (same.distance, same.lower, same.converged, same.flow.any()) == (0, 0, True, False)
    alone = gw.Graph.from_edges([], [], nodes=["only"])
    assert gw.wasserstein(alone, [2], [2]).distance == 0
    assert gw.wasserstein(alone, [2], [0.5], penalty=4).distance == 6


def test_a_distance_of_zero_over_edges_of_length_zero():
    graph = gw.Graph.from_edges([0, 1, 2], [1, 2, 3], [0, 0, 5])
    result = gw.wasserstein(graph, {0: 1}, {2: 1})
    assert (result.distance, result.lower, result.converged) == (0, 0, True)
    np.testing.assert_array_equal(result.flow, [1, 1, 0])


@pytest.mark.parametrize("decades", [10, 30, 300])
def test_masses_over_many_decades_find_their_way_on_a_directed_graph(decades):
    rng = np.random.default_rng(decades)
    for _ in range(200):
        graph = random_graph(rng, 10, 3, directed=True)
        masses = 10 ** rng.uniform(-decades, 0, (2, 10)) + np.eye(2, 10)
        a, b = masses / masses.sum(axis=1, keepdims=True)
        assert_proved(graph, a, b, gw.wasserstein(graph, a, b))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("penalty", [1e3, 1e9, 1e100])
def test_a_huge_penalty_changes_nothing_between_equal_totals(directed, penalty):
    rng = np.random.default_rng(5)
    for n in [2, 5, 30, 300] * 5:
        graph = random_graph(rng, n, n, directed=directed)
        a, b = random_masses(rng, n), random_masses(rng, n)
        result = gw.wasserstein(graph, a, b, penalty=penalty)
        assert_proved(graph, a, b, result, penalty=penalty)
        assert result.distance == pytest.approx(gw.wasserstein(graph, a, b).distance, rel=1e-9)
