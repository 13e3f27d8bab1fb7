"""Tree flows, and the coupling behind a flow."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphw1 as gw
from graphw1.graph.coupling import decompose
from graphw1.graph.graph import network_of
from tests.oracles import random_graph, random_masses

seeded = settings(derandomize=True, deadline=None, max_examples=50)
problems = given(st.integers(0, 2**32), st.integers(2, 30), st.booleans())


def draw(seed, n, directed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, n, 2 * n, lengths=["real", "zeros"][seed % 2], directed=directed)
    return graph, random_masses(rng, n, rng.integers(1, n)), random_masses(rng, n)


@seeded
@problems
def test_tree_flow_is_feasible_on_a_forest(seed, n, directed):
    graph, a, b = draw(seed, n, directed)
    flow = gw.tree_flow(graph, a, b)
    np.testing.assert_allclose(network_of(graph).divergence(flow), a - b, atol=1e-14)
    assert np.count_nonzero(flow) < n
    assert not directed or flow.min() >= 0


@seeded
@problems
def test_the_plan_has_the_marginals_and_the_cost(seed, n, directed):
    graph, a, b = draw(seed, n, directed)
    result = gw.wasserstein(graph, a, b)
    plan = result.plan().toarray()
    assert plan.min() >= 0
    np.testing.assert_allclose([plan.sum(axis=1), plan.sum(axis=0)], [a, b], atol=1e-14)
    assert (plan * graph.distances()).sum() == pytest.approx(result.distance, abs=1e-13)


@seeded
@problems
def test_the_plan_leaves_out_what_a_penalty_destroys(seed, n, directed):
    graph, a, b = draw(seed, n, directed)
    result = gw.wasserstein(graph, 3 * a, b, penalty=0.5)
    plan = result.plan().toarray()
    destroyed, created = 3 * a - plan.sum(axis=1), b - plan.sum(axis=0)
    assert min(destroyed.min(), created.min()) > -1e-14
    cost = (plan * graph.distances()).sum() + 0.5 * (destroyed + created).sum()
    assert cost == pytest.approx(result.distance, rel=1e-12)


@seeded
@problems
def test_a_flow_with_cycles_is_split_too(seed, n, directed):
    network = network_of(graph := draw(seed, n, directed)[0])
    flow = np.random.default_rng(seed).integers(0 if directed else -5, 6, network.m).astype(float)
    supply = network.divergence(flow)
    sources, targets, masses = decompose(network, flow, supply)
    np.testing.assert_array_equal(np.bincount(sources, masses, n), supply.clip(0))
    np.testing.assert_array_equal(np.bincount(targets, masses, n), (-supply).clip(0))
    assert masses @ graph.distances()[sources, targets] <= graph.lengths @ np.abs(flow) + 1e-9
