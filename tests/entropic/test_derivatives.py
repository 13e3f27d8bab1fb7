import numpy as np
import pytest

import graphw1 as gw
from tests.oracles import grid, random_graph, random_masses

OPTIONS = [{}, {"reference": 0.02}, {"normalize": True}, {"penalty": 0.6}]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "".join(options) or "default")
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("gamma", [0.03, 0.5])
def test_derivatives_match_central_differences(backend, gamma, directed, options):
    rng = np.random.default_rng(0)
    graph = random_graph(rng, 14, 20, directed=directed)
    a, b, cotangent = random_masses(rng, 14), random_masses(rng, 14), rng.random(graph.n_edges)
    free = "normalize" in options or "penalty" in options
    a *= 3 if free else 1

    def solve(da=0, db=0, dw=0):
        moved = gw.Graph.from_edges(*graph.edges.T, graph.lengths + dw, directed=directed)
        return gw.flow_sinkhorn(moved, a + da, b + db, gamma, tol=1e-13, backend=backend, **options)

    result = solve()
    for i, name in enumerate(["da", "db", "dw"]):
        gradient, vjp = result.gradients()[i], result.vjp(cotangent)[i]
        direction = rng.normal(size=len(gradient))
        direction -= 0 if free else direction.mean()
        ahead, behind = (solve(**{name: h * direction}) for h in (1e-6, -1e-6))
        slopes = ahead.objective - behind.objective, cotangent @ (ahead.flow - behind.flow)
        expected = np.array(slopes) / 2e-6
        np.testing.assert_allclose([gradient @ direction, vjp @ direction], expected, rtol=1e-6)


def test_on_a_tree_the_flow_ignores_the_lengths(backend):
    path = gw.Graph.from_edges([0, 1], [1, 2])
    pulled = gw.flow_sinkhorn(path, [2, 1, 0], [0, 0, 3], 0.1, backend=backend).vjp([1, 0])
    np.testing.assert_allclose(pulled.lengths, 0, atol=1e-9)
    np.testing.assert_allclose([pulled.a, -pulled.b], [[2 / 3, -1 / 3, -1 / 3]] * 2)


def test_idle_regions_leave_the_derivatives_finite(backend):
    result = gw.flow_sinkhorn(grid(8), {0: 1}, {9: 1}, 1e-3, backend=backend)
    pulled = result.vjp(np.eye(112)[0])
    assert np.isfinite(np.concatenate(pulled)).all()
    assert pulled.lengths[0] == pytest.approx(-1 / 8e-3)  # two routes of two edges share the mass


@pytest.mark.parametrize(
    ("cotangent", "message"),
    [([1, 2], "4 edges"), ([0, np.nan, 0, 0], "edge 1"), (["x", 0, 0, 0], "edge 0")],
)
def test_a_bad_cotangent_is_refused(cotangent, message):
    with pytest.raises(gw.InputError, match=message):
        gw.flow_sinkhorn(grid(2), {0: 1}, {3: 1}, 1).vjp(cotangent)
