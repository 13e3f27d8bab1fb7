"""The exact method against HiGHS and networkx."""

import networkx as nx
import numpy as np
import pytest

import graphw1 as gw
from tests.oracles import assert_proved, grid, highs_distance, random_graph, random_masses

KINDS = ["unit", "integer", "zeros", "real"]


@pytest.mark.parametrize("lengths", KINDS)
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("support", [None, 3])
def test_equals_highs(lengths, directed, support):
    rng = np.random.default_rng(0)
    for n, m in [(2, 1), (5, 3), (12, 0), (30, 10), (40, 200), (400, 300), (500, 2500)]:
        graph = random_graph(rng, n, m, lengths=lengths, directed=directed)
        a, b = random_masses(rng, n, support), random_masses(rng, n, support)
        result = gw.wasserstein(graph, a, b)
        assert_proved(graph, a, b, result)
        assert result.distance == pytest.approx(highs_distance(graph, a, b), rel=1e-9, abs=1e-14)


@pytest.mark.parametrize("lengths", KINDS)
@pytest.mark.parametrize("directed", [False, True])
def test_disconnected_graphs_are_solved_or_refused_as_highs_does(lengths, directed):
    rng = np.random.default_rng(1)
    outcomes = set()
    for _ in range(40):
        graph = random_graph(rng, 10, 16, lengths=lengths, directed=directed, connected=False)
        a, b = (np.bincount(rng.integers(10, size=3), minlength=10) for _ in "ab")
        expected = highs_distance(graph, a, b)
        outcomes.add(expected is None)
        if expected is None:
            with pytest.raises(gw.InfeasibleError, match="penalty="):
                gw.wasserstein(graph, a, b)
        else:
            result = gw.wasserstein(graph, a, b)
            assert_proved(graph, a, b, result)
            assert result.distance == pytest.approx(expected, rel=1e-9)
    assert outcomes == {True, False}


@pytest.mark.parametrize("lengths", KINDS)
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("penalty", [0.0, 0.4, 1.0, 3.0, 1e6])
def test_penalty_equals_highs(lengths, directed, penalty):
    rng = np.random.default_rng(2)
    for n, m, support in [(6, 4, None), (30, 40, 5), (300, 500, None)]:
        graph = random_graph(rng, n, m, lengths=lengths, directed=directed, connected=False)
        a, b = 2 * random_masses(rng, n, support), random_masses(rng, n, support)
        result = gw.wasserstein(graph, a, b, penalty=penalty)
        assert_proved(graph, a, b, result, penalty=penalty)
        assert result.distance == pytest.approx(highs_distance(graph, a, b, penalty), rel=1e-9)
        assert result.unmatched.sum() == pytest.approx(1.0)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_equals_networkx_on_integers(kind):
    rng = np.random.default_rng(3)
    for _ in range(10):
        source = nx.cycle_graph(25, create_using=kind)
        source.add_edges_from(rng.integers(25, size=(60, 2)).tolist())
        for *_, data in source.edges(data=True):
            data["weight"] = int(rng.integers(0, 50))
        a, b = rng.multinomial(100, np.full(25, 0.04), size=2)
        reference = source.to_directed()
        nx.set_node_attributes(reference, dict(enumerate((b - a).tolist())), "demand")
        assert gw.wasserstein(source, a, b).distance == nx.min_cost_flow_cost(reference)


@pytest.mark.parametrize("unit", [True, False])
@pytest.mark.parametrize("support", [None, 1, 20])
def test_grids_deep_enough_for_several_levels(unit, support):
    rng = np.random.default_rng(4)
    graph = grid(50, None if unit else rng.random(4900) + 0.5)
    a, b = random_masses(rng, 2500, support), random_masses(rng, 2500, support)
    result = gw.wasserstein(graph, a, b)
    assert_proved(graph, a, b, result)
    assert result.distance == pytest.approx(highs_distance(graph, a, b), rel=1e-9)
