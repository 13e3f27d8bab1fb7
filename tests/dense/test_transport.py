import pickle

import numpy as np
import ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import rel_entr

import graphw1 as gw
from graphw1.dense import sinkhorn, sinkhorn_divergence
from tests.dense.cases import cheapest, clouds, convex_minimum, margin_error, margin_matrices
from tests.oracles import random_graph, random_masses

HALVES, SWAP = [0.5, 0.5], [[0.0, 1.0], [1.0, 0.0]]


def assert_bracketed(result, a, b, cost, error=2e-9):
    assert margin_error(result.plan, a, b) <= error
    assert np.isfinite([result.cost, result.objective, result.upper]).all()
    assert np.isfinite(np.concatenate(result.potentials)).all()
    assert result.lower - 1e-9 <= cheapest(a, b, cost) <= result.upper + 1e-9


@pytest.mark.parametrize("accelerate", [True, False])
@pytest.mark.parametrize("epsilon", [1.0, 0.1, 0.01, 0.003])
def test_plan_equals_pots(epsilon, accelerate):
    a, b, cost = clouds(0)
    expected = ot.sinkhorn(a, b, cost, epsilon, stopThr=1e-14, numItermax=100_000)
    result = sinkhorn(a, b, cost, epsilon, accelerate=accelerate)
    assert np.abs(result.plan - expected).max() < 1e-8
    assert result.cost == pytest.approx((expected * cost).sum(), abs=1e-8)
    entropy = rel_entr(expected, np.outer(a, b)).sum()
    assert result.objective == pytest.approx((expected * cost).sum() + epsilon * entropy, abs=1e-11)
    f, g = result.potentials
    assert_allclose(np.outer(a, b) * np.exp((f[:, None] + g - cost) / epsilon), result.plan)


@pytest.mark.parametrize("shape", [(300, 280), (260, 400)])
def test_conjugate_gradients_serve_larger_problems(shape):
    a, b, cost = clouds(1, *shape)
    result = sinkhorn(a, b, cost, 1e-3)
    assert margin_error(result.plan, a, b) < 2e-9
    assert result.iterations < 80
    assert result.lower <= ot.emd2(a, b, cost) <= result.upper


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean"])
def test_small_epsilon_converges_and_closes_the_bounds(metric):
    a, b, cost = clouds(2, metric=metric)
    result = sinkhorn(a, b, cost, 1e-4)
    assert_bracketed(result, a, b, cost)
    assert result.upper - result.lower < 1e-3


@pytest.mark.parametrize("regularizer", ["kl", "burg", "quadratic"])
def test_one_hot_masses(regularizer):
    *_, cost = clouds(3)
    a, b = np.eye(30)[4], np.eye(20)[7]
    result = sinkhorn(a, b, cost, 1e-4, regularizer=regularizer)
    assert_bracketed(result, a, b, cost)
    assert_allclose([result.lower, result.cost, result.objective, result.upper], cost[4, 7])


def test_float32_input():
    a, b, cost = (x.astype(np.float32) for x in clouds(4))
    result = sinkhorn(a, b, cost, 1e-4)
    a, b = a.astype(float), b.astype(float)
    assert_bracketed(result, a, b * a.sum() / b.sum(), cost.astype(float))


def test_gaussian_tails_far_apart():
    x = np.linspace(0, 1, 80)
    a, b = (np.exp(-(((x - centre) / 0.03) ** 2)) for centre in (0.1, 0.9))
    result = sinkhorn(a / a.sum(), b / b.sum(), (x[:, None] - x) ** 2, 1e-4)
    assert result.cost == pytest.approx(0.64, abs=1e-4)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.integers(0, 10**6), st.sampled_from(["kl", "quadratic"]), st.integers(0, 4), st.booleans()
)
def test_graph_costs_are_bracketed_or_refused(seed, regularizer, digits, directed):
    rng = np.random.default_rng(seed)
    cost = random_graph(rng, 9, 14, directed=directed, connected=False).distances()
    plan = np.isfinite(cost) * (rng.random((9, 9)) < 0.3) + np.diag(random_masses(rng, 9, 3))
    a, b = plan.sum(axis=1) / plan.sum(), plan.sum(axis=0) / plan.sum()
    b = b if seed % 3 else rng.permutation(b)
    if cheapest(a, b, cost) is None:
        with pytest.raises(gw.InfeasibleError):
            sinkhorn(a, b, cost, 0.1**digits, regularizer=regularizer)
    else:
        result = sinkhorn(a, b, cost, 0.1**digits, regularizer=regularizer)
        assert_bracketed(result, a, b, cost)
        assert not result.plan[np.isinf(cost)].any()


@pytest.mark.parametrize(
    ("regularizer", "phi"),
    [("burg", lambda r: r - np.log(r) - 1), ("quadratic", lambda r: (r - 1) ** 2 / 2)],
)
def test_other_regularizers_match_a_convex_solver(regularizer, phi):
    a, b, cost = clouds(5, 4, 3)
    product = np.outer(a, b).ravel()
    sums = np.vstack(margin_matrices(4, 3)) * product
    ratio, value = convex_minimum(
        lambda r: product @ (cost.ravel() * r + 0.05 * phi(r)), sums, np.ones(12)
    )
    result = sinkhorn(a, b, cost, 0.05, regularizer=regularizer)
    assert result.objective == pytest.approx(value, abs=1e-9)
    assert_allclose(result.plan.ravel(), product * ratio, atol=1e-5)


def test_quadratic_plans_are_sparse():
    result = sinkhorn(*clouds(6), 1e-3, regularizer="quadratic")
    assert np.count_nonzero(result.plan) < 100


@pytest.mark.parametrize("regularizer", ["kl", "quadratic"])
def test_forbidden_pairs_count_as_very_dear_ones(regularizer):
    a, b, cost = clouds(7, 6, 6)
    never, dear = (
        sinkhorn(a, b, np.where(np.eye(6), price, cost), 0.1, regularizer=regularizer)
        for price in (np.inf, 1e3)
    )
    assert never.objective == pytest.approx(dear.objective)


@pytest.mark.parametrize("regularizer", ["kl", "burg"])
def test_units_of_mass_and_cost_do_not_matter(regularizer):
    a, b, cost = clouds(8)
    unit = sinkhorn(a, b, cost, 0.01, regularizer=regularizer)
    scaled = sinkhorn(1e9 * a, 1e9 * b, 1e-6 * cost, 1e-8, regularizer=regularizer)
    assert_allclose(scaled.plan / 1e9, unit.plan, atol=1e-8)
    assert scaled.objective == pytest.approx(1e3 * unit.objective)


def test_warm_starts_save_iterations_and_bad_ones_do_no_harm():
    a, b, cost = clouds(9)
    cold = sinkhorn(a, b, cost, 1e-3)
    assert sinkhorn(a, b, cost, 1e-3, start=cold.potentials).iterations == 0
    assert sinkhorn(a, b, cost, 1.1e-3, start=cold.potentials).iterations < cold.iterations
    astray = sinkhorn(a, b, cost, 1e-3, start=(np.zeros(30), 1e3 * np.arange(20)))
    assert_allclose(astray.plan, cold.plan, atol=1e-8)


def test_stopping_short_warns_and_keeps_the_bounds():
    a, b, cost = clouds(10)
    with pytest.warns(gw.ConvergenceWarning, match="raise max_iter"):
        result = sinkhorn(a, b, cost, 1e-4, max_iter=3)
    assert not result.converged
    assert result.iterations == 3
    assert_bracketed(result, a, b, cost, error=2)


def test_a_tolerance_below_rounding_stops_soon():
    with pytest.warns(gw.ConvergenceWarning, match="raise tol"):
        assert sinkhorn(*clouds(11), 0.01, tol=1e-30).iterations < 300


def test_results_own_their_data_and_can_be_pickled():
    a, b, cost = clouds(12)
    result, expected = sinkhorn(a, b, cost, 0.1), sinkhorn(a, b, cost, 0.1).upper
    cost[:] = 7
    assert pickle.loads(pickle.dumps(result)).upper == expected


def test_divergence_is_debiased():
    rng = np.random.default_rng(13)
    x, y, a, b = (
        rng.random((8, 2)),
        rng.random((5, 2)),
        random_masses(rng, 8),
        random_masses(rng, 5),
    )
    costs = {"cost_aa": ot.dist(x, x), "cost_bb": ot.dist(y, y)}
    assert sinkhorn_divergence(a, a, ot.dist(x, x), 0.1) == pytest.approx(0, abs=1e-12)
    hot = sinkhorn_divergence(a, b, ot.dist(x, y), 1e5, **costs)
    assert hot == pytest.approx(((a @ x - b @ y) ** 2).sum(), abs=1e-6)
    cold = sinkhorn_divergence(a, b, ot.dist(x, y), 1e-5, **costs)
    assert cold == pytest.approx(ot.emd2(a, b, ot.dist(x, y)), abs=1e-4)
    with pytest.raises(gw.InputError, match="cost_aa"):
        sinkhorn_divergence(a, b, ot.dist(x, y), 0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"a": [1.5, -0.5]}, r"a\[1\] is -0.5"),
        ({"a": [0, 0]}, "total mass of zero"),
        ({"a": [HALVES]}, "must be a vector"),
        ({"a": ["x", "y"]}, "real numbers"),
        ({"b": [1, 1]}, "a sums to 1 but b to 2"),
        ({"cost": [[0, np.nan], [1, 0]]}, r"cost\[0, 1\] is nan"),
        ({"cost": [[0, 1], [-np.inf, 0]]}, r"cost\[1, 0\] is -inf"),
        ({"cost": np.ones((2, 3))}, r"shape \(2, 2\)"),
        ({"cost": np.full((2, 2), np.inf)}, "no allowed entry"),
        ({"epsilon": 0}, "epsilon must be"),
        ({"epsilon": 1e-320}, "out of all proportion"),
        ({"regularizer": "l2"}, "'quadratic'"),
        ({"start": [0.0]}, "must be a pair"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(gw.InputError, match=message):
        sinkhorn(**{"a": HALVES, "b": HALVES, "cost": SWAP, "epsilon": 1.0, **change})


def test_a_problem_too_large_for_memory_is_refused():
    ones = np.ones(10**6)
    with pytest.raises(gw.InputError, match="GB"):
        sinkhorn(ones, ones, np.broadcast_to(1.0, (10**6, 10**6)), 1.0)


def test_a_few_huge_costs_take_no_digits_from_the_rest():
    a, b, cost = clouds(14)
    dear = np.random.default_rng(14).random(cost.shape) < 0.3
    plans = (sinkhorn(a, b, np.where(dear, price, cost), 0.01).plan for price in (1e12, np.inf))
    assert_allclose(*plans, atol=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_masses_that_span_eighty_powers_of_ten(seed):
    rng = np.random.default_rng(seed)
    a, b = (x / x.sum() for x in np.exp(-200 * rng.random((2, 50))))
    *_, cost = clouds(seed, 50, 50)
    assert margin_error(sinkhorn(a, b, cost, 1e-5).plan, a, b) < 2e-9
