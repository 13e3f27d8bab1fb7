from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose

import graphw1 as gw
from graphw1.dense import differentiate_iterates, sinkhorn
from tests.dense.cases import clouds

NAMES = ("da", "db", "dcost", "depsilon")


def direction(n, m):
    """A change of all four inputs, in which the total mass changes too."""
    rng = np.random.default_rng(0)
    da, db = rng.random(n), rng.random(m)
    return da / da.sum(), db / db.sum(), rng.normal(size=(n, m)), 0.3


def moved(inputs, change, h):
    return [x + h * dx for x, dx in zip(inputs, change, strict=True)]


@pytest.mark.parametrize("shape", [(7, 5), (4, 9)])
@pytest.mark.parametrize("regularizer", ["kl", "burg", "quadratic"])
def test_products_match_central_differences(regularizer, shape):
    a, b, cost = clouds(1, *shape)
    cost[0, 0] = np.inf
    inputs, change = (3 * a, 3 * b, cost, 0.05), direction(*shape)

    def solve(h):
        return sinkhorn(*moved(inputs, change, h), regularizer=regularizer, tol=1e-14)

    expected = (solve(1e-6).plan - solve(-1e-6).plan) / 2e-6
    assert_allclose(
        solve(0).jvp(**dict(zip(NAMES, change, strict=True))), expected, atol=1e-7, rtol=0
    )
    cotangent = np.random.default_rng(2).normal(size=shape)
    pulled = sum(np.sum(g * dx) for g, dx in zip(solve(0).vjp(cotangent), change, strict=True))
    assert pulled == pytest.approx((cotangent * expected).sum(), abs=1e-6)


@pytest.mark.parametrize("regularizer", ["kl", "quadratic"])
def test_one_sided_derivative_at_empty_points(regularizer):
    *_, cost = clouds(3, 3, 3)
    inputs = np.array([0.4, 0.6, 0]), np.array([0, 0.7, 0.3]), cost, 0.3
    change = direction(3, 3)
    here, there = (
        sinkhorn(*moved(inputs, change, h), regularizer=regularizer, tol=1e-15) for h in (0, 1e-7)
    )
    derivative = here.jvp(**dict(zip(NAMES, change, strict=True)))
    assert_allclose(derivative, (there.plan - here.plan) / 1e-7, atol=1e-5)
    pulled = sum(np.sum(g * dx) for g, dx in zip(here.vjp(cost), change, strict=True))
    assert pulled == pytest.approx((cost * derivative).sum())


def test_iterates_carry_their_own_derivative_to_the_limit():
    inputs, change = (*clouds(4, 8, 6), 0.05), direction(8, 6)
    named = dict(zip(NAMES, change, strict=True))
    iterates = list(islice(differentiate_iterates(*inputs, **named), 400))
    ahead, behind = (
        next(islice(differentiate_iterates(*moved(inputs, change, h)), 3, None))[0]
        for h in (1e-6, -1e-6)
    )
    assert_allclose(iterates[3][1], (ahead - behind) / 2e-6, atol=1e-7)
    limit = sinkhorn(*inputs, tol=1e-14)
    assert np.abs(iterates[3][1] - limit.jvp(**named)).max() > 1e-3
    assert_allclose(iterates[-1], [limit.plan, limit.jvp(**named)], atol=1e-10)


def test_impossible_directions_are_refused():
    apart = sinkhorn([1, 1], [1, 1], [[0, np.inf], [np.inf, 0]], 1.0)
    assert_allclose(apart.jvp(da=[1, -1], db=[1, -1]), [[1, 0], [0, -1]])
    with pytest.raises(gw.InputError, match="da sums to 1 but db to 0"):
        apart.jvp(da=[1, 0])
    with pytest.raises(gw.InputError, match="no derivative"):
        apart.jvp(da=[1, -1])
