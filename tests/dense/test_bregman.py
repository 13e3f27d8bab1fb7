import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import kl_div

import graphw1 as gw
from graphw1.dense import bregman_projections, sinkhorn
from tests.dense.cases import clouds, convex_minimum, margin_matrices
from tests.oracles import random_graph, random_masses


@pytest.mark.parametrize(("epsilon", "accelerate"), [(0.05, False), (0.05, True), (1e-4, True)])
def test_the_row_and_column_splitting_is_sinkhorn(epsilon, accelerate):
    a, b, cost = clouds(0, 9, 7)
    rows, columns = margin_matrices(9, 7)
    z = np.outer(a, b).ravel()
    found = bregman_projections(
        rows, a, columns, b, cost.ravel(), z, epsilon, accelerate=accelerate
    )
    expected = sinkhorn(a, b, cost, epsilon, tol=1e-11)
    assert_allclose(found.x, expected.plan.ravel(), atol=1e-9)
    assert_allclose([found.cost, found.objective], [expected.cost, expected.objective], atol=1e-9)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("gamma", "accelerate"), [(0.5, False), (0.5, True), (0.02, True)])
def test_the_flow_splitting_is_flow_sinkhorn(gamma, accelerate, directed):
    """Two copies of each arc's flow: one leaves the tail, one enters the head, and they agree."""
    rng = np.random.default_rng(1)
    graph = random_graph(rng, 10, 12, directed=directed)
    a, b = random_masses(rng, 10, 6), random_masses(rng, 10, 6)
    tail, head = (graph.edges if directed else np.vstack([graph.edges, graph.edges[:, ::-1]])).T
    nodes, arcs = sparse.eye_array(10, format="csc"), sparse.eye_array(len(tail))
    balance, agree = sparse.hstack([nodes[:, tail], -nodes[:, head]]), sparse.hstack([arcs, -arcs])
    cost, z = np.resize(graph.lengths, 2 * len(tail)), np.abs(a - b).sum() / 2 / graph.n_edges
    found = bregman_projections(
        balance, a - b, agree, np.zeros(len(tail)), cost, z, gamma, accelerate=accelerate
    )
    expected = gw.flow_sinkhorn(graph, a, b, gamma, tol=1e-11)
    along, against = np.split(found.x[: len(tail)], [graph.n_edges])
    assert_allclose(along if directed else along - against, expected.flow, atol=1e-8)
    assert_allclose([found.cost, found.objective], [2 * expected.cost, 2 * expected.objective])


@pytest.mark.parametrize("lowest_cost", [0.0, -3.0])
@pytest.mark.parametrize("alpha", [1.0, 0.7, 0.2])
def test_overlapping_signed_constraints_match_a_convex_solver(alpha, lowest_cost):
    rng = np.random.default_rng(2)
    matrix = np.vstack([np.ones(9), rng.normal(size=(4, 9))])
    feasible, z, cost = rng.random(9) + 0.2, rng.random(9) + 0.5, rng.uniform(lowest_cost, 1, 9)

    def distance(x):
        if alpha == 1:
            return kl_div(x, z)
        return z**alpha * ((x / z) ** alpha - alpha * x / z + alpha - 1) / (alpha * (alpha - 1))

    x, value = convex_minimum(lambda x: cost @ x + 0.5 * distance(x).sum(), matrix, feasible)
    b = matrix @ feasible
    found = bregman_projections(matrix[:3], b[:3], matrix[3:], b[3:], cost, z, 0.5, alpha=alpha)
    assert found.objective == pytest.approx(value, abs=1e-8)
    assert_allclose(found.x, x, atol=1e-5)


@pytest.mark.parametrize("alpha", [1.0, 0.5])
def test_zero_targets_and_forbidden_variables(alpha):
    rows, columns = margin_matrices(3, 2)
    cost = [1, np.inf, 2, 1, 0, 0]
    found = bregman_projections(rows, [1, 2, 0], columns, [2, 1], cost, 1.0, 0.1, alpha=alpha)
    assert_allclose(found.x, [1, 0, 1, 1, 0, 0], atol=1e-9)
    assert found.cost == pytest.approx(4)


@pytest.mark.parametrize("alpha", [1.0, 0.5])
@pytest.mark.parametrize("b2", [-1.0, 2.0, 1.001])
def test_constraints_without_a_solution_are_refused(b2, alpha):
    with pytest.raises(gw.InfeasibleError):
        bregman_projections([[1, 1]], [1], [[1, 0]], [b2], [1, 1], 1.0, 0.1, alpha=alpha)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A1": sparse.eye_array(2)}, r"A1 must have shape \(1, 2\)"),
        ({"z": [1, 0]}, r"z\[1\] is 0"),
        ({"alpha": 2}, "alpha must be"),
        ({"C": [-9, -9], "alpha": 0.5}, "to infinity"),
    ],
)
def test_bad_input_is_named(change, message):
    given = {
        "A1": [[1, -1]],
        "b1": [0],
        "A2": [[2, -2]],
        "b2": [0],
        "C": [1, 1],
        "z": 1,
        "gamma": 1,
    }
    with pytest.raises(gw.InputError, match=message):
        bregman_projections(**{**given, **change})
