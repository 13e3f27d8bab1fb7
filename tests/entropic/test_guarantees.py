import math

import numpy as np
import pytest

import graphw1 as gw
from graphw1.entropic import dual_gap_bound, guarantee
from tests.oracles import highs_distance, random_graph, random_masses

EDGE = gw.Graph.from_edges([0], [1]), [1, 0], [0, 1]


def problem(seed):
    rng = np.random.default_rng(seed)
    return random_graph(rng, 10, 10, lengths="integer"), *(random_masses(rng, 10) for _ in "ab")


@pytest.mark.filterwarnings("ignore::graphw1.errors.ConvergenceWarning")
@pytest.mark.parametrize("gamma", [0.3, 5])
def test_the_dual_gap_stays_under_the_bound(backend, gamma):
    top = gw.flow_sinkhorn(*problem(0), gamma).objective
    plain = gw.flow_sinkhorn(*problem(0), gamma, accelerate=False, max_iter=300, backend=backend)
    gap, k = top - plain.history, np.arange(1, len(plain.history) + 1)
    assert gap.min() > -1e-12
    assert (gap <= dual_gap_bound(*problem(0), gamma, 1) / k).all()


def test_the_bound_on_one_edge_by_hand():
    radius = 4 * 2 * (1 + math.log(2) + 2)  # z = 1, KL = 1, X* = 2, and at most two hops
    mass = 2 * radius + 4 / math.e
    assert dual_gap_bound(*EDGE, 1, 10) == pytest.approx(16 * mass * radius**2 / 10)


@pytest.mark.parametrize("seed", range(3))
def test_each_half_of_epsilon_is_kept(seed):
    graph, a, b = problem(seed)
    gamma, reference, iterations = guarantee(graph, a, b, 0.1)
    top = gw.flow_sinkhorn(graph, a, b, gamma, reference=reference).objective
    assert 0 <= top - highs_distance(graph, a, b) <= 0.05
    gap = dual_gap_bound(graph, a, b, gamma, iterations, reference=reference)
    assert gap == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((gw.Graph.from_edges([0], [1], [0]), [1, 0], [0, 1], 1), r"edge \(0, 1\) has length 0"),
        ((gw.Graph.from_edges([0], [1], directed=True), [1, 0], [0, 1], 1), "undirected"),
        ((EDGE[0], [1, 0], [1, 0], 1), "are equal"),
        ((*EDGE, 0), "epsilon must be"),
        ((*EDGE, 1e-200), "beyond counting"),
    ],
)
def test_what_the_theorem_does_not_cover_is_refused(arguments, message):
    with pytest.raises(gw.InputError, match=message):
        guarantee(*arguments)
