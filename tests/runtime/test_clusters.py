"""Curvature on a real Dask cluster."""

from unittest.mock import Mock

import numpy as np
import pytest

import graphw1 as gw
from tests.oracles import random_graph


@pytest.fixture(autouse=True)
def watch_submissions(client, monkeypatch):
    monkeypatch.setattr(client, "submit", Mock(wraps=client.submit))


@pytest.mark.parametrize("lengths", ["unit", "real"])
def test_curvature_is_the_same_on_a_cluster(client, lengths):
    graph = random_graph(np.random.default_rng(0), 300, 1500, lengths=lengths)
    here = gw.ollivier_ricci(graph, n_jobs=1).values
    np.testing.assert_allclose(gw.ollivier_ricci(graph, client=client).values, here, atol=1e-12)
    assert client.submit.called


def test_ricci_flow_is_the_same_on_a_cluster(client):
    graph = random_graph(np.random.default_rng(1), 60, 150)
    here = gw.ricci_flow(graph, iterations=3, n_jobs=1).lengths
    np.testing.assert_allclose(gw.ricci_flow(graph, iterations=3, client=client).lengths, here)
    assert client.submit.called
