"""CuPy arrays in, CuPy arrays out, by way of a stand-in that refuses to mix with NumPy's."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import graphw1 as gw
from graphw1.dense import differentiate_iterates, generalized_sinkhorn, sinkhorn
from graphw1.dense.divergences import NAMED
from tests import strict_cupy
from tests.dense.cases import clouds


@pytest.fixture
def cupy(monkeypatch):
    """The stand-in with two more of CuPy's abilities: it solves, and it answers NumPy's ufuncs."""
    module = strict_cupy.install(monkeypatch)
    module.linalg = SimpleNamespace(solve=strict_cupy._strict(np.linalg.solve))

    def dispatch(_, ufunc, method, *inputs):
        return getattr(module, ufunc.__name__)(*inputs)

    monkeypatch.setattr(module.ndarray, "__array_ufunc__", dispatch)
    return module


@pytest.mark.parametrize("forbidden", [False, True])
@pytest.mark.parametrize(("regularizer", "n"), [("kl", 12), ("kl", 260), ("quadratic", 12)])
def test_sinkhorn_and_its_derivatives(cupy, regularizer, n, forbidden):
    a, b, cost = clouds(0, n, n)
    a[:2] = 0, a[:2].sum()
    cost[3, 3] = np.inf if forbidden else 1.0
    host = sinkhorn(a, b, cost, 3e-3, regularizer=regularizer)
    device = sinkhorn(*map(cupy.asarray, (a, b, cost)), 3e-3, regularizer=regularizer)
    assert_allclose(device.plan.get(), host.plan, atol=1e-12)
    assert_allclose(device.potentials[0].get(), host.potentials[0])
    for name in ("cost", "objective", "lower", "upper"):
        assert getattr(device, name) == pytest.approx(getattr(host, name))
    assert_allclose(device.jvp(depsilon=1).get(), host.jvp(depsilon=1), atol=1e-9)
    assert device.vjp(device.plan).epsilon == pytest.approx(host.vjp(host.plan).epsilon)


@pytest.mark.parametrize("name", NAMED)
def test_every_divergence(cupy, name):
    a, b, weights = clouds(1, 6, 5)
    device = generalized_sinkhorn(a, b, cupy.asarray(weights + 0.1), name)
    assert_allclose(device.plan.get(), generalized_sinkhorn(a, b, weights + 0.1, name).plan)


def test_iterates_and_errors(cupy):
    a, b, cost = clouds(2, 4, 3)
    _, device = next(differentiate_iterates(a, b, cupy.asarray(cost), 0.1, depsilon=1))
    assert_allclose(device.get(), next(differentiate_iterates(a, b, cost, 0.1, depsilon=1))[1])
    with pytest.raises(gw.InputError, match=r"cost\[0, 0\] is nan"):
        sinkhorn(a, b, cupy.asarray(cost * np.nan), 0.1)
    with pytest.raises(gw.InfeasibleError, match="columns 0 need 2"):
        sinkhorn([1, 2], [2, 1], cupy.asarray([[0, 1], [np.inf, 0]]), 0.1)
