"""Certified distances: the bounds are recomputed from the flow and the potential alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphw1 as gw
from tests.oracles import assert_proved, grid, highs_distance, random_graph, random_masses


def proved(graph, a, b, backend="numba", tol=1e-3, penalty=None):
    result = gw.wasserstein(
        graph, a, b, method="flow-sinkhorn", tol=tol, backend=backend, penalty=penalty
    )
    assert_proved(graph, a, b, result, gap=tol, penalty=penalty)
    return result


def assert_holds(result, distance):
    assert result.lower * (1 - 1e-8) <= distance <= result.upper * (1 + 1e-8)


@pytest.mark.parametrize("support", [None, 2])
@pytest.mark.parametrize("lengths", ["unit", "zeros", "real"])
@pytest.mark.parametrize("directed", [False, True])
def test_bounds_hold_the_true_distance(backend, directed, lengths, support):
    rng = np.random.default_rng(0)
    graph = random_graph(rng, 60, 100, lengths=lengths, directed=directed)
    a, b = random_masses(rng, 60, support), random_masses(rng, 60, support)
    assert_holds(proved(graph, a, b, backend), highs_distance(graph, a, b))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.integers(0, 2**32),
    st.integers(2, 30),
    st.sampled_from(["unit", "integer", "zeros", "real"]),
    st.booleans(),
    st.sampled_from([None, 0.0, 0.4, 5.0]),
    st.sampled_from([1e-2, 1e-6]),
)
def test_any_small_problem_is_proved(seed, n, lengths, directed, penalty, tol):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, n, n, lengths=lengths, directed=directed, connected=penalty is None)
    a, b = random_masses(rng, n), random_masses(rng, n, 3) * (1 if penalty is None else 1.5)
    result = proved(graph, a, b, tol=tol, penalty=penalty)
    assert_holds(result, highs_distance(graph, a, b, penalty))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("directed", [False, True])
def test_lengths_over_twenty_one_decades(backend, directed, seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 40, 80, lengths="wide", directed=directed)
    proved(graph, random_masses(rng, 40), random_masses(rng, 40), backend)


@pytest.mark.parametrize("seed", range(4))
def test_masses_over_three_hundred_decades(backend, seed):
    rng = np.random.default_rng(seed)
    a, b = (x / x.sum() for x in 10 ** rng.uniform(-300, 0, (2, 100)))
    proved(random_graph(rng, 100, 100), a, b, backend, tol=1e-5)


@pytest.mark.parametrize(("mass", "length"), [(1e-300, 1), (1e100, 2.0**31), (1, 1e-200)])
def test_units_do_not_matter(backend, mass, length):
    a, b = np.eye(25)[[0, 24]] * mass
    assert_holds(proved(grid(5, np.full(40, length)), a, b, backend), 8 * length * mass)


def test_an_idle_bridge_of_1e12_costs_nothing(backend):
    tails, heads = [0, 1, 0, 3, 4, 3, 2], [1, 2, 2, 4, 5, 5, 3]
    graph = gw.Graph.from_edges(tails, heads, [2e-9, 2e-9, 3e-9] * 2 + [1e12])
    a, b = [0.1, 0, 0, 0.7, 0, 0], [0, 0, 0.1, 0, 0, 0.7]
    assert_holds(proved(graph, a, b, backend), 2.4e-9)


def test_components_are_solved_side_by_side(backend):
    graph = gw.Graph.from_edges([0, 1, 0, 3, 5], [1, 2, 2, 4, 6], [2, 2, 3, 7, 1], nodes=range(8))
    a, b = [1, 0, 0, 2, 0, 1, 0, 1], [0, 0, 1, 0, 2, 1, 0, 1]
    assert_holds(proved(graph, a, b, backend), 17)


@pytest.mark.parametrize("directed", [False, True])
def test_a_free_route_gives_distance_zero(backend, directed):
    tails, heads = [0, 1, 2, 3, 2, 1], [1, 2, 3, 0, 4, 4]
    graph = gw.Graph.from_edges([*tails, 4], [*heads, 0], [1, 0, 0, 1, 0, 1, 1], directed=directed)
    assert proved(graph, [2, 1, 0, 0, 0], [2, 0, 0, 0.5, 0.5], backend).distance == 0


def test_nothing_to_move(backend):
    assert proved(grid(3), np.ones(9), np.ones(9), backend).distance == 0
    assert proved(gw.Graph.from_edges([], [], nodes=[0]), [1], [1], backend).distance == 0


def test_a_hub(backend):
    rng = np.random.default_rng(0)
    rim = np.arange(1, 1001)
    lengths = np.append(1 + rng.random(1000), np.full(1000, 0.3))
    wheel = gw.Graph.from_edges(np.append(0 * rim, rim), np.append(rim, np.roll(rim, 1)), lengths)
    proved(wheel, random_masses(rng, 1001), random_masses(rng, 1001), backend)


def test_a_long_path():
    n = 100_000
    path = gw.Graph.from_edges(np.arange(n - 1), np.arange(1, n), np.full(n - 1, 0.9))
    a, b = np.zeros((2, n))
    a[0] = b[-1] = 1
    assert_holds(proved(path, a, b), 0.9 * (n - 1))


def test_the_minnesota_roads():
    graph, rng = gw.datasets.minnesota().graph, np.random.default_rng(0)
    a, b = rng.random((2, graph.n_nodes))
    a[[347, 348]] = b[[347, 348]] = 0
    proved(graph, a / a.sum(), b / b.sum())


def test_a_one_way_passage_is_named(backend):
    graph = gw.Graph.from_edges("abc", "bcb", directed=True)
    with pytest.raises(gw.InputError, match=r"strongly connected.*from node 'b' to node 'a'"):
        gw.wasserstein(graph, {"a": 1}, {"c": 1}, method="flow-sinkhorn", backend=backend)
    assert_holds(proved(graph, [1, 0, 0], [0, 0, 1], backend, penalty=10), 2)


def test_an_unreachable_tolerance_warns_and_the_bounds_hold():
    rng = np.random.default_rng(0)
    graph, a, b = random_graph(rng, 40, 60), random_masses(rng, 40), random_masses(rng, 40)
    with pytest.warns(gw.ConvergenceWarning, match="could not close"):
        result = gw.wasserstein(graph, a, b, method="flow-sinkhorn", tol=1e-300)
    assert not result.converged
    assert_holds(result, highs_distance(graph, a, b))


def test_history_closes_in_on_the_result():
    rng = np.random.default_rng(0)
    result = proved(grid(12), random_masses(rng, 144), random_masses(rng, 144), tol=1e-5)
    assert len(result.history) > 2
    assert (np.diff(result.history * [1, 1, -1], axis=0) >= -1e-12).all()
    assert tuple(result.history[-1, 1:]) == (result.lower, result.upper)
