import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import linprog
from scipy.special import wrightomega, xlogy

import graphw1 as gw
from graphw1.dense import Divergence, generalized_sinkhorn
from tests.dense.cases import convex_minimum, margin_error, margin_matrices

# Each divergence f and its conjugate ψ, written apart from the package's.
PAIRS = {
    "kl": (lambda x: xlogy(x, x), lambda y: np.exp(y - 1)),
    "jeffreys": (
        lambda x: (x - 1) * np.log(x),
        lambda y: (w := wrightomega(1 - y)) ** -1 - 1 - np.log(w),
    ),
    "jensen-shannon": (
        lambda x: (xlogy(x, x) - (x + 1) * np.log((x + 1) / 2)) / 2,
        lambda y: -np.log(2 - np.exp(2 * y)) / 2,
    ),
    "chi2": (lambda x: (x - 1) ** 2, lambda y: np.maximum(1 + y / 2, 0) ** 2 - 1),
    "binomial": (
        lambda x: xlogy(x, x / 10) + xlogy(10 - x, 1 - x / 10) + 10 * np.log(2),
        lambda y: 10 * np.log((1 + np.exp(y)) / 2),
    ),
    "hellinger": (lambda x: (np.sqrt(x) - 1) ** 2 / 2, lambda y: y / (1 - 2 * y)),
    "geometric": (lambda x: xlogy(x, x) - xlogy(x + 1, x + 1), lambda y: -np.log(-np.expm1(y))),
    "bernoulli": (lambda x: xlogy(x, x) + xlogy(1 - x, 1 - x), lambda y: np.logaddexp(0, y)),
    "burg": (lambda x: x - np.log(x) - 1, lambda y: -np.log(1 - y)),
    "quadratic": (lambda x: (x - 1) ** 2 / 2, lambda y: (np.maximum(1 + y, 0) ** 2 - 1) / 2),
}
LIMITS = {"binomial": 10.0, "bernoulli": 1.0}


def table(seed, n, m, name, holes=0.0):
    """Weights, a density that is allowed under the divergence `name`, and its margins."""
    rng = np.random.default_rng(seed)
    weights = (rng.random((n, m)) + 0.05) * (rng.random((n, m)) >= holes)
    density = LIMITS.get(name, 4.0) * np.outer(*(rng.uniform(0.1, 1, k) for k in (n, m)))
    density *= rng.uniform(0.3, 0.95, (n, m))
    return (weights * density).sum(axis=1), (weights * density).sum(axis=0), weights, density


@pytest.mark.parametrize("name", PAIRS)
@settings(max_examples=6, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.5]), st.booleans())
def test_margins_are_met_and_the_duality_gap_closes(name, seed, holes, accelerate):
    rows, columns, weights, _ = table(seed, 18, 25, name, holes)
    result = generalized_sinkhorn(rows, columns, weights, name, accelerate=accelerate)
    assert margin_error(result.plan, rows, columns) < 1e-8
    (f, psi), (alpha, beta), allowed = PAIRS[name], result.potentials, weights > 0
    primal = weights[allowed] @ f(result.plan[allowed] / weights[allowed])
    dual = rows @ alpha + columns @ beta - weights[allowed] @ psi((alpha[:, None] + beta)[allowed])
    assert_allclose([dual, result.dual, result.objective], primal, atol=1e-8, rtol=0)


@pytest.mark.parametrize("name", PAIRS)
def test_a_convex_solver_agrees(name):
    rows, columns, weights, density = table(1, 3, 4, name)
    f, sums = PAIRS[name][0], np.vstack(margin_matrices(3, 4)) * weights.ravel()
    x, value = convex_minimum(
        lambda x: weights.ravel() @ f(x), sums, density.ravel(), LIMITS.get(name)
    )
    result = generalized_sinkhorn(rows, columns, weights, name)
    assert result.objective == pytest.approx(value, abs=1e-8)
    assert_allclose(result.density.ravel(), x, atol=1e-4)


def test_the_users_own_divergence_needs_no_inverse():
    rows, columns, weights, _ = table(2, 4, 5, "hellinger")
    own = Divergence(PAIRS["hellinger"][0], lambda x: (1 - x**-0.5) / 2, lambda x: x**-1.5 / 4)
    expected = generalized_sinkhorn(rows, columns, weights, "hellinger").plan
    assert_allclose(generalized_sinkhorn(rows, columns, weights, own).plan, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ((np.square, lambda x: x, np.ones_like), "derivative gives"),
        ((np.log, np.reciprocal, lambda x: -(x**-2)), "strictly convex"),
    ],
)
def test_a_slip_in_the_users_divergence_is_caught(functions, message):
    with pytest.raises(gw.InputError, match=message):
        generalized_sinkhorn([1], [1], [[1]], Divergence(*functions))


def test_the_rate_is_the_square_of_the_plans_second_singular_value():
    rows, columns, weights, _ = table(3, 8, 8, "kl")
    result = generalized_sinkhorn(rows, columns, weights**6, accelerate=False)
    singular = np.linalg.svd(result.plan / np.sqrt(np.outer(rows, columns)), compute_uv=False)
    assert result.rate == pytest.approx(singular[1] ** 2, rel=0.01)


@pytest.mark.parametrize(
    ("name", "x", "delta"), [("kl", 5, 0.2), ("kl", 0.1, 0.1), ("bernoulli", 0.9, 0.1)]
)
def test_tameness_of_constant_tables(name, x, delta):
    result = generalized_sinkhorn([2 * x] * 2, [2 * x] * 2, np.ones((2, 2)), name)
    assert result.tameness == pytest.approx(delta)


def test_a_star_is_the_only_graph_with_its_degrees():
    degrees = [4, 1, 1, 1, 1, 0]
    result = generalized_sinkhorn(degrees, degrees, 1 - np.eye(6), "bernoulli")
    assert_allclose(result.plan[0], [0, 1, 1, 1, 1, 0], atol=1e-9)
    assert result.tameness == 0


def test_the_gap_closes_where_every_entry_is_forced_to_a_limit():
    result = generalized_sinkhorn([3, 2, 2, 1], [3, 2, 2, 1], 1 - np.eye(4), "bernoulli")
    assert_allclose(result.plan[3], [1, 0, 0, 0], atol=1e-9)
    assert_allclose([result.objective, result.dual], 0, atol=1e-8)


@pytest.mark.parametrize("scale", [1e-3, 1.0, 1e3])
def test_typical_tables_of_any_size(scale):
    rows, columns = scale * np.array([220, 215, 93, 64]), scale * np.array([108, 286, 71, 127])
    plan = generalized_sinkhorn(rows, columns, np.ones((4, 4)), "geometric").plan
    assert margin_error(plan, rows, columns) < 1e-8 * scale
    score = np.log1p(1 / plan)  # must be the sum of a row term and a column term
    assert_allclose(score - score[0] - score[:, :1] + score[0, 0], 0, atol=1e-12)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from(["kl", "hellinger", "bernoulli"]))
def test_margins_are_refused_exactly_when_no_table_has_them(seed, name):
    rng = np.random.default_rng(seed)
    weights = 1.0 * (rng.random((5, 6)) < (0.9 if name == "bernoulli" else 0.5))
    rows, columns = (11 * x / x.sum() for x in (rng.random(5) + 0.1, rng.random(6) + 0.1))
    sums = np.vstack(margin_matrices(5, 6)) * weights.ravel()
    bounds = (0, LIMITS.get(name))
    if linprog(np.zeros(30), A_eq=sums, b_eq=np.append(rows, columns), bounds=bounds).status == 0:
        assert generalized_sinkhorn(rows, columns, weights, name).converged
    else:
        with pytest.raises(gw.InfeasibleError):
            generalized_sinkhorn(rows, columns, weights, name)


@pytest.mark.parametrize("accelerate", [True, False])
def test_degrees_that_no_graph_has_are_refused(accelerate):
    degrees = [3, 3, 1, 1]
    with pytest.raises(gw.InfeasibleError, match=r"columns 0, 1 need 6, but .* at most 4"):
        generalized_sinkhorn(degrees, degrees, 1 - np.eye(4), "bernoulli", accelerate=accelerate)


def test_a_barrier_refuses_an_empty_row():
    with pytest.raises(gw.InputError, match=r"rows\[1\] is 0"):
        generalized_sinkhorn([2, 0], [1, 1], np.ones((2, 2)), "jeffreys")
