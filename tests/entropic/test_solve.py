import numpy as np
import pytest

import graphw1 as gw
from tests.oracles import assert_proved, highs_distance, random_graph, random_masses


@pytest.mark.parametrize("lengths", ["unit", "zeros", "real"])
@pytest.mark.parametrize("directed", [False, True])
def test_bounds_are_proved_and_hold_the_true_distance(lengths, directed):
    rng = np.random.default_rng(0)
    graph = random_graph(rng, 60, 100, lengths=lengths, directed=directed)
    a, b = random_masses(rng, 60), random_masses(rng, 60)
    result = gw.wasserstein(graph, a, b, method="flow-sinkhorn", tol=1e-3)
    assert_proved(graph, a, b, result, gap=1e-3)
    assert result.lower - 1e-12 <= highs_distance(graph, a, b) <= result.upper + 1e-12


def test_plain_and_accelerated_runs_reach_the_same_flow():
    rng = np.random.default_rng(1)
    graph = random_graph(rng, 12, 15)
    a, b = random_masses(rng, 12), random_masses(rng, 12)
    plain, fast = (gw.flow_sinkhorn(graph, a, b, 0.3, accelerate=x) for x in (False, True))
    np.testing.assert_allclose(plain.flow, fast.flow, atol=1e-8)
    assert np.diff(plain.history).min() > -1e-14
